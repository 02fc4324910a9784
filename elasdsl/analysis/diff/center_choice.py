"""Where a centre chooses among its own candidates, a change of score or order hardly decides."""

from collections.abc import Iterator, Sequence

from elasdsl.analysis.diff.edits import CenterChoice, DiffEdit
from elasdsl.analysis.evaluation.made_up_facts import center_facts, known_facts, ordinary_facts, pair_facts
from elasdsl.analysis.evaluation.pair import Pair
from elasdsl.language import terms
from elasdsl.language.policy import Policy
from elasdsl.language.resolve.geography import Center

_ELECTIVE: dict[str, terms.Value] = {"candidate.status": "T", "candidate.aco": 0, "graft": "whole", "owed": 0}


def center_choices(before: Policy, after: Policy, edits: Sequence[DiffEdit]) -> Iterator[CenterChoice]:
    """Yield the countries in which the reform changes the order of candidates among whom a centre chooses."""
    with_other_exceptions = {edit.subject.within for edit in edits if edit.subject.kind == "exception"}
    changes_grants = any(edit.subject.kind == "grant" for edit in edits)
    first_centers = {center.country: center for center in reversed(list(after.geography.centers.values()))}
    for country, center in sorted(first_centers.items()):
        for dcd in (False, True):
            if _center_chooses(after, center, dcd):
                if (
                    changes_grants
                    or country in with_other_exceptions
                    or _reorders(before, after, center, dcd)
                ):
                    yield CenterChoice(country, only_dcd=dcd)
                break


def _center_chooses(policy: Policy, center: Center, dcd: bool) -> bool:
    """Return whether an ordinary adult at the donor's own centre is in a centre offer."""
    in_center_offer = terms.both(policy.listed, terms.either(*policy.center_offers.values()))
    known = ordinary_facts(terms.facts_read(in_center_offer)) | pair_facts(center, center)
    known |= known_facts({"donor.dcd": dcd})
    return Pair(policy, {**known, **policy.scope.parameters}).holds(in_center_offer)


def _reorders(before: Policy, after: Policy, center: Center, dcd: bool) -> bool:
    """Return whether the layer or a key differs for the elective candidates of the donor's own centre.

    They are kept in their old tier, since a new tier has centre offers of its own, or none.
    """
    known = known_facts({**_ELECTIVE, "donor.dcd": dcd})
    known |= center_facts("offer", center) | center_facts("candidate", center)
    known[after.terms["tier"]] = terms.substitution(known)(before.terms["tier"])
    at_the_center = terms.substitution(known)

    def deciding(policy: Policy) -> list[terms.Term]:
        keys = [term for key in policy.keys if key.syntax.order for term in key.ascending]
        remaining = map(at_the_center, [policy.terms["layer"], *keys])
        return [term for term in remaining if not terms.is_fixed(term)]

    return deciding(before) != deciding(after)
