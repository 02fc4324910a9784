"""Runs on this computer's cores, through joblib's pool of processes."""

import multiprocessing
import os
import pickle
import signal
import threading
import time
from collections.abc import Generator, Iterable
from concurrent.futures import BrokenExecutor, Future, as_completed, wait
from functools import cache
from typing import TYPE_CHECKING

from joblib.externals.loky import ProcessPoolExecutor

from elasdsl.errors import ElasError

if TYPE_CHECKING:
    from elasdsl.study.plan import Keep, Task
    from elasdsl.study.worker import Job

_IN_HAND = 3  # tasks for each other process: enough to last it while this one makes a run
_pickled = b""  # in another process, its job; opened at the first task, so that the process starts at once


def on_cores(job: "Job", tasks: Iterable["Task"], keep: "Keep", jobs: int) -> Generator["Task"]:
    """Each task, once it is kept. This process is one of the jobs, so it works while the others start."""
    pool = ProcessPoolExecutor(jobs - 1, initializer=_start, initargs=(pickle.dumps(job), os.getpid()))
    running: set[Future[Task]] = set()
    try:
        for task in tasks:
            if len(running) < _IN_HAND * (jobs - 1):
                running.add(pool.submit(_perform, task, keep))
            else:
                keep(task, job.perform(task))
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


def _start(pickled: bytes, parent: int) -> None:
    global _pickled
    _pickled = pickled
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
def _job() -> "Job":
    job: Job = pickle.loads(_pickled)
    return job


def _perform(task: "Task", keep: "Keep") -> "Task":
    keep(task, _job().perform(task))
    return task
