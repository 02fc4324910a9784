"""What a search found, in plain sentences."""

from collections.abc import Iterator, Sequence
from math import isnan

import numpy as np

from elasdsl.analysis.phrases import counted, joined
from elasdsl.language.parameters import stated
from elasdsl.measures.asked import EVERY
from elasdsl.measures.names import measure_name, split_name
from elasdsl.report.cautions import about_all_deaths
from elasdsl.report.sentences import what_changes
from elasdsl.report.what_happened import where_score_hardly_decides
from elasdsl.report.wording import (
    between,
    column_title,
    decimals,
    group_title,
    in_sentence,
    measure_title,
    number,
)
from elasdsl.study.search.finalists import (
    BROKEN,
    MET,
    UNSURE,
    Finalist,
    Margin,
    SearchResult,
    nearest_to_limits,
)
from elasdsl.study.search.goals import Goal

VERDICTS = {MET: "met", UNSURE: "not certain", BROKEN: "broken"}
_TRIALS_PER_PARAMETER = 15  # With fewer, a surface is little more than a guess.
_NO_INFLUENCE = 1e-9


def aim(result: SearchResult) -> str:
    """Return the objectives and limits in one sentence."""
    goals = result.plan.goals
    aims = [f"{'minimize' if goal.sign > 0 else 'maximize'} {_noun(goal)}" for goal in goals.objectives]
    limits = dict.fromkeys(f"{_noun(limit)} {_with_signs(limit.limit)}" for limit in goals.limits)
    conditions = f", with {' and '.join(limits)}" if limits else ""
    return f"The aim is to {' and to '.join(aims)}{conditions}."


def what_was_found(result: SearchResult) -> list[str]:
    """Return paragraphs on the best values, their effects, their limits and their costs."""
    plan, best = result.plan, result.best
    if not best:
        return list(_why_no_best(result))
    values = stated(plan.space.values(best.point))
    if len(plan.goals.objectives) == 1:
        first = f"The best values found are {values}."
    else:
        first = f"The most even compromise between the aims is {values}. Other finalists may favour one aim."
    if best.verdict != MET:
        first = f"No finalist is certain to meet the limits. The best that may meet them has {values}."
    # The whole result begins with all deaths, so those need no sentence of their own.
    aims = [goal for goal in plan.goals.objectives if goal.measure != "all_deaths"]
    paragraphs = [
        first,
        " ".join(_effect_sentence(best, goal, result.comparison.has_enough_runs) for goal in aims),
        " ".join(_about_limits(best.margins)),
        *what_changes(result.comparison, result.comparison.alternatives[0]),
    ]
    if edges := plan.space.edges(best.point):
        paragraphs.append(
            f"The best lies at the edge of a range ({stated(edges)}). "
            "If a value beyond that edge makes sense, search again with a wider range."
        )
    return list(filter(None, paragraphs))


def how_sure(result: SearchResult) -> str:
    """Return what the figures rest on."""
    budget = result.plan.budget
    sentences = [
        f"These figures are for the whole period. They are means of {budget.fresh_runs:,} fresh runs.",
        f"The search chose its finalists on {budget.exploring:,} other runs.",
    ]
    if "all_deaths" in result.baseline_means:
        sentences.append(about_all_deaths(result.baseline))
    return " ".join(sentences)


def large_changes(result: SearchResult) -> str:
    """Return the caution that every search gets."""
    refitted = result.baseline.manifest["settings"]["models"]
    rules = "the years on which they were fitted" if refitted else "about 2016"
    return (
        f"The models of which offers are accepted describe centres under the rules of {rules}. The further a "
        "policy is from those rules, the less the models can be trusted, and a search tends to go far."
    )


def cautions(result: SearchResult) -> Iterator[str]:
    """Yield the cautions about the trials, which a search has beside those of a comparison."""
    plan, budget = result.plan, result.plan.budget
    parameters = plan.space.parameters
    if budget.trials < min(_TRIALS_PER_PARAMETER * len(parameters), 2 * plan.space.size):
        yield (
            f"{counted(budget.trials, 'trial')} are few for {counted(len(parameters), 'parameter')}, "
            "so better values may exist. Give a larger budget."
        )
    unmoved = {
        name
        for name, influence in zip(plan.goals.measures, result.influence.T, strict=True)
        if (influence < _NO_INFLUENCE).all() or _never_moved(result, name)
    }
    # A reform need not reach every group of a limit with a `*`, so those count as one.
    moved = {goal.pattern or goal.measure for goal in plan.goals.all if goal.measure not in unmoved}
    for name in dict.fromkeys(goal.pattern or goal.measure for goal in plan.goals.all):
        if name not in moved:
            yield f"No value that was tried changes `{name}`. Check that the policy uses these `let`s for it."
    if lacking := int(np.isnan(result.seen).any(axis=1).sum()):
        yield f"In {counted(lacking, 'trial')} a measure had no value. The search avoided those points."


