"""A made-up donor or candidate has ordinary facts, and those that follow from a centre or an exception."""

from collections.abc import Iterable, Mapping
from math import isnan

from elas_engine.columns import DAY
from elasdsl.language import types as t
from elasdsl.language.facts import Fact
from elasdsl.language.resolve.exception_rules import ExceptionRule
from elasdsl.language.resolve.geography import NONE, Center
from elasdsl.language.terms import Term, Value, constant, read

KnownTerms = dict[Term, Term]  # This gives a constant for each fact, clock or other term that is known.


_TODAY = 18_262 * DAY  # This is 1 January 2020.
# Each value is in its fact's own unit.
_ORDINARY: dict[str, Value] = {
    "donor.age": 50,
    "donor.weight": 80,
    "donor.height": 175,
    "donor.sex": "male",
    "donor.blood_group": "O",
    "donor.death_cause": "cva",
    "graft": "whole",
    "today": _TODAY,
    "offer.date": _TODAY,
    "offer.year": 2020,
    "offer.refusals": 0,
    "candidate.age": 50,
    "candidate.age_at_listing": 50,
    "candidate.listing_date": _TODAY,
    "candidate.blood_group": "O",
    "candidate.weight": 80,
    "candidate.height": 175,
    "candidate.sex": "male",
    "candidate.status": "T",
    "candidate.disease": "",
    "candidate.has_labs": 1,
    "candidate.time_since_labs": 0,
    "candidate.creatinine": 1,
    "candidate.bilirubin": 1,
    "candidate.inr": 1,
    "candidate.exception": NONE,
    "candidate.exception_kind": NONE,
    "candidate.exception_equivalent": 0,
    "candidate.exception_bonus": 0,
    "candidate.ped_equivalent": 0,
    "travel.time": 0,
    "travel.distance": 0,
}
# This candidate is far from the ordinary one. The values are in base units.
SMALL_AND_OLD = {
    "candidate.height": 155 * t.UNITS["cm"].size,
    "candidate.weight": 50 * t.UNITS["kg"].size,
    "candidate.age_at_listing": 65 * t.UNITS["years"].size,
}


def known_facts(values: Mapping[str, Value]) -> KnownTerms:
    """Return the terms for the values of some built-in facts, which are given by name."""
    return {read(name): constant(value, read(name).type) for name, value in values.items()}


def center_facts(owner: str, center: Center) -> KnownTerms:
    """Return the facts that follow from the centre of the "offer" or the "candidate"."""
    return known_facts(
        {
            f"{owner}.center": center.code,
            f"{owner}.country": center.country,
            f"{owner}.region": center.region,
            f"{owner}.party": center.party,
        }
    )


def ordinary_facts(facts: Iterable[Fact]) -> KnownTerms:
    """Return the value that each fact has unless something else is said.

    A fact outside the table takes its default for an empty cell, and a flag without a default is `no`.
    """
    known = KnownTerms()
    for fact in facts:
        default = 0 if fact.type == t.FLAG and isnan(fact.default) else fact.default
        value = _ORDINARY.get(fact.name, default)
        in_base_units = value if isinstance(value, str) else value * t.UNITS[fact.unit].size
        known[read(fact)] = constant(in_base_units, fact.type)
    return known


def pair_facts(offering: Center, listing: Center) -> KnownTerms:
    """Return the facts that follow from the centres of a donor and a candidate."""
    origin = known_facts({"donor.center": offering.code, "donor.country": offering.country})
    return origin | center_facts("offer", offering) | center_facts("candidate", listing)


def exception_facts(rule: ExceptionRule, equivalent: float | None) -> KnownTerms:
    """Return what is known of anyone who holds an exception. During its delay, the equivalent is None."""
    if rule.kind == "PED":
        return known_facts({"candidate.country": rule.country, "candidate.ped_equivalent": equivalent or 0})
    return known_facts(
        {
            "candidate.country": rule.country,
            "candidate.exception": rule.name,
            "candidate.exception_kind": rule.kind,
            "candidate.exception_equivalent": 0 if rule.bonus else equivalent or 0,
            "candidate.exception_bonus": 0 if equivalent is None else rule.bonus,
        }
    )
