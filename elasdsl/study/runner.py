"""The runner takes a study from its tasks to a result folder, which appears whole or not at all.

    with open_study(study, watcher, total_runs) as runner:
        runner.perform(series)            # as often as needed
        with runner.draft() as folder:
            ...                           # write the result's files

`run_study` takes these steps for a study whose runs are all known at the start. A search takes them itself.
"""

import time
from collections.abc import Generator, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import Any

from attrs import asdict, define

from elasdsl.errors import ElasError
from elasdsl.io.folders import check_replaceable, claimed, put_in_place, writing
from elasdsl.measures.results import PolicyResult
from elasdsl.models.load import load_models
from elasdsl.registry.tables import Registry
from elasdsl.registry.window import window_of
from elasdsl.simulation.extra_columns import check_names
from elasdsl.study.checkpoint import Checkpoint, SavedMeasures, check_free
from elasdsl.study.destination import out_or_temporary
from elasdsl.study.loaded_data import file_stamps
from elasdsl.study.manifest import heading, identity_of, is_result, write_manifest
from elasdsl.study.record import check_holds_no_input, write_record
from elasdsl.study.request import Request
from elasdsl.study.results import changes_since_earlier, write_result
from elasdsl.study.tasks import Series, Study, Task, tasks_of
from elasdsl.study.watcher import Watcher
from elasdsl.study.worker import Worker, snapshot_times

_SECONDS_PER_PROCESS = 3  # the least work for which it pays to start a process


@define(eq=False)
class Runner:
    """A study that is under way."""

    worker: Worker
    checkpoint: Checkpoint
    watcher: Watcher
    _cluster: Any  # a Dask client, or None
    _stamps: object  # of the files of the data and the models, before they were read

    @property
    def status_files(self) -> int:
        """The number of status files that the runs take in turn."""
        return len(self.worker.registry.status_files)

    def perform(self, all_series: Sequence[Series]) -> None:
        """Make those runs of these series that are not saved yet."""

        def pending() -> Iterator[Task]:
            return (task for task in tasks_of(all_series, self.status_files) if not self.checkpoint.has(task))

        with closing(self._work(pending(), left=sum(1 for _ in pending()))) as finished:
            for _ in finished:
                self.watcher.advanced()

    def measures_of(self, series: Series) -> SavedMeasures:
        """Return the measures of a series that has been performed.

        They can be read until the study closes.
        """
        return SavedMeasures(self.checkpoint, series)

    @contextmanager
    def draft(self) -> Iterator[Path]:
        """Yield an empty folder, which becomes the result when the block ends."""
        self.worker.release()
        request, out = self.worker.study.request, self.checkpoint.out
        _check_unchanged(request, self._stamps)
        with writing(out):
            draft = self.checkpoint.new_draft()
            yield draft
            put_in_place(draft, out, request.overwrite, is_result)

    def _work(self, tasks: Iterator[Task], left: int) -> Generator[Task]:
        """Run the tasks, and yield each after its result is saved.

        This process makes the first run, which compiles the engine and finds most errors. The rest go to a
        cluster or to more cores as soon as that is asked for, or is worth it.
        """
        save, jobs = self.checkpoint.save, self.worker.study.request.jobs
        for position, task in enumerate(tasks):
            began = time.perf_counter()
            save(task, self.worker.perform(task))
            yield task
            left -= 1
            # The first run includes the setting up, so its time says little of the others.
            seconds_left = (time.perf_counter() - began) * left if position else 0
            if self._cluster and left:
                from elasdsl.study.cluster import on_cluster

                self.worker.release()
                yield from on_cluster(self._cluster, self.worker, tasks, save, self.watcher.say)
                return
            processes = min(left, jobs or _processes_worth_starting(seconds_left))
            if processes > 1:
                from elasdsl.study.cores import on_cores

                yield from on_cores(self.worker, tasks, save, processes)
                return


@contextmanager
def run_study(
    study: Study, watcher: Watcher, registry: Registry | None = None
) -> Iterator[tuple[Path, tuple[PolicyResult, ...]]]:
    """Make all runs of a study, and yield the draft of its folder with the result of each policy.

    The caller adds its own files to the draft. The measures of single runs can be read only inside the block.
    """
    all_series = study.all_series()
    total_runs = sum(len(series.runs) for series in all_series)
    with open_study(study, watcher, total_runs, registry=registry) as runner:
        runner.perform(all_series)
        with runner.draft() as draft:
            if study.request.tables == "xlsx":
                watcher.say("Writing the workbooks. That takes longer than the runs.")
            results = tuple(
                write_result(runner.worker, policy, runner.checkpoint, draft, watcher.say)
                for policy in range(len(study.policies))
            )
            yield draft, results
            _write_manifests(study, draft, results)
    watcher.warn_of_data(list(dict.fromkeys(problem for result in results for problem in result.problems)))


