"""The lint here looks for a lab score on another scale than the one that the models were fitted to."""

from collections.abc import Iterator
from itertools import islice
from statistics import median

from elasdsl.analysis.check.lints.places import newest_parts
from elasdsl.analysis.evaluation.made_up_facts import (
    SMALL_AND_OLD,
    KnownTerms,
    center_facts,
    known_facts,
    ordinary_facts,
)
from elasdsl.analysis.evaluation.pair import Pair
from elasdsl.analysis.tables import figure
from elasdsl.language import terms
from elasdsl.language import types as t
from elasdsl.language.diagnostics import Diagnostic
from elasdsl.language.policy import Policy
from elasdsl.language.terms import Term
from elasdsl.models.needs import needs

_ROLE = "lab_meld"
_ROUNDING = 0.05  # The typical scores are given to one decimal.
_MOST_CONDITIONS = 30  # No more conditions of one score are tried.
_LAB_VALUES = {"candidate.creatinine", "candidate.bilirubin", "candidate.inr"}


def rescaled_score(policy: Policy) -> Iterator[Diagnostic]:
    """Warn if `lab_meld` is far from UNOS-MELD for most typical men or women of some group."""
    if not {fact.name for fact in terms.facts_read(*policy.terms.values())} >= _LAB_VALUES:
        return  # A policy that has no use for the lab values is a sketch, and claims no MELD.
    limit = needs().same_scale_within
    for group in _groups(policy):
        scores = {sex: _typical_scores(policy, group, sex) for sex in t.SEX.members}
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


def _groups(policy: Policy) -> Iterator[KnownTerms]:
    """Yield the facts of each country, of a small and old candidate, and of each side of a condition."""
    one_center_of_each_country = {center.country: center for center in policy.geography.centers.values()}
    countries = [center_facts("candidate", center) for center in one_center_of_each_country.values()] or [{}]
    yield from countries
    yield countries[0] | known_facts(SMALL_AND_OLD)
    conditions = filter(_is_about_a_group, terms.parts(policy.role(_ROLE)))
    for condition in islice(conditions, _MOST_CONDITIONS):
        yield from (countries[0] | {condition: answer} for answer in (terms.YES, terms.NO))


def _is_about_a_group(term: Term) -> bool:
    """Return whether a term is a condition on something other than the sex alone or the lab values."""
    if term.type != t.FLAG:
        return False
    facts = terms.facts_read(term)
    if any(fact.table == "statuses" or fact.name == "candidate.has_labs" for fact in facts):
        return False
    return any(fact.name != "candidate.sex" for fact in facts)


def _typical_scores(policy: Policy, group: KnownTerms, sex: str) -> list[tuple[float, float]]:
    """Return UNOS-MELD and the policy's score for each of the typical lab values, where it has one."""
    role = policy.role(_ROLE)
    known = ordinary_facts(terms.facts_read(role)) | known_facts({"candidate.sex": sex}) | group
    scores = []
    for labs in needs().typical_labs:
        facts = known_facts({**labs.facts, "candidate.recorded_meld": labs.unos_meld})
        score = Pair(policy, known | facts).value(role)
        if score is not None:
            scores.append((labs.unos_meld, float(score)))
    return scores


def _gap(scores: tuple[float, float]) -> float:
    return abs(scores[0] - scores[1])
