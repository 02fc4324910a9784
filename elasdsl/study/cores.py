"""Runs on this computer's cores, through joblib's pool of processes."""

import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Generator, Iterable
from concurrent.futures import BrokenExecutor, Future, as_completed, wait
from functools import cache
from typing import TYPE_CHECKING

from joblib.externals.loky import ProcessPoolExecutor

from elasdsl.errors import ElasError
from elasdsl.study.parcel import unwrap

if TYPE_CHECKING:
    from elasdsl.study.plan import Keep, Task
    from elasdsl.study.worker import Worker

_IN_HAND = 3  # tasks for each other process: enough to last it while this one makes a run
_parcel = b""  # in another process, the study that it was started for


def on_cores(
    worker: "Worker", parcel: bytes, tasks: Iterable["Task"], keep: "Keep", jobs: int
) -> Generator["Task"]:
    """Each task, once it is kept. This process is one of the jobs, so it works while the others start."""
    pool = ProcessPoolExecutor(jobs - 1, initializer=_start, initargs=(parcel, os.getpid()))
    running: set[Future[Task]] = set()
    try:
        for task in tasks:
            if len(running) < _IN_HAND * (jobs - 1):
                running.add(pool.submit(_perform, task, keep))
            else:
                keep(task, worker.perform(task))
                yield task
            finished, running = wait(running, timeout=0)
            yield from (future.result() for future in finished)
        yield from (future.result() for future in as_completed(running))
    except BrokenExecutor:
        raise ElasError(
            "A worker process was ended, perhaps for lack of memory.", "Try fewer --jobs."
        ) from None
    finally:
        pool.shutdown(kill_workers=True)


def _start(parcel: bytes, parent: int) -> None:
    global _parcel
    _parcel = parcel
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent to handle
    threading.Thread(target=_end_with, args=(parent,), daemon=True).start()


def _end_with(parent: int) -> None:
    """A worker whose parent is killed would otherwise wait for ever to hand in its run."""
    if os.name == "nt" and (process := multiprocessing.parent_process()):
        process.join()
    else:
        while os.getppid() == parent:
            time.sleep(1)
    os._exit(1)


@cache
def _worker() -> "Worker":
    return unwrap(_parcel)


def _perform(task: "Task", keep: "Keep") -> "Task":
    keep(task, _worker().perform(task))
    return task