@contextmanager
def open_study(
    study: Study,
    watcher: Watcher,
    total_runs: int,
    *,
    registry: Registry | None = None,
    identity: Mapping[str, Any] = {},
) -> Iterator[Runner]:
    """Claim the result's folder, read the data unless a registry is given, and yield a runner.

    `identity` is whatever must be the same to resume, beside the study itself. If the block fails, the
    checkpoint is kept whenever a later --resume could use it.
    """
    request = study.request
    check_names(request.columns, study.policies)
    with ExitStack() as stack:
        out = stack.enter_context(out_or_temporary(request.out, request.resume))
        stack.enter_context(claimed(out))
        _check_destination(out, request)
        cluster = None
        if request.scheduler:
            from elasdsl.study.cluster import connect

            cluster = stack.enter_context(connect(request.scheduler))
        stamps = file_stamps(request)
        registry = registry or request.read_registry()
        worker = Worker(study, registry, load_models(request.models, request.models_read), watcher.compiling)
        _warn_of_changes(worker, watcher)
        window = window_of(registry, request.settings)
        if request.snapshots:  # a wrong date must show before any run is made
            snapshot_times(request.snapshots, window)
        with writing(out):
            identity = {**identity_of(worker), **identity}
            checkpoint = Checkpoint.open(out, identity, request.resume, request.overwrite)
        try:
            watcher.started(checkpoint.count(), total_runs)
            yield Runner(worker, checkpoint, watcher, cluster, stamps)
        except BaseException as error:
            # Correcting a policy or the data makes another study, which could not use these runs.
            bad_input = isinstance(error, ElasError) and error.exit_status == 1 and not checkpoint.resumed
            if bad_input or not checkpoint.count():
                checkpoint.remove()
            elif request.out:
                watcher.stopped(checkpoint.count(), total_runs, checkpoint.path)
            raise
        checkpoint.remove()


def _processes_worth_starting(seconds_left: float) -> int:
    if seconds_left < 2 * _SECONDS_PER_PROCESS:
        return 1
    from joblib import cpu_count

    return min(int(cpu_count()), int(seconds_left / _SECONDS_PER_PROCESS))


def _check_destination(out: Path, request: Request) -> None:
    """Raise an error now, before any run is made, if the result could not be saved in `out`."""
    with writing(out):
        check_holds_no_input(out, request)
        check_free(out, request.resume, request.overwrite)
        if request.resume and not request.overwrite and is_result(out):
            raise ElasError(
                f"{out} is finished: there is nothing to resume.", "To replace it, add --overwrite."
            )
        check_replaceable(out, request.overwrite, is_result)


def _warn_of_changes(worker: Worker, watcher: Watcher) -> None:
    """If a result is asked again, warn of all that is not as it was when that result was made."""
    earlier = worker.study.request.earlier
    if earlier is None:
        return
    for what in changes_since_earlier(worker, worker.study.policies):
        watcher.warn(
            f"since {earlier.folder} was made, {what} changed",
            "The figures can differ from that result's for this reason alone.",
        )


def _check_unchanged(request: Request, stamps: object) -> None:
    """Raise an error if an input was written to. Status files are read long after their hash is taken."""
    try:
        unchanged = file_stamps(request) == stamps
    except ElasError:
        unchanged = False
    if not unchanged:
        raise ElasError(
            "The files of the data or the models were written to during the study.",
            "If their contents are the same, --resume finishes it. If not, start again with --overwrite.",
        )


def _write_manifests(study: Study, draft: Path, results: Sequence[PolicyResult]) -> None:
    """Write the record of the question, and then the manifests, which list all other files."""
    record = write_record(study.request, draft, dict(zip(study.folders, study.policies, strict=True)))
    if all(study.folders):  # the policies have folders of their own, so the whole needs a manifest too
        for folder, result in zip(study.folders, results, strict=True):
            write_manifest(draft / folder, result.manifest)
        manifest = heading() | {"policies": list(study.folders)}
        if study.stress:
            manifest["stress"] = list(map(asdict, study.stress))
    else:
        manifest = results[0].manifest
    manifest["request"] = record
    write_manifest(draft, manifest)
