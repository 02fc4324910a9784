"""What the engine notes of a pair, by the name of its column in the results."""

from collections.abc import Callable, Mapping

from elasdsl.language import terms
from elasdsl.language import types as t
from elasdsl.language.policy import INDIVIDUAL_OFFER, Policy
from elasdsl.language.terms import Term

Report = Callable[[Policy, Mapping[str, Term]], dict[str, Term]]  # from a policy and its fitted models


def _on_the_list(policy: Policy, score: str) -> dict[str, Term]:
    places = {name: policy.terms[name] for name in ("tier", "layer")}
    return places | {score: policy.role("match_meld"), "waiting_days": policy.role("waiting")}


def of_transplant(policy: Policy, fitted: Mapping[str, Term]) -> dict[str, Term]:
    return _on_the_list(policy, "match_meld") | {
        "obligation": policy.role("obligation_applies"),
        "travel_hours": terms.read("travel.time"),
    }


def of_match_list(policy: Policy, fitted: Mapping[str, Term]) -> dict[str, Term]:
    individual = terms.equal(terms.read("offer.kind"), terms.constant(INDIVIDUAL_OFFER, t.OFFER_KIND))
    return _on_the_list(policy, "score") | {
        "profile_ok": policy.role("profile_accepts"),
        "p_center": fitted["center_accepts"],
        "p_candidate": terms.select(individual, fitted["candidate_accepts"], fitted["center_chooses"]),
        "p_split": fitted["splits"],
        "survival_1y": fitted["survival_1y"],
        "ped_meld": policy.role("ped_meld"),
        "exception_meld": policy.role("exception_meld"),
        "obligation": policy.role("obligation_applies"),
    }
