"""Run a study: any number of policies under the same settings, on one registry, into one folder.

    with run_study(Study(policies, settings, folders=names), Running(out)) as finished:
        ...  # read finished.results, and write further files in finished.folder

The result appears, whole, when the block ends. The measures can be read only inside it.
A search, which chooses its runs as it goes, takes the same steps through `open_study`.
"""

import time
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from attrs import asdict, define, frozen

from elasdsl.errors import ElasError
from elasdsl.io.folders import check_replaceable, claimed, put_in_place, writing
from elasdsl.measures.results import PolicyResult
from elasdsl.models.load import load_models
from elasdsl.registry.tables import Registry
from elasdsl.registry.window import window_of
from elasdsl.settings import Settings
from elasdsl.simulation.inputs import load_registry
from elasdsl.study.checkpoint import Unfinished, check_free
from elasdsl.study.manifest import heading, identity_of, is_result, stamps, write_manifest
from elasdsl.study.options import Running, Watcher
from elasdsl.study.plan import Keep, Study, Task
from elasdsl.study.results import gather
from elasdsl.study.worker import Job

_SECONDS_PER_JOB = 3  # the least work for which it pays to start a process


@frozen(eq=False)
class Finished:
    folder: Path  # where the result is being put together
    results: tuple[PolicyResult, ...]  # in the order of the policies
    registry: Registry


@define(eq=False)
class Runner:
    """A study that is under way. It can be given its tasks all at once, or in rounds."""

    job: Job
    unfinished: Unfinished
    _out: Path
    _running: Running
    _watcher: Watcher
    _client: Any
    _stamps: object  # of the data and the models, before they were read

    def perform(self, tasks: Callable[[], Iterable[Task]]) -> None:
        """Make the runs that are not on disk yet. `tasks` lists them, as often as it is called."""
        left = sum(not self.unfinished.has(task) for task in tasks())
        pending = (task for task in tasks() if not self.unfinished.has(task))
        keep = partial(_keep, self.unfinished, self._out)
        work = _work(self.job, pending, keep, left, self._running.jobs, self._client, self._watcher)
        with closing(work):
            for _ in work:
                self._watcher.advanced()

    @contextmanager
    def draft(self) -> Iterator[Path]:
        """After the last run: an empty folder, which becomes the result when the block ends."""
        self.job.release()
        _check_unchanged(self.job.study.settings, self._stamps)
        with writing(self._out):
            yield (draft := self.unfinished.draft())
            put_in_place(draft, self._out, self._running.overwrite, is_result)


@contextmanager
def run_study(
    study: Study, running: Running, watcher: Watcher | None = None, registry: Registry | None = None
) -> Iterator[Finished]:
    """Without `running.out` the folder is temporary. Without a registry, that of the settings is read."""
    watcher = watcher or Watcher()
    with open_study(study, running, watcher, registry, study.size) as runner:
        job = runner.job
        runner.perform(partial(study.tasks, len(job.registry.status_files)))
        with runner.draft() as draft:
            if study.saving.tables == "xlsx":
                watcher.say("Writing the workbooks. That takes longer than the runs.")
            results = (
                gather(job, number, runner.unfinished, draft, watcher.say)
                for number in range(len(study.policies))
            )
            yield (finished := Finished(draft, tuple(results), job.registry))
            _write_manifests(study, finished)


@contextmanager
def open_study(
    study: Study,
    running: Running,
    watcher: Watcher,
    registry: Registry | None,
    size: int,
    identity: Mapping[str, Any] = {},
) -> Iterator[Runner]:
    """For `size` runs. `identity` is whatever else must be the same to resume, beside the study itself."""
    with ExitStack() as stack:
        out = running.out or _temporary(stack) / "result"
        stack.enter_context(claimed(out))
        _check_destination(out, running)
        client = _connect(running.scheduler, stack) if running.scheduler else None
        inputs = stamps(study.settings)
        registry = registry or load_registry(study.settings, *study.policies)
        job = Job(study, registry, load_models(study.settings.models), watcher.compiling)
        study.saving.snapshot_times(window_of(registry, study.settings))
        with writing(out):
            unfinished = Unfinished.open(
                out, {**identity_of(job), **identity}, running.resume, running.overwrite
            )
        try:
            watcher.started(unfinished.count(), size)
            yield Runner(job, unfinished, out, running, watcher, client, inputs)
        except BaseException as error:
            # Mending a faulty policy or faulty data makes another study, which could not use these runs.
            faulty = isinstance(error, ElasError) and error.exit_status == 1 and not unfinished.resumed
            if faulty or not unfinished.count():
                unfinished.remove()
            elif running.out:
                watcher.stopped(unfinished.count(), size, unfinished.path)
            raise
        unfinished.remove()


def _work(
    job: Job,
    tasks: Iterator[Task],
    keep: Keep,
    left: int,
    jobs: int | None,
    client: Any,
    watcher: Watcher,
) -> Generator[Task]:
    """Each task, once it is kept. The first is made here: it compiles the engine, and finds most faults."""
    for position, task in enumerate(tasks):
        began = time.perf_counter()
        keep(task, job.perform(task))
        yield task
        left -= 1
        # The first run includes the setting up, so it says little of the others.
        seconds_left = (time.perf_counter() - began) * left * (position > 0)
        if client and left:
            from elasdsl.study.cluster import on_cluster

            job.release()
            yield from on_cluster(client, job, tasks, keep, watcher.say)
        elif (processes := min(left, jobs or _worth_starting(seconds_left))) > 1:
            from elasdsl.study.cores import on_cores

            yield from on_cores(job, tasks, keep, processes)


def _temporary(stack: ExitStack) -> Path:
    with writing(Path("a temporary folder")):
        return Path(stack.enter_context(TemporaryDirectory(prefix="elasdsl-", ignore_cleanup_errors=True)))


def _keep(unfinished: Unfinished, out: Path, task: Task, result: bytes) -> None:
    with writing(out):
        unfinished.keep(task, result)


def _worth_starting(seconds: float) -> int:
    if seconds < 2 * _SECONDS_PER_JOB:
        return 1
    from joblib import cpu_count

    return min(int(cpu_count()), int(seconds / _SECONDS_PER_JOB))


def _connect(address: str, stack: ExitStack) -> Any:
    from elasdsl.study.cluster import connect

    return stack.enter_context(connect(address))


def _check_destination(out: Path, running: Running) -> None:
    """Before any work is done for nothing."""
    with writing(out):
        check_free(out, running.resume, running.overwrite)
        if running.resume and not running.overwrite and is_result(out):
            raise ElasError(
                f"{out} is finished: there is nothing to resume.", "To replace it, add --overwrite."
            )
        check_replaceable(out, running.overwrite, is_result)


def _check_unchanged(settings: Settings, before: object) -> None:
    """Status files are read as their turn comes, long after their hash was taken."""
    try:
        unchanged = stamps(settings) == before
    except ElasError:
        unchanged = False
    if not unchanged:
        raise ElasError(
            "The files of the data or the models were written to during the study.",
            "If their contents are the same, --resume finishes it. If not, start again with --overwrite.",
        )


def _write_manifests(study: Study, finished: Finished) -> None:
    for result in finished.results:
        write_manifest(result.folder, result.manifest)
    if all(study.folders):
        stress = {"stress": list(map(asdict, study.stress))} if study.stress else {}
        write_manifest(finished.folder, heading() | {"policies": list(study.folders)} | stress)
