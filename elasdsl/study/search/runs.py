"""The runs of a search: from points to tasks, and from the runs on disk to measures."""

import time
from collections.abc import Iterator, Sequence
from itertools import islice

import numpy as np
from attrs import define

from elasdsl.errors import ElasError, choices_hint
from elasdsl.language.parameters import varied
from elasdsl.measures.names import split_name
from elasdsl.measures.rows import Array
from elasdsl.measures.summary import values_of
from elasdsl.report.wording import counted
from elasdsl.study import run_results
from elasdsl.study.options import Watcher
from elasdsl.study.plan import Task
from elasdsl.study.results import SavedMeasures
from elasdsl.study.runner import Runner
from elasdsl.study.search.explorer import Trial
from elasdsl.study.search.findings import Search
from elasdsl.study.search.space import Point

_BASELINE, _POLICY = 0, 1
_TIMED_RUNS = 2


@define
class SearchRuns:
    search: Search
    runner: Runner

    @property
    def status_files(self) -> int:
        return len(self.runner.job.registry.status_files)

    def try_out(self, trials: Sequence[Trial], watcher: Watcher) -> None:
        """The first few runs show whether the measures exist, and how long the search will take."""
        first, *timed = islice(self._by_file(self._exploring(trials)), 1 + _TIMED_RUNS)
        self._check_names(first)
        if seconds := [self._timed(task) for task in timed if not self.runner.unfinished.has(task)]:
            budget = self.search.budget
            left = min(seconds) * (budget.total - self.runner.unfinished.count())
            watcher.say(
                f"{budget.total:,} runs: {budget.exploring:,} to search, and {budget.fresh_runs:,} fresh "
                f"ones for the baseline and each of {counted(budget.finalists, 'finalist')}. "
                f"On one core that takes about {_duration(left)}."
            )

    def of_baseline(self) -> Array:
        """A row for each block. Its fresh runs are made now too, so that it is compiled only once."""
        budget, names = self.search.budget, self.search.goals.measures
        blocks = [(self._task(None, names), budget.runs_of(block)) for block in range(budget.blocks)]
        self._perform([*blocks, self._fresh(None)])
        means = np.array([self._mean(*block) for block in blocks])
        fresh = values_of(list(self.fresh()), names)
        for name, lacking in zip(names, np.isnan(np.vstack([means, fresh])).any(axis=0), strict=True):
            if lacking:
                hint = "Choose a larger group, a longer period, or a count such as `died`."
                raise self._useless(f"under the baseline, `{name}` has no value in some runs", hint)
        return means

    def of_trials(self, trials: Sequence[Trial]) -> Array:
        self._perform(self._exploring(trials))
        names, budget = self.search.goals.measures, self.search.budget
        return np.array([self._mean(self._task(it.point, names), budget.runs_of(it.block)) for it in trials])

    def of_finalists(self, points: Sequence[Point]) -> list[SavedMeasures]:
        for point in points:  # runs skip these checks, to save time
            varied(self.search.policy, self.search.space.values(point))
        self._perform([self._fresh(point) for point in points])
        return [self.fresh(point) for point in points]

    def fresh(self, point: Point | None = None) -> SavedMeasures:
        task, runs = self._fresh(point)
        return SavedMeasures(self.runner.unfinished, task, len(runs))

    def _fresh(self, point: Point | None) -> tuple[Task, range]:
        """The same runs as `compare` makes, so that it gives the same figures for best.elas."""
        return self._task(point, self.search.measures), range(1, self.search.budget.fresh_runs + 1)

    def _exploring(self, trials: Sequence[Trial]) -> list[tuple[Task, range]]:
        names, budget = self.search.goals.measures, self.search.budget
        in_order = sorted(trials, key=lambda trial: self.search.space.words(trial.point))
        return [(self._task(it.point, names), budget.runs_of(it.block)) for it in in_order]

    def _task(self, point: Point | None, measures: tuple[str, ...]) -> Task:
        """Without its run. The baseline has no point."""
        if point is None:
            return Task(0, _BASELINE, 0, measures=measures)
        return Task(0, _POLICY, 0, values=tuple(self.search.space.values(point).items()), measures=measures)

    def _by_file(self, wanted: Sequence[tuple[Task, range]]) -> Iterator[Task]:
        """Runs take the status files in turn. A file's runs come together, so that it is read once."""
        files = self.status_files
        for file in range(files):
            for task, runs in wanted:
                own = runs[(file + 1 - runs.start) % files :: files]
                yield from (task._replace(status_file=file, run=run) for run in own)

    def _perform(self, wanted: Sequence[tuple[Task, range]]) -> None:
        self.runner.perform(lambda: self._by_file(wanted))

    def _timed(self, task: Task) -> float:
        """In CPU seconds, which a busy moment on the computer changes least."""
        began = time.process_time()
        self.runner.perform(lambda: [task])
        return time.process_time() - began

    def _mean(self, task: Task, runs: range) -> Array:
        paths = (self.runner.unfinished.path_of(task._replace(run=run)) for run in runs)
        each = (values_of([run_results.measures_of(path)], task.measures)[0] for path in paths)
        return np.asarray(sum(each) / len(runs))

    def _check_names(self, task: Task) -> None:
        """A misspelt group would count as one with nobody in it."""
        found: list[str] = []
        twin = self._task(None, task.measures)._replace(status_file=task.status_file, run=task.run)
        for one in (task, twin):
            self._perform([(one, range(one.run, one.run + 1))])
            found += run_results.measures_of(self.runner.unfinished.path_of(one)).names
            if not (lacking := [name for name in task.measures if name not in found]):
                return
        quantity, group = split_name(lacking[0])
        columns = [column for column, _ in group]
        if near := [it for it in found if split_name(it)[0] == quantity and _columns(it) == columns]:
            hint = _nearest_group(lacking[0], near)
        else:
            needs = [f"`{column}`" for column in columns] + ["those of `where`"] * bool(self.search.where)
            hint = f"`{quantity}` cannot be measured by these columns: {', '.join(needs)}."
        raise self._useless(f"there is no measure `{lacking[0]}`", hint)

    def _useless(self, message: str, hint: str) -> ElasError:
        """Other goals make another search, which could not use these runs."""
        self.runner.unfinished.remove()
        return ElasError(message, hint)


def _columns(name: str) -> list[str]:
    return [column for column, _ in split_name(name)[1]]


def _nearest_group(name: str, known: Sequence[str]) -> str:
    """Only the levels are compared: with the rest of the name, `woman` would be near to `male`."""

    def levels(measure: str) -> str:
        return ", ".join(level for _, level in split_name(measure)[1])

    return choices_hint(levels(name), list(dict.fromkeys(map(levels, known))))


def _duration(seconds: float) -> str:
    if seconds < 90:
        return f"{max(10, 10 * round(seconds / 10))} seconds"
    return f"{round(seconds / 60)} minutes" if seconds < 2 * 3600 else f"{round(seconds / 3600):,} hours"
