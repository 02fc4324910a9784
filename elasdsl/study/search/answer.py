"""What a search found, in plain sentences."""

from collections.abc import Iterator
from math import isnan

import numpy as np

from elasdsl.language.parameters import stated
from elasdsl.measures.comparison import ENOUGH_FILES, RUNS_FOR_A_VERDICT
from elasdsl.report.wording import between, counted, decimals, in_sentence, measure_title, number
from elasdsl.study.search.findings import BROKEN, MET, UNSURE, Finalist, Findings, Margin
from elasdsl.study.search.goals import Goal

VERDICTS = {MET: "met", UNSURE: "not certain", BROKEN: "broken"}
_TRIALS_PER_PARAMETER = 15  # with fewer, a surface is little more than a guess
_IDLE = 1e-9


def aim(findings: Findings) -> str:
    goals = findings.search.goals
    aims = [f"{'minimize' if it.sign > 0 else 'maximize'} {_noun(it)}" for it in goals.objectives]
    limits = [f"{_noun(it)} {_signs(it.limit)}" for it in goals.limits]
    return f"The aim is to {' and to '.join(aims)}" + f", with {' and '.join(limits)}" * bool(limits) + "."


def answer(findings: Findings) -> list[str]:
    """Paragraphs, of which the first says what was found."""
    search, best = findings.search, findings.best
    if not best:
        return list(_of_nothing(findings))
    values = stated(search.space.values(best.point))
    if len(search.goals.objectives) == 1:
        first = f"The best values found are {values}."
    else:
        first = f"The most even compromise between the aims is {values}. Other finalists may favour one aim."
    if best.verdict != MET:
        first = f"No finalist is certain to meet the limits. The best that may meet them has {values}."
    effects = (_effect(best, goal) for goal in search.goals.objectives)
    paragraphs = [first, " ".join(effects), " ".join(map(_kept, best.margins))]
    if edges := search.space.edges(best.point):
        paragraphs.append(
            f"The best lies at the edge of a range ({stated(edges)}). "
            "If a value beyond that edge makes sense, search again with a wider range."
        )
    return list(filter(None, paragraphs))


def how_sure(findings: Findings) -> str:
    budget = findings.search.budget
    return (
        f"These figures are for the whole period. They are means of {budget.fresh_runs:,} fresh runs, "
        f"with 95% intervals. The search chose its finalists on {budget.exploring:,} other runs."
    )


def large_changes(findings: Findings) -> str:
    own = findings.baseline.manifest["settings"]["models"]
    rules = "the years on which they were fitted" if own else "about 2016"
    return (
        f"The models of which offers are accepted describe centres under the rules of {rules}. The further a "
        "policy is from those rules, the less the models can be trusted, and a search tends to go far."
    )


def cautions(findings: Findings) -> Iterator[str]:
    search, budget = findings.search, findings.search.budget
    parameters = search.space.parameters
    if budget.fresh_runs < RUNS_FOR_A_VERDICT:
        yield f"With only {budget.fresh_runs} fresh runs of each finalist, the intervals are wide."
    elif 1 < (files := len(findings.baseline.manifest["status_files"])) < ENOUGH_FILES:
        yield f"With only {files} status files, the intervals are wide. Impute {ENOUGH_FILES} copies or more."
    if budget.trials < min(_TRIALS_PER_PARAMETER * len(parameters), 2 * search.space.size):
        yield (
            f"{counted(budget.trials, 'trial')} are few for {counted(len(parameters), 'parameter')}, "
            "so better values may exist. Give a larger budget."
        )
    for name, influence in zip(search.goals.measures, findings.influence.T, strict=True):
        if (influence < _IDLE).all() or _never_moved(findings, name):
            yield f"No value that was tried changes `{name}`. Check that the policy uses these `let`s for it."
    if lacking := int(np.isnan(findings.seen).any(axis=1).sum()):
        yield f"In {counted(lacking, 'trial')} a measure had no value. The search avoided those points."
    for warning in findings.warnings:
        yield f"With the best values, the policy has a warning from elasdsl check: {warning}."


def _never_moved(findings: Findings, name: str) -> bool:
    """Whether the trials of each block all gave one figure, though some were of different points."""
    seen: dict[int, set[float]] = {}
    for trial, value in zip(
        findings.trials, findings.seen[:, findings.search.goals.measures.index(name)], strict=True
    ):
        seen.setdefault(trial.block, set()).add(value)
    return len(seen) < len(findings.trials) and all(len(values) == 1 for values in seen.values())


def _of_nothing(findings: Findings) -> Iterator[str]:
    measured = [it for it in findings.finalists if not np.isnan(it.losses).any()]
    if not measured:
        yield "Every finalist has runs in which a measure has no value, so there is no best.elas."
        return
    yield "No values were found that meet the limits, so there is no best.elas."

    means = findings.baseline_means

    def shortfall(finalist: Finalist) -> float:
        shares = (it.mean / (abs(means.get(it.limit.measure, 0)) or 1) for it in finalist.margins)
        return sum(np.inf if isnan(share) else max(-share, 0) for share in shares)

    nearest = min(measured, key=shortfall)
    values = stated(findings.search.space.values(nearest.point))
    yield " ".join([f"The nearest finalist has {values}.", *map(_kept, nearest.margins)])
    yield "Loosen a limit, widen the ranges, or vary another parameter."


def _effect(finalist: Finalist, goal: Goal) -> str:
    effect, places = finalist.effects[goal.measure], decimals(goal.measure)
    lowest, highest = sorted((goal.sign * effect.low, goal.sign * effect.high))
    verdict = "better than" if highest < 0 else "worse than" if lowest > 0 else "not clearly different from"
    means = f"{number(effect.mean, places)} against {number(effect.baseline, places)}"
    return (
        f"{measure_title(goal.measure)}: {means}, a difference of {number(effect.difference, places, True)} "
        f"({between(effect.low, effect.high, places, signed=True)}). That is {verdict} the baseline."
    )


def _kept(margin: Margin) -> str:
    limit, places = margin.limit, decimals(margin.limit.measure)
    subject = f"The limit on {_noun(limit)} ({_signs(limit.limit)})"
    if isnan(margin.mean):
        return f"{subject} cannot be judged, because some runs have no value."
    if margin.verdict == BROKEN:
        excess = f"{number(-margin.mean, places)} ({between(-margin.high, -margin.low, places)})"
        return f"{subject} is broken by {excess}."
    room = f"a margin of {number(margin.mean, places)} ({between(margin.low, margin.high, places)})"
    if margin.verdict == MET:
        return f"{subject} is met, with {room}."
    return f"{subject} is met on average, but {room} may be chance. More runs can settle that."


def _noun(goal: Goal) -> str:
    return f"“{in_sentence(measure_title(goal.measure))}”"


def _signs(limit: str) -> str:
    return limit.replace("<=", "≤").replace(">=", "≥").replace("*", "×")
