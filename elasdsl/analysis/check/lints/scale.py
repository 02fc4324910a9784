"""The lint here looks for a lab score on another scale than the one that the models were fitted to."""

from collections.abc import Iterator
from statistics import median

from elasdsl.analysis.check.lints.places import newest_parts
from elasdsl.analysis.evaluation.made_up_facts import center_facts, known_facts, ordinary_facts
from elasdsl.analysis.evaluation.pair import Pair
from elasdsl.analysis.tables import figure
from elasdsl.language import terms
from elasdsl.language import types as t
from elasdsl.language.diagnostics import Diagnostic
from elasdsl.language.policy import Policy
from elasdsl.language.resolve.geography import Center
from elasdsl.models.needs import needs

_ROLE = "lab_meld"
_ROUNDING = 0.05  # The typical scores are given to one decimal.
_LAB_VALUES = {"candidate.creatinine", "candidate.bilirubin", "candidate.inr"}


def rescaled_score(policy: Policy) -> Iterator[Diagnostic]:
    """Warn if, in some country, `lab_meld` is far from UNOS-MELD for most typical men or women."""
    if not {fact.name for fact in terms.facts_read(*policy.terms.values())} >= _LAB_VALUES:
        return  # A policy that has no use for the lab values is a sketch, and claims no MELD.
    limit = needs().same_scale_within
    one_center_of_each_country = {center.country: center for center in policy.geography.centers.values()}
    for center in one_center_of_each_country.values() or [None]:
        scores = {sex: _typical_scores(policy, center, sex) for sex in t.SEX.members}
        gaps = {sex: median([*map(_gap, scores[sex])] or [0]) for sex in scores}
        # A new formula on the same scale, such as MELD 3.0, may correct for sex. It differs a little for the
        # other sex too, which points that are only added for one sex do not.
        is_new_formula = _ROUNDING < min(gaps.values()) <= limit
        if max(gaps.values()) > (2 * limit if is_new_formula else limit):
            sexes = [sex for sex in gaps if gaps[sex] > limit]
            unos_meld, score = max(scores[sexes[0]], key=_gap)
            whom = f" for {sexes[0]} candidates" if len(sexes) == 1 else ""
            yield Diagnostic(
                "rescaled-score",
                "`lab_meld` is not on the scale of UNOS-MELD, so the fitted models misjudge it",
                newest_parts(_ROLE, policy)[0].name.span,
                "Simulate with `--models-read unos_meld`. To change only the ranking, replace `lab_points`.",
                details=(
                    f"where UNOS-MELD is {figure(unos_meld)}, this score is {figure(round(score, 1))}{whom}",
                    f"the models of {needs().roles[_ROLE]} read it",
                ),
            )
            return


def _typical_scores(policy: Policy, center: Center | None, sex: str) -> list[tuple[float, float]]:
    """Return UNOS-MELD and the policy's score for each of the typical lab values, where it has one."""
    role = policy.role(_ROLE)
    known = ordinary_facts(terms.facts_read(role)) | known_facts({"candidate.sex": sex})
    if center:
        known |= center_facts("candidate", center)
    scores = []
    for labs in needs().typical_labs:
        facts = known_facts({**labs.facts, "candidate.recorded_meld": labs.unos_meld})
        score = Pair(policy, known | facts).value(role)
        if score is not None:
            scores.append((labs.unos_meld, float(score)))
    return scores


def _gap(scores: tuple[float, float]) -> float:
    return abs(scores[0] - scores[1])
