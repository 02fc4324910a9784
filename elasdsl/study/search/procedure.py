"""A search from start to end, for both `elasdsl search` and the Python function."""

import time
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from attrs import asdict, evolve

from elasdsl.analysis.check.checker import errors_and_warnings, warnings_from_values
from elasdsl.analysis.phrases import counted
from elasdsl.errors import ElasError, choices_hint
from elasdsl.language.diagnostics import Diagnostic
from elasdsl.language.loading.load import load_policy
from elasdsl.language.parameters import stated, varied
from elasdsl.language.policy import Policy
from elasdsl.measures.asked import has_wildcard, matching
from elasdsl.measures.comparison import compare_results
from elasdsl.measures.names import split_name
from elasdsl.measures.results import Arm
from elasdsl.measures.rows import Array
from elasdsl.measures.summary import measure_names, values_of
from elasdsl.report.answer import Answer
from elasdsl.study.checkpoint import SavedMeasures
from elasdsl.study.manifest import write_manifest
from elasdsl.study.record import write_record
from elasdsl.study.request import Request
from elasdsl.study.results import coverage_in, result_of, save_answer
from elasdsl.study.runner import Runner, open_study
from elasdsl.study.search import reform
from elasdsl.study.search.answer import search_answer
from elasdsl.study.search.budget import budget_of
from elasdsl.study.search.explorer import Explorer
from elasdsl.study.search.finalists import (
    MET,
    Finalist,
    SearchPlan,
    SearchResult,
    best_of,
    judge,
    nearest_to_limits,
)
from elasdsl.study.search.goals import goals_of
from elasdsl.study.search.space import Point, space_of
from elasdsl.study.tasks import Series, Study
from elasdsl.study.watcher import Watcher

FORMAT = 1
_BASELINE, _POLICY = 0, 1  # These are their positions in the study. The finalists follow them.
_TIMED_RUNS = 2


def plan_of(request: Request) -> SearchPlan:
    """Return the search that a request asks for. A policy that stands alone is its own baseline."""
    policies = request.checked_policies
    if not 1 <= len(policies) <= 2:
        hint = "Give the baseline and then the policy to vary, or a --study that has those `policies`."
        raise ElasError("a search takes a baseline and one policy", hint)
    if request.by or request.stress:
        hint = f"Name a group in the measure, as in died[sex=female], or use it to `compare` {reform.NAME}."
        raise ElasError(f"`{'by' if request.by else 'stress'}` is not for a search", hint)
    goals = goals_of(request.minimize, request.maximize, request.require)
    space = space_of(policies[-1], request.vary)
    budget = budget_of(request.budget, request.runs, space, goals)
    return SearchPlan(policies[0], policies[-1], space, goals, budget, request.subgroups.measure)


def search(request: Request, watcher: Watcher) -> Answer:
    """Explore the values, confirm the finalists with fresh runs, save the result and return the answer."""
    request.warn_of_dashes(watcher)
    plan = plan_of(request)
    budget = plan.budget
    if budget.fresh_runs < request.runs:
        watcher.say(f"This budget leaves each finalist {budget.fresh_runs} fresh runs, not {request.runs}.")
    study = Study(evolve(request, runs=budget.fresh_runs), [plan.baseline, plan.policy])
    identity = {
        "the parameters": plan.as_json()["vary"],
        "the goals": list(map(str, plan.goals.all)),
        **asdict(budget),
    }
    with open_study(study, watcher, budget.total, identity=identity) as runner:
        plan = _with_every_group(plan, runner)
        explorer = Explorer(plan.space, plan.goals, budget, request.seed)
        seen, baseline_means = _explore(plan, explorer, runner)
        points = explorer.finalists()
        baseline_runs, *fresh_runs = _make_fresh_runs(plan, points, runner)

        with runner.draft() as folder:
            baseline = result_of(runner.worker, plan.baseline, baseline_runs)
            before, status_files = list(baseline_runs), baseline.status_files
            finalists = tuple(
                judge(plan, number, point, list(runs), before, status_files)
                for number, (point, runs) in enumerate(zip(points, fresh_runs, strict=True), 1)
            )
            best = best_of(finalists, status_files)
            leader = best or nearest_to_limits(finalists)
            arm, runs = _arm_at(plan, leader.point), fresh_runs[leader.number - 1]
            of_leader = evolve(result_of(runner.worker, plan.policy, runs), coverage=coverage_in(runs))
            arms = [Arm("baseline", plan.baseline.title, plan.baseline), arm]
            best_policy = _write_best(plan, best, folder) if best else None
            result = SearchResult(
                plan=plan,
                comparison=compare_results(arms, [baseline, of_leader]),
                diagnostics=_diagnostics(request, best_policy, arm.policy),
                finalists=finalists,
                best=best,
                trials=explorer.trials,
                seen=seen,
                estimates=explorer.differences(baseline_means),
                influence=explorer.influence()[:, plan.goals.first_of_each_measure()],
            )
            answer = search_answer(result, request.question)
            save_answer(answer, folder)
            record = write_record(request, folder, {})
            _write_manifest(result, answer, of_leader.manifest | {"request": record}, folder)
    watcher.warn_of_data(answer.setup.problems)
    return answer


