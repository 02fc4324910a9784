"""The lint here looks for a lab score on another scale than the one that the models were fitted to."""

from collections.abc import Iterator
from statistics import median

from elasdsl.analysis.check.lints.places import newest_parts
from elasdsl.analysis.evaluation.made_up_facts import KnownTerms, center_facts, known_facts, ordinary_value
from elasdsl.analysis.evaluation.pair import Pair
from elasdsl.analysis.tables import figure
from elasdsl.language import terms
from elasdsl.language import types as t
from elasdsl.language.diagnostics import Diagnostic
from elasdsl.language.policy import Policy
from elasdsl.language.resolve.geography import Center
from elasdsl.models.needs import TypicalLabs, needs

_ROLE = "lab_meld"
_LAB_VALUES = {"candidate.creatinine", "candidate.bilirubin", "candidate.inr"}


def rescaled_score(policy: Policy) -> Iterator[Diagnostic]:
    """Warn if, in some country, `lab_meld` is far from UNOS-MELD for most typical men and women.

    A new formula on the same scale, such as MELD 3.0, stays close to it for typical candidates.
    """
    if not {fact.name for fact in terms.facts_read(*policy.terms.values())} >= _LAB_VALUES:
        return  # A policy that has no use for the lab values is a sketch, and claims no MELD.
    one_center_of_each_country = {center.country: center for center in policy.geography.centers.values()}
    for center in one_center_of_each_country.values() or [None]:
        scores_by_sex = [_typical_scores(policy, center, sex) for sex in t.SEX.members]
        if all(map(_is_another_scale, scores_by_sex)):
            labs, score = max(scores_by_sex[0], key=lambda scored: abs(scored[1] - scored[0].unos_meld))
            yield Diagnostic(
                "rescaled-score",
                "`lab_meld` is not on the scale of UNOS-MELD, so the fitted models misjudge it",
                newest_parts(_ROLE, policy)[0].name.span,
                "Simulate with `--models-read unos_meld`. To change only the ranking, replace `lab_points`.",
                details=(
                    f"where UNOS-MELD is {figure(labs.unos_meld)}, this score is {figure(round(score, 1))}",
                    f"the models of {needs().roles[_ROLE]} read it",
                ),
            )
            return


def _typical_scores(policy: Policy, center: Center | None, sex: str) -> list[tuple[TypicalLabs, float]]:
    """Return the policy's score for each of the typical lab values, where it has one."""
    role = policy.role(_ROLE)
    known: KnownTerms = {terms.read(fact): ordinary_value(fact) for fact in terms.facts_read(role)}
    known |= known_facts({"candidate.sex": sex})
    known[terms.read("candidate.age_at_listing")] = ordinary_value(terms.AGE.fact)
    if center:
        known |= center_facts("candidate", center)
    scores = []
    for labs in needs().typical_labs:
        facts = known_facts({**labs.facts, "candidate.recorded_meld": labs.unos_meld})
        score = Pair(policy, known | facts).value(role)
        if score is not None:
            scores.append((labs, float(score)))
    return scores


def _is_another_scale(scores: list[tuple[TypicalLabs, float]]) -> bool:
    differences = [abs(score - labs.unos_meld) for labs, score in scores]
    return bool(differences) and median(differences) > needs().same_scale_within
