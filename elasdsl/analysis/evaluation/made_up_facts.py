"""A made-up donor or candidate has ordinary facts, and those that follow from a centre or an exception."""

from collections.abc import Iterable, Mapping
from itertools import takewhile
from math import isnan

from elas_engine.columns import DAY
from elasdsl.language import types as t
from elasdsl.language.facts import Fact
from elasdsl.language.resolve.exception_rules import ExceptionRule, Exceptions
from elasdsl.language.resolve.geography import NONE, Center
from elasdsl.language.terms import Term, Value, constant, facts_read, read

KnownTerms = dict[Term, Term]  # This gives a constant for each fact, clock or other term that is known.
History = list[tuple[float, KnownTerms]]  # Going back from now: each period's length, and what held in it.

# Each value is in its fact's own unit.
_ORDINARY: dict[str, Value] = {
    "donor.age": 50,
    "donor.weight": 80,
    "donor.height": 175,
    "donor.sex": "male",
    "donor.blood_group": "O",
    "donor.death_cause": "cva",
    "graft": "whole",
    "offer.date": 18_262 * DAY,  # This is 1 January 2020.
    "offer.year": 2020,
    "offer.refusals": 0,
    "candidate.age": 50,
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


def ordinary_value(fact: Fact) -> Term:
    """Return the value that a fact has unless something else is said.

    A fact outside the table takes its default for an empty cell, and a flag without a default is `no`.
    """
    default = 0 if fact.type == t.FLAG and isnan(fact.default) else fact.default
    value = _ORDINARY.get(fact.name, default)
    return constant(value if isinstance(value, str) else value * t.UNITS[fact.unit].size, fact.type)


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


def ordinary_pair_facts(asked: Iterable[Term], offering: Center, listing: Center) -> KnownTerms:
    """Return an ordinary value for every fact that some terms read, for a pair at these two centres."""
    known: KnownTerms = {read(fact): ordinary_value(fact) for fact in facts_read(*asked)}
    day = _ORDINARY["offer.date"]
    following = {
        "donor.center": offering.code,
        "donor.country": offering.country,
        "candidate.blood_group": _ORDINARY["donor.blood_group"],
        "candidate.age_at_listing": float(_ORDINARY["candidate.age"]) * t.UNITS["years"].size,
        "candidate.listing_date": day,
        "today": day,
    }
    return (
        known | known_facts(following) | center_facts("offer", offering) | center_facts("candidate", listing)
    )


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


def exception_history(
    exceptions: Exceptions, rule: ExceptionRule, *, age: float, held_for: float, waiting: float
) -> History:
    """Return the history of a candidate's exception, from now back to the listing or the grant."""
    # Times count from the grant, so a listing before the grant has a negative time.
    changes = [(min(held_for - waiting, 0), KnownTerms()), (0, exception_facts(rule, None))]
    schedule = exceptions.schedule(rule, age - held_for)
    for time, equivalent in takewhile(lambda rise: rise[0] <= held_for, schedule):
        changes.append((time, exception_facts(rule, equivalent)))
    ends = [*(time for time, _ in changes[1:]), held_for]
    *earlier, current = [(end - start, facts) for (start, facts), end in zip(changes, ends, strict=True)]
    return [current, *((length, facts) for length, facts in reversed(earlier) if length)]
