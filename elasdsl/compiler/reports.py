"""What the engine records about a pair at each event, by the name of its column in the results."""

from collections.abc import Callable, Mapping

from elasdsl.language import terms
from elasdsl.language import types as t
from elasdsl.language.policy import Policy
from elasdsl.language.resolve.ranking import INDIVIDUAL_OFFER
from elasdsl.language.terms import Term

# A function that takes a policy and the terms of the fitted models, and returns the term of each column.
ReportColumns = Callable[[Policy, Mapping[str, Term]], dict[str, Term]]


def _ranking_columns(policy: Policy, score_name: str) -> dict[str, Term]:
    columns = {name: policy.terms[name] for name in ("tier", "layer")}
    return columns | {score_name: policy.role("match_meld"), "waiting_days": policy.role("waiting")}


def transplant_columns(policy: Policy, fitted: Mapping[str, Term]) -> dict[str, Term]:
    """Return the columns that a simulation records for each transplant or offer."""
    return _ranking_columns(policy, score_name="match_meld") | {
        "obligation": policy.role("obligation_applies"),
        "travel_hours": terms.read("travel.time"),
    }


def match_list_columns(policy: Policy, fitted: Mapping[str, Term]) -> dict[str, Term]:
    """Return the columns that are shown for each candidate on a match list."""
    individual = terms.equal(terms.read("offer.kind"), terms.constant(INDIVIDUAL_OFFER, t.OFFER_KIND))
    return _ranking_columns(policy, score_name="score") | {
        "profile_ok": policy.role("profile_accepts"),
        "p_center": fitted["center_accepts"],
        "p_candidate": terms.select(individual, fitted["candidate_accepts"], fitted["center_chooses"]),
        "p_split": fitted["splits"],
        "survival_1y": fitted["survival_1y"],
        "ped_meld": policy.role("ped_meld"),
        "exception_meld": policy.role("exception_meld"),
        "obligation": policy.role("obligation_applies"),
    }
