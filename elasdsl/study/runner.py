"""Run a study: any number of policies under the same settings, on one registry, into one folder.

    with run_study(Study(policies, settings, folders=names), Running(out)) as finished:
        ...  # read finished.results, and write further files in finished.folder

The result appears, whole, when the block ends. The measures can be read only inside it.
"""

import time
from collections.abc import Generator, Iterator
from contextlib import ExitStack, closing, contextmanager
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from attrs import asdict, frozen

from elasdsl.errors import ElasError
from elasdsl.folders import check_replaceable, claimed, put_in_place, writing
from elasdsl.measures.results import PolicyResult
from elasdsl.models.fitted import load_models
from elasdsl.registry.tables import Registry
from elasdsl.settings import Settings
from elasdsl.simulation.inputs import load_registry
from elasdsl.simulation.window import window_of
from elasdsl.study.job import Job
from elasdsl.study.manifest import heading, identity_of, is_result, stamps, write_manifest
from elasdsl.study.options import Running, Watcher
from elasdsl.study.plan import Keep, Study, Task
from elasdsl.study.results import gather
from elasdsl.study.unfinished import Unfinished, check_free

_SECONDS_PER_JOB = 3  # the least work for which it pays to start a process


@frozen(eq=False)
class Finished:
    folder: Path  # where the result is being put together
    results: tuple[PolicyResult, ...]  # in the order of the policies
    registry: Registry


@contextmanager
def run_study(
    study: Study, running: Running, watcher: Watcher | None = None, registry: Registry | None = None
) -> Iterator[Finished]:
    """Without `running.out` the folder is temporary. Without a registry, that of the settings is read."""
    watcher = watcher or Watcher()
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
            unfinished = Unfinished.open(out, identity_of(job), running.resume, running.overwrite)
        try:
            done, total = unfinished.count(), study.size
            watcher.started(done, total)
            tasks = (task for task in study.tasks(len(registry.status_files)) if not unfinished.has(task))
            keep = partial(_keep, unfinished, out)
            work = _work(job, tasks, keep, total - done, running.jobs, client, watcher)
            with closing(work):
                for _ in work:
                    watcher.advanced()
            job.release()
            _check_unchanged(study.settings, inputs)
            if study.saving.tables == "xlsx":
                watcher.say("Writing the workbooks. That takes longer than the runs.")
            with writing(out):
                draft = unfinished.draft()
                results = (
                    gather(job, number, unfinished, draft, watcher.say)
                    for number in range(len(study.policies))
                )
                finished = Finished(draft, tuple(results), registry)
                yield finished
                _publish(study, finished, out, running.overwrite)
        except BaseException as error:
            # Mending a faulty policy or faulty data makes another study, which could not use these runs.
            faulty = isinstance(error, ElasError) and error.exit_status == 1 and not unfinished.resumed
            if faulty or not unfinished.count():
                unfinished.remove()
            elif running.out:
                watcher.stopped(unfinished.count(), study.size, unfinished.path)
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


def _publish(study: Study, finished: Finished, out: Path, overwrite: bool) -> None:
    for result in finished.results:
        write_manifest(result.folder, result.manifest)
    if all(study.folders):
        stress = {"stress": list(map(asdict, study.stress))} if study.stress else {}
        write_manifest(finished.folder, heading() | {"policies": list(study.folders)} | stress)
    put_in_place(finished.folder, out, overwrite, is_result)