def limitations(result: SearchResult) -> Iterator[str]:
    """Yield paragraphs on what a search can and cannot show."""
    yield (
        "The best of many noisy trials looks better than it is. So the search only chose and ordered the "
        "finalists, and their figures come from fresh runs. The best is the first that meets the limits, "
        "unless a later one is clearly better."
    )
    yield (
        "A search cannot prove that no better values exist. "
        "Finalists whose intervals overlap may be equally good."
    )
    if result.best:
        yield (
            "The values suit these donors and candidates. To see the effects on every group, and whether the "
            "gain holds in other years, run `elasdsl compare` on `best.elas`, with `--stress`."
        )


def _never_moved(result: SearchResult, name: str) -> bool:
    """Return whether the trials of each block all gave one figure, though some were of different points."""
    seen: dict[int, set[float]] = {}
    for trial, value in zip(
        result.trials, result.seen[:, result.plan.goals.measures.index(name)], strict=True
    ):
        seen.setdefault(trial.block, set()).add(value)
    return len(seen) < len(result.trials) and all(len(values) == 1 for values in seen.values())


def _why_no_best(result: SearchResult) -> Iterator[str]:
    """Yield paragraphs on why no finalist could be chosen, and which came nearest."""
    nearest = nearest_to_limits(result.finalists)
    if not nearest.is_measured:
        yield "Every finalist has runs in which a measure has no value, so there is no best.elas."
        return
    yield "No values were found that meet the limits, so there is no best.elas."
    values = stated(result.plan.space.values(nearest.point))
    yield " ".join([f"The nearest finalist has {values}.", *_about_limits(nearest.margins)])
    if on_centers := where_score_hardly_decides(result.comparison, result.comparison.alternatives[0]):
        yield on_centers
    yield "Loosen a limit, widen the ranges, or vary another parameter."


def _effect_sentence(finalist: Finalist, goal: Goal, with_verdict: bool) -> str:
    effect, places = finalist.effects[goal.measure], decimals(goal.measure)
    means = f"{number(effect.mean, places)} against {number(effect.baseline, places)}"
    difference = _with_interval(effect.difference, effect.low, effect.high, places, signed=True)
    figures = f"{measure_title(goal.measure)}: {means}, a difference of {difference}."
    verdict = {-1: "better than", 0: "not clearly different from", 1: "worse than"}[goal.sign * effect.side]
    return f"{figures} That is {verdict} the baseline." if with_verdict else figures


def _with_interval(mean: float, low: float, high: float, places: int, signed: bool = False) -> str:
    text = number(mean, places, signed)
    return text if isnan(low) else f"{text} ({between(low, high, places, signed)})"


def _about_limits(margins: Sequence[Margin]) -> Iterator[str]:
    """Yield a sentence on each limit. The groups of a limit with a `*` share one."""
    shared: dict[str, list[Margin]] = {}
    for margin in margins:
        shared.setdefault(_subject(margin.limit), []).append(margin)
    for subject, of_groups in shared.items():
        if of_groups[0].limit.pattern:
            yield f"{subject} is {_by_verdict(of_groups)}."
        else:
            yield from map(_margin_sentence, of_groups)


def _by_verdict(margins: Sequence[Margin]) -> str:
    """Return for which groups a limit is broken, not certain and met."""
    if all(margin.verdict == MET for margin in margins):
        return "met for every one"
    phrases = []
    for verdict in (BROKEN, UNSURE, MET):
        groups = [
            group_title(split_name(margin.limit.measure)[1])
            for margin in margins
            if margin.verdict == verdict
        ]
        if groups:
            phrases.append(f"{VERDICTS[verdict]} for {joined(groups)}")
    return "; ".join(phrases)


def _subject(limit: Goal) -> str:
    return f"The limit on {_noun(limit)} ({_with_signs(limit.limit)})"


def _margin_sentence(margin: Margin) -> str:
    limit, places = margin.limit, decimals(margin.limit.measure)
    subject = _subject(limit)
    if isnan(margin.mean):
        return f"{subject} cannot be judged, because some runs have no value."
    if margin.verdict == BROKEN:
        return f"{subject} is broken by {_with_interval(-margin.mean, -margin.high, -margin.low, places)}."
    room = f"a margin of {_with_interval(margin.mean, margin.low, margin.high, places)}"
    if margin.verdict == MET:
        return f"{subject} is met, with {room}."
    return f"{subject} is met on average, but {room} may be chance. More runs can settle that."


def _noun(goal: Goal) -> str:
    quantity, group = split_name(goal.pattern or goal.measure)
    named = measure_name(quantity, [(column, level) for column, level in group if level != EVERY])
    each = "".join(
        f" for each {in_sentence(column_title(column))}" for column, level in group if level == EVERY
    )
    return f"“{in_sentence(measure_title(named))}”{each}"


def _with_signs(limit: str) -> str:
    return limit.replace("<=", "≤").replace(">=", "≥").replace("*", "×")
