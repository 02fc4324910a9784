"""Runs on this computer's cores, through joblib."""

import multiprocessing
import os
import signal
import threading
import time
import warnings
from collections.abc import Generator, Iterable
from concurrent.futures import BrokenExecutor
from functools import cache
from typing import TYPE_CHECKING

from joblib import Parallel, delayed, parallel_config

from elasdsl.errors import ElasError
from elasdsl.study.running.parcel import unwrap

if TYPE_CHECKING:
    from elasdsl.study.running.plan import Task
    from elasdsl.study.running.worker import Worker

_IDLE_SECONDS = 20  # after which a worker ends, and a notebook has its memory back
_parcel = b""  # in a worker, the study that it was started for


def on_cores(parcel: bytes, tasks: Iterable["Task"], jobs: int) -> Generator[tuple["Task", bytes]]:
    """Each task with its packet, as soon as it is finished."""
    with parallel_config(
        "loky", initializer=_start, initargs=(parcel, os.getpid()), idle_worker_timeout=_IDLE_SECONDS
    ):
        parallel = Parallel(jobs, return_as="generator_unordered", batch_size=1, max_nbytes=None)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="joblib")  # that tasks were cancelled, after Ctrl-C
            yield from parallel(delayed(_perform)(task) for task in tasks)
    except BrokenExecutor:
        raise ElasError(
            "A worker process was ended, perhaps for lack of memory.", "Try fewer --jobs."
        ) from None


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


def _perform(task: "Task") -> tuple["Task", bytes]:
    return task, _worker().perform(task)
