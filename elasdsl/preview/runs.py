"""The runs of a preview. Processes that stay alive make them, and they are kept in memory."""

import json
import pickle
from collections.abc import Iterator, Sequence
from concurrent.futures import BrokenExecutor, Future, ThreadPoolExecutor
from functools import lru_cache
from io import BytesIO
from typing import Any

from attrs import define, evolve, field, frozen
from joblib import cpu_count

from elasdsl.errors import ElasError
from elasdsl.language.syntax.nodes import canonical
from elasdsl.measures.paired import RUNS_FOR_AN_INTERVAL
from elasdsl.measures.results import PolicyResult
from elasdsl.measures.run_measures import RunMeasures
from elasdsl.models.load import load_models
from elasdsl.registry.window import window_of
from elasdsl.study import saved_runs
from elasdsl.study.cores import lost_process_error, own_worker, start_pool
from elasdsl.study.loaded_data import LoadedData
from elasdsl.study.results import coverage_in, result_of
from elasdsl.study.tasks import Series, Study, Task, tasks_of
from elasdsl.study.worker import Worker

FIRST_RUNS = RUNS_FOR_AN_INTERVAL  # The first figures rest on this many runs.
MOST_RUNS = 10_000  # This is for all policies together. Each run takes about 20 kB.
_SPARE_RUNS = 600  # So many runs of earlier versions are kept, in case the user goes back.
_MOST_PROCESSES = 8  # Each takes about 400 MB. --jobs can ask for more.

_Run = tuple[RunMeasures, dict[str, Any]]  # These are a run's measures and its other notes.


@frozen
class _RunsInMemory:
    """Some runs of one series, in order."""

    _runs: Sequence[_Run]

    def __iter__(self) -> Iterator[RunMeasures]:
        return (measures for measures, _ in self._runs)

    def notes(self) -> Iterator[dict[str, Any]]:
        return (notes for _, notes in self._runs)


@define(eq=False)
class StudyRuns:
    """The runs of one study, as far as they have been made."""

    _worker: Worker  # This one makes no runs. It has the data and the models for the manifests.
    _made: dict[Series, dict[int, _Run]]  # The runs of each series are by number.
    futures: list[Future[None]] = field(factory=list)  # There is one for each run that was lacking.

    @property
    def paired(self) -> int:
        """How many runs every policy has, counted from the first run to the first gap."""
        study = self._worker.study
        made = [self._made[study.series_of(policy)] for policy in range(len(study.policies))]
        count = 0
        while count < study.request.runs and all(count + 1 in runs for runs in made):
            count += 1
        return count

    def results(self, study: Study) -> list[PolicyResult]:
        """Return each policy's result for this study, which may have fewer runs and no stress test."""
        worker, whole = evolve(self._worker, study=study), self._worker.study
        results = []
        for position, policy in enumerate(study.policies):
            runs = self._in_order(whole.series_of(position), study.request.runs)
            stressed = {
                scenario.name: self._in_order(whole.series_of(position, scenario))
                for scenario in study.stress
            }
            result = result_of(worker, policy, runs)
            results.append(evolve(result, stressed=stressed, coverage=coverage_in(runs)))
        return results

    def cancel(self) -> None:
        """Drop the runs that have not begun."""
        for future in self.futures:
            future.cancel()

    def _in_order(self, series: Series, most: int | None = None) -> _RunsInMemory:
        return _RunsInMemory([self._made[series][number] for number in series.runs[:most]])


@define(eq=False)
class _Processes:
    """A pool of processes that hold the same data and models.

    A pool takes on tasks long before it begins them, and they cannot then be cancelled. So the tasks wait in
    a pool of threads, each of which hands one task at a time to the processes.
    """

    inputs: tuple[object, ...]
    _pool: Any
    _threads: ThreadPoolExecutor
    is_broken: bool = False

    def submit(self, study: bytes, task: Task, made: dict[int, _Run]) -> Future[None]:
        """Return the future of a run, which is put in `made` when it is finished."""
        return self._threads.submit(self._make, study, task, made)

    def close(self) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)
        self._pool.shutdown(kill_workers=True)

    def _make(self, study: bytes, task: Task, made: dict[int, _Run]) -> None:
        if task.run in made:  # It was under way for an earlier version when this one began.
            return
        try:
            made[task.run] = self._pool.submit(_perform, study, task).result()
        except BrokenExecutor:
            self.is_broken = True
            raise lost_process_error() from None