def _trial_series(plan: SearchPlan, point: Point, runs: range) -> Series:
    return Series(_POLICY, runs, values=tuple(plan.space.values(point).items()), measures=plan.goals.measures)


def _fresh_series(plan: SearchPlan, policy: int) -> Series:
    """Return the same runs as `compare` makes, so that it gives the same figures for best.elas."""
    return Series(policy, range(1, plan.budget.fresh_runs + 1), measures=plan.goals.measures, in_full=True)


def _arm_at(plan: SearchPlan, point: Point) -> Arm:
    values = plan.space.values(point)
    return Arm(
        "finalist", f"{plan.policy.title} ({stated(values)})", varied(plan.policy, values), plan.policy
    )


def _make_fresh_runs(plan: SearchPlan, points: Sequence[Point], runner: Runner) -> list[SavedMeasures]:
    """Make and return the fresh runs of the baseline, and then of the policy at each point.

    The finalists join the study as policies of their own, whose runs count the changed rules as a comparison
    does. The trials do without that, and also skip the checks of a new value, to save time.
    """
    study = runner.worker.study
    policies = [*study.policies, *(_arm_at(plan, point).policy for point in points)]
    runner.worker.turn_to(evolve(study, policies=policies, counts_rules=True))
    all_series = [_fresh_series(plan, policy) for policy in range(len(policies)) if policy != _POLICY]
    runner.perform(all_series)
    return list(map(runner.measures_of, all_series))


def _diagnostics(
    request: Request, best: Policy | None, nearest: Policy
) -> dict[Policy, Sequence[Diagnostic]]:
    """Return what `check` says of the baseline and of best.elas, or else of the policy at `nearest`."""
    *_, policy = request.checked_policies
    diagnostics: dict[Policy, Sequence[Diagnostic]] = dict(request.diagnostics)
    if best:
        del diagnostics[policy]
        diagnostics[best] = list(filter(request.is_affected_by, errors_and_warnings(best)))
    else:
        from_values = filter(request.is_affected_by, warnings_from_values(nearest, policy))
        diagnostics[policy] = [*diagnostics[policy], *from_values]
    return diagnostics


def _with_every_group(plan: SearchPlan, runner: Runner) -> SearchPlan:
    """Return the plan with each `*` written out, for the groups that have anybody under the baseline."""
    if not any(map(has_wildcard, [*plan.goals.measures, *plan.chosen])):
        return plan
    fresh = _fresh_series(plan, _BASELINE)
    runner.perform([fresh])
    runs = list(runner.measures_of(fresh))
    names = measure_names(runs)
    columns = zip(names, np.nan_to_num(values_of(runs, names)).T, strict=True)
    with_anybody = {split_name(name)[1] for name, values in columns if values.any()}

    def groups(pattern: str) -> list[str]:
        found = [name for name in matching(pattern, names) if split_name(name)[1] in with_anybody]
        if not found and has_wildcard(pattern):
            raise _give_up(runner, f"nobody is in any group of `{pattern}`", "Check the column, and `where`.")
        return found

    chosen = tuple(name for pattern in plan.chosen for name in groups(pattern))
    return evolve(plan, goals=plan.goals.written_out(groups), chosen=chosen)


def _explore(plan: SearchPlan, explorer: Explorer, runner: Runner) -> tuple[Array, Array]:
    """Make the runs of all trials, and fit the explorer's surfaces.

    Return the measures of each trial, and their means under the baseline.
    """
    budget, names = plan.budget, plan.goals.measures
    trials = [_trial_series(plan, trial.point, budget.runs_of(trial.block)) for trial in explorer.trials]
    blocks = [Series(_BASELINE, budget.runs_of(block), measures=names) for block in range(budget.blocks)]
    # Trials that share their words share a compiled program, so they run together.
    order = sorted(range(len(trials)), key=lambda at: plan.space.words(explorer.trials[at].point))
    in_order = [trials[at] for at in order]
    _check_names(in_order[0], runner)
    _announce_duration(plan, in_order[1 : 1 + _TIMED_RUNS], runner)

    def means(series: Series) -> Array:
        return np.asarray(values_of(list(runner.measures_of(series)), names).mean(axis=0))

    # The baseline's fresh runs are made now too, so that it is compiled only once.
    fresh = _fresh_series(plan, _BASELINE)
    runner.perform([*blocks, fresh])
    of_blocks = np.array(list(map(means, blocks)))
    for name, column in zip(names, np.vstack([of_blocks, means(fresh)]).T, strict=True):
        if np.isnan(column).any():
            hint = "Choose a larger group, a longer period, or a count such as `died`."
            raise _give_up(runner, f"under the baseline, `{name}` has no value in some runs", hint)

    runner.perform(in_order)
    seen = np.array(list(map(means, trials)))
    explorer.learn(plan.goals.losses(seen, of_blocks[[trial.block for trial in explorer.trials]]))
    return seen, of_blocks.mean(axis=0)


