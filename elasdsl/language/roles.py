"""Roles are the terms that the simulator asks of a policy by name, such as `match_meld`."""

from attrs import frozen

from elasdsl.language import types as t
from elasdsl.language.terms import ENDLESS, NO, YES, Constant, Read, Term, constant, equal, read, select


@frozen
class Role:
    """The type and meaning that the simulator expects of a named term."""

    type: t.Type
    meaning: str
    default: Term | None = None  # This is None if a policy must define the term.
    on_timeline: bool = False  # If true, the term must depend on the candidate alone.


_NEARBY = select(
    equal(read("offer.region"), constant("none", t.REGION)),
    equal(read("candidate.country"), read("offer.country")),
    equal(read("candidate.region"), read("offer.region")),
)
_DEFAULTS_AS_TEXT = {
    YES: "yes",
    NO: "no",
    constant(ENDLESS, t.DURATION): "never",
    _NEARBY: "if offer.region == none then candidate.country == offer.country "
    "else candidate.region == offer.region",
}

ROLES = {
    "lab_meld": Role(
        t.NUMBER, "the unrounded score that the fitted models and the result tables use", on_timeline=True
    ),
    "national_meld": Role(
        t.NUMBER,
        "the match-MELD in the candidate's own country, for the result tables",
        constant(0),
        on_timeline=True,
    ),
    "exception_meld": Role(t.NUMBER, "the score of an SE or NSE, for the result tables", constant(0)),
    "ped_meld": Role(t.NUMBER, "the score of a PED exception, for the result tables", constant(0)),
    "match_meld": Role(t.NUMBER, "the score shown on a match list"),
    "waiting": Role(t.DURATION, "the waiting time shown on a match list", constant(0, t.DURATION)),
    "high_urgency_tier": Role(
        t.FLAG, "the offer is treated as an HU offer: it goes directly to the candidate", NO
    ),
    "combined_tier": Role(
        t.FLAG, "the offer is treated as an ACO offer: it goes directly to the candidate", NO
    ),
    "obligation_applies": Role(t.FLAG, "the candidate is offered this liver to pay back an obligation", NO),
    "obligation_arises": Role(
        t.FLAG, "a transplant in another party would leave that party owing a liver", NO
    ),
    "profile_accepts": Role(t.FLAG, "the candidate's profile accepts this donor", YES),
    "profile_exempt": Role(t.FLAG, "the candidate gets the offer whatever the profile says", NO),
    # These are the settings of `amend obligations`, `amend rescue` and `amend splitting`.
    "obligations.expire": Role(
        t.DURATION, "an obligation ends this long after its start", constant(ENDLESS, t.DURATION)
    ),
    "obligations.withheld_in_rescue": Role(t.FLAG, "in rescue, no offer is made under an obligation", YES),
    "rescue.begins": Role(t.FLAG, "rescue begins before the next offer", read("offer.rescue_due")),
    "rescue.waits_for_urgent": Role(
        t.FLAG, "an early rescue begins only when the urgent tiers have had their offers", YES
    ),
    "rescue.extended_to": Role(
        t.FLAG, "with `rescue: staged`, extended allocation is open to the candidate", _NEARBY
    ),
    "rescue.nominations": Role(
        t.NUMBER, "how many candidates a centre may name in extended allocation", constant(2)
    ),
    "rescue.competitive_to": Role(
        t.FLAG, "with `rescue: staged`, competitive rescue is open to the candidate", YES
    ),
    "splitting.required": Role(t.FLAG, "the recipient's centre must split a whole liver", NO),
    "splitting.allowed": Role(t.FLAG, "the recipient's centre may choose to split a whole liver", YES),
    "splitting.refused_by_urgent": Role(t.FLAG, "a candidate in an urgent tier refuses part of a liver", YES),
    # These are the settings of `amend assumptions`. They say what we assume of the world, and are no rules.
    "assumptions.acceptance_odds": Role(
        t.NUMBER,
        "multiplies the odds that an offer is accepted, for the centre and again for the candidate",
        constant(1),
    ),
    "assumptions.failure_rate": Role(t.NUMBER, "multiplies the hazard of graft failure", constant(1)),
}
ASSUMPTIONS = ("assumptions.acceptance_odds", "assumptions.failure_rate")
STAGED_RESCUE = ("rescue.extended_to", "rescue.nominations", "rescue.competitive_to")


def written_default(name: str) -> str:
    """Return a role's default as a policy would write it."""
    default = ROLES[name].default
    if isinstance(default, Read):
        return default.fact.name
    if default in _DEFAULTS_AS_TEXT:
        return _DEFAULTS_AS_TEXT[default]
    assert isinstance(default, Constant)
    return f"{default.value:g} {t.USUAL_UNITS.get(default.type, '')}".strip()