@define(eq=False)
class RunMaker:
    """The data, the processes and the finished runs, which all last from one study to the next."""

    _data: LoadedData | None = None
    _processes: _Processes | None = None
    _kept: dict[object, dict[int, _Run]] = field(factory=dict)  # The series that was used last is last.

    def begin(self, study: Study) -> StudyRuns:
        """Start on the runs that a study lacks, with the first few of every policy before the others."""
        all_series = study.all_series()
        if sum(len(series.runs) for series in all_series) > MOST_RUNS:
            message = f"a preview can have {MOST_RUNS:,} runs, for all policies together"
            raise ElasError(message, "Give fewer --runs or options, or use `compare`.")
        worker = self._worker_for(study)
        processes = self._processes_for(worker)
        made = self._kept_for(study)
        runs, pickled = StudyRuns(worker, made), pickle.dumps(worker.study)
        tasks = tasks_of(all_series, len(worker.registry.status_files))
        for task in sorted(tasks, key=lambda task: task.run > FIRST_RUNS or _is_stress(task, study)):
            if task.run not in made[task.series]:
                runs.futures.append(processes.submit(pickled, task, made[task.series]))
        return runs

    def close(self) -> None:
        """End the processes, whatever they are doing."""
        processes, self._processes = self._processes, None
        if processes:
            processes.close()

    def _worker_for(self, study: Study) -> Worker:
        request, data = study.request, self._data
        if not data or (data.settings.data, data.settings.date_order) != (request.data, request.date_order):
            data = self._data = LoadedData(request.settings)
        registry = data.registry(*request.checked_policies)
        window_of(registry, request.settings)  # A wrong period must show before any process is started.
        # The processes need neither the diagnostics nor the reforms as they were before they were varied.
        request = evolve(request, diagnostics={}, checked_policies=request.checked_policies[:1])
        return Worker(
            evolve(study, request=request), registry, load_models(request.models, request.models_read)
        )

    def _processes_for(self, worker: Worker) -> _Processes:
        request = worker.study.request
        inputs = (worker.registry, worker.models.digest, request.models_read)
        if self._processes is None or self._processes.inputs != inputs or self._processes.is_broken:
            self.close()
            self._kept.clear()
            count = request.jobs or min(int(cpu_count()), _MOST_PROCESSES)
            # With one thread more than there are processes, a process seldom waits for its next task.
            self._processes = _Processes(inputs, start_pool(worker, count), ThreadPoolExecutor(count + 1))
        return self._processes

    def _kept_for(self, study: Study) -> dict[Series, dict[int, _Run]]:
        """Return the runs that each series already has, and forget the oldest of the other series."""
        keys = {series: _key_of(series, study) for series in study.all_series()}
        wanted = {key: self._kept.pop(key, {}) for key in dict.fromkeys(keys.values())}
        spare = [(key, runs) for key, runs in self._kept.items() if runs]
        while sum(len(runs) for _, runs in spare) > _SPARE_RUNS:
            del spare[0]
        self._kept = dict(spare) | wanted
        return {series: wanted[key] for series, key in keys.items()}


def _is_stress(task: Task, study: Study) -> bool:
    return task.series.scenario in study.stress


def _key_of(series: Series, study: Study) -> object:
    """Return all that decides the runs of a series, apart from the data and the models."""
    request, policy = study.request, study.policies[series.policy]
    # A reform's runs also count its changed rules, which depend on the baseline and on how it was edited.
    edits = (study.policies[0].digest, canonical(policy.definitions.applied)) if series.policy else None
    subgroups = json.dumps(request.subgroups.as_json())
    return evolve(request.settings, runs=1), subgroups, series.scenario, policy.digest, edits


@lru_cache(1)
def _worker_on(pickled_study: bytes) -> Worker:
    """Return the worker of this process, turned to a study. That is unpickled only if it is a new one."""
    worker = own_worker()
    worker.turn_to(pickle.loads(pickled_study))
    return worker


def _perform(pickled_study: bytes, task: Task) -> _Run:
    notes = saved_runs.notes_of(BytesIO(_worker_on(pickled_study).perform(task)))
    return RunMeasures.from_json(notes.pop("measures")), notes