def _check_names(trial: Series, runner: Runner) -> None:
    """Make one run to see that the measures exist. A misspelt group would count as one with nobody in it."""
    of_policy = evolve(trial, runs=trial.runs[:1])
    found: list[str] = []
    for series in (of_policy, Series(_BASELINE, of_policy.runs, measures=trial.measures)):
        runner.perform([series])
        (run,) = runner.measures_of(series)
        found += run.names
        unknown = [name for name in trial.measures if name not in found]
        if not unknown:
            return
    quantity, group = split_name(unknown[0])
    columns = [column for column, _ in group]
    # Only the levels are compared. With the rest of the name, `woman` would be nearest to `male`.
    levels = [
        ", ".join(level for _, level in other_group)
        for other_quantity, other_group in map(split_name, found)
        if other_quantity == quantity and [column for column, _ in other_group] == columns
    ]
    if levels:
        hint = choices_hint(", ".join(level for _, level in group), list(dict.fromkeys(levels)))
    else:
        needed = [f"`{column}`" for column in columns]
        if runner.worker.study.request.subgroups.where:
            needed.append("those of `where`")
        hint = f"`{quantity}` cannot be measured by these columns: {', '.join(needed)}."
    raise _give_up(runner, f"there is no measure `{unknown[0]}`", hint)


def _announce_duration(plan: SearchPlan, trials: Sequence[Series], runner: Runner) -> None:
    """Time one run of each of these trials, and say how long the whole search will take."""
    seconds = []
    for trial in trials:
        # CPU time is changed least by a busy moment on the computer.
        saved, began = runner.checkpoint.count(), time.process_time()
        runner.perform([evolve(trial, runs=trial.runs[:1])])
        if runner.checkpoint.count() > saved:
            seconds.append(time.process_time() - began)
    if seconds:
        budget = plan.budget
        left = min(seconds) * (budget.total - runner.checkpoint.count())
        runner.watcher.say(
            f"{budget.total:,} runs: {budget.exploring:,} to search, and {budget.fresh_runs:,} fresh "
            f"ones for the baseline and each of {counted(budget.finalists, 'finalist')}. "
            f"On one core that takes about {_in_round_words(left)}."
        )


def _in_round_words(seconds: float) -> str:
    if seconds < 90:
        return f"{max(10, 10 * round(seconds / 10))} seconds"
    return f"{round(seconds / 60)} minutes" if seconds < 2 * 3600 else f"{round(seconds / 3600):,} hours"


def _give_up(runner: Runner, message: str, hint: str) -> ElasError:
    """Return an error about the goals. Other goals make another search, so the runs so far are deleted."""
    runner.checkpoint.remove()
    return ElasError(message, hint)


def _write_best(plan: SearchPlan, best: Finalist, folder: Path) -> Policy:
    """Write best.elas, and return the policy as it is read back."""
    values = plan.space.values(best.point)
    notes = [
        f"Found by `elasdsl search`, to {' and '.join(map(str, plan.goals.objectives))}.",
        *(f"Limit: {limit}" for limit in plan.goals.limits),
    ]
    if best.verdict != MET:
        notes.append("It is not certain that these values keep the limits.")
    for name, text in reform.reform_files(plan.policy, values, "\n# ".join(notes)).items():
        (folder / name).write_bytes(text.encode(errors="backslashreplace"))
    written = load_policy(folder / reform.NAME)
    assert written.digest == varied(plan.policy, values).digest, stated(values)
    return written


def _write_manifest(
    result: SearchResult, answer: Answer, manifest: Mapping[str, object], folder: Path
) -> None:
    plan, best = result.plan, result.best
    about = {
        "format": FORMAT,
        "baseline": {"name": plan.baseline.name, "title": plan.baseline.title, "hash": plan.baseline.digest},
        **plan.as_json(),
        "best": plan.space.values(best.point) if best else None,
        "answer": [*answer.paragraphs, *answer.all_cautions],
    }
    write_manifest(folder, {**manifest, "search": about})
