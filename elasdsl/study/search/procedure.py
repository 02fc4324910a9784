"""A search from start to end, as both `elasdsl search` and the Python function make it."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from attrs import asdict, evolve

from elasdsl.analysis.check.checker import faults_of
from elasdsl.errors import ElasError
from elasdsl.language.loading.load import load_policy
from elasdsl.language.parameters import stated, varied
from elasdsl.language.policy import Policy
from elasdsl.measures.rows import Array
from elasdsl.measures.run_measures import Slicing
from elasdsl.registry.tables import Registry
from elasdsl.report.html.search import write_search_report
from elasdsl.settings import Settings
from elasdsl.study.manifest import write_manifest
from elasdsl.study.options import Running, Watcher
from elasdsl.study.plan import Saving, Study
from elasdsl.study.question import Question
from elasdsl.study.results import result_of, save_measures
from elasdsl.study.runner import open_study
from elasdsl.study.search import reform
from elasdsl.study.search.budget import budget_of
from elasdsl.study.search.explorer import Explorer
from elasdsl.study.search.findings import MET, Findings, Search, best_of, judge
from elasdsl.study.search.goals import goals_of
from elasdsl.study.search.runs import SearchRuns
from elasdsl.study.search.space import space_of

FORMAT = 1


def search_of(
    policies: Sequence[Policy], vary: Mapping[str, Sequence[str]], asked: Question, settings: Settings
) -> Search:
    """A policy that stands alone is set against itself as it is written."""
    if not 1 <= len(policies) <= 2:
        hint = "Give the baseline and then the policy to vary, or a --study that has those `policies`."
        raise ElasError("a search takes a baseline and one policy", hint)
    if asked.by or asked.stress:
        hint = f"Name a group in the measure, as in died[sex=female], or use it to `compare` {reform.NAME}."
        raise ElasError(f"`{'by' if asked.by else 'stress'}` is not for a search", hint)
    goals, space = goals_of(asked.minimize, asked.maximize, asked.require), space_of(policies[-1], vary)
    budget = budget_of(asked.budget, settings.runs, space, goals)
    where = Slicing(where=asked.where).where
    return Search(policies[0], policies[-1], space, goals, budget, where, asked.question)


def searching(
    search: Search, settings: Settings, running: Running, watcher: Watcher, registry: Registry | None = None
) -> Findings:
    budget, goals = search.budget, search.goals
    if budget.fresh_runs < settings.runs:
        watcher.say(f"This budget leaves each finalist {budget.fresh_runs} fresh runs, not {settings.runs}.")
    study = Study(
        [search.baseline, search.policy],
        evolve(settings, runs=budget.fresh_runs),
        Slicing(where=search.where),
        Saving("none"),
        folders=("baseline", "policy"),
    )
    identity = {"the parameters": search.as_json()["vary"], "the goals": list(map(str, goals.all))}
    with open_study(study, running, watcher, registry, budget.total, identity | asdict(budget)) as runner:
        runs, explorer = SearchRuns(search, runner), Explorer(search.space, goals, budget, settings.seed)
        trials, seen = explorer.next_round(), []
        runs.try_out(trials, watcher)
        twins = runs.of_baseline()
        while trials:
            seen.append(runs.of_trials(trials))
            explorer.learn(goals.losses(seen[-1], twins[[trial.block for trial in trials]]))
            trials = explorer.next_round()
        points = explorer.finalists()
        fresh = runs.of_finalists(points)
        with runner.draft() as folder:
            baseline, files = runs.fresh(), min(runs.status_files, budget.fresh_runs)
            before = list(baseline)
            finalists = tuple(
                judge(search, number, point, list(own), before, files)
                for number, (point, own) in enumerate(zip(points, fresh, strict=True), 1)
            )
            result = result_of(runner.job, search.baseline, baseline, folder)
            own = result_of(runner.job, search.policy, fresh[0], folder)
            findings = Findings(
                search,
                evolve(result, problems=tuple(dict.fromkeys(result.problems + own.problems))),
                finalists,
                best_of(finalists, files),
                explorer.trials,
                np.concatenate(seen),
                *_on_the_surfaces(explorer, twins.mean(axis=0)),
            )
            findings = evolve(findings, warnings=_write_best(findings, folder))
            _write(findings, own.manifest, folder)
    return findings


def _on_the_surfaces(explorer: Explorer, baseline: Array) -> tuple[Array, Array]:
    """For each measure: each trial's difference from the baseline, and each parameter's influence."""
    goals = explorer.goals
    first = [[goal.measure for goal in goals.all].index(name) for name in goals.measures]
    losses = explorer.estimates(np.array([trial.point for trial in explorer.trials]))
    differences = [
        goals.all[at].value(losses[:, at], it) - it for at, it in zip(first, baseline, strict=True)
    ]
    return np.column_stack(differences), explorer.influence()[:, first]


def _write_best(findings: Findings, folder: Path) -> tuple[str, ...]:
    """Gives what `check` says of it."""
    search, best = findings.search, findings.best
    if not best:
        return ()
    values = search.space.values(best.point)
    note = f"Found by `elasdsl search`, to {' and '.join(map(str, search.goals.objectives))}."
    note += "".join(f"\n# Limit: {limit}" for limit in search.goals.limits)
    note += "\n# It is not certain that these values keep the limits." * (best.verdict != MET)
    for name, text in reform.reform_files(search.policy, values, note).items():
        (folder / name).write_bytes(text.encode(errors="backslashreplace"))
    written = load_policy(folder / reform.NAME)
    assert written.digest == varied(search.policy, values).digest, stated(values)
    return tuple(fault.message for fault in faults_of(written))


def _write(findings: Findings, manifest: Mapping[str, object], folder: Path) -> None:
    search, best = findings.search, findings.best
    tables: dict[str, pd.DataFrame] = {
        "points.csv": findings.points_table(),
        "finalists.csv": findings.finalists_table(),
    }
    for name, table in tables.items():
        save_measures(table.rename(columns=_quoted), folder / name, Saving("none"))
    write_search_report(findings, folder)
    about = {
        "format": FORMAT,
        "baseline": {
            "name": search.baseline.name,
            "title": search.baseline.title,
            "hash": search.baseline.digest,
        },
        **search.as_json(),
        "best": search.space.values(best.point) if best else None,
    }
    write_manifest(folder, {**manifest, "search": about})


def _quoted(column: str) -> str:
    """A group's name comes from the data, and can hold anything."""
    return '"' + column.replace('"', '""') + '"' if set(column) & set(',"') else column
