"""The back end that makes runs on this computer's cores, through joblib's pool of processes."""

import multiprocessing
import os
import pickle
import signal
import threading
import time
from collections.abc import Generator, Iterable
from concurrent.futures import BrokenExecutor, Future, as_completed, wait
from functools import cache
from typing import TYPE_CHECKING, Any

from joblib.externals.loky import ProcessPoolExecutor

from elasdsl.errors import ElasError

if TYPE_CHECKING:
    from elasdsl.study.tasks import Save, Task
    from elasdsl.study.worker import Worker

_QUEUED_PER_PROCESS = 3  # enough tasks to keep another process busy while this one makes a run
# In another process, this is its worker. It is unpickled at the first task, so that the process starts
# at once.
_pickled_worker = b""


def on_cores(worker: "Worker", tasks: Iterable["Task"], save: "Save", processes: int) -> Generator["Task"]:
    """Run the tasks in several processes, and yield each after its result is saved.

    This process is one of them, so it works while the others start.
    """
    others = processes - 1
    pool = start_pool(worker, others)
    running: set[Future[Task]] = set()
    try:
        for task in tasks:
            if len(running) < _QUEUED_PER_PROCESS * others:
                running.add(pool.submit(_perform, task, save))
            else:
                save(task, worker.perform(task))
                yield task
            finished, running = wait(running, timeout=0)
            yield from (future.result() for future in finished)
        yield from (future.result() for future in as_completed(running))
    except BrokenExecutor:
        raise lost_process_error() from None
    finally:
        pool.shutdown(kill_workers=True)


def start_pool(worker: "Worker", processes: int) -> Any:
    """Return a pool of processes. In each of them, `own_worker` gives a copy of this worker."""
    return ProcessPoolExecutor(processes, initializer=_start, initargs=(pickle.dumps(worker), os.getpid()))


def lost_process_error() -> ElasError:
    return ElasError("A worker process was ended, perhaps for lack of memory.", "Try fewer --jobs.")


def _start(pickled_worker: bytes, parent: int) -> None:
    global _pickled_worker
    _pickled_worker = pickled_worker
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent handles Ctrl-C
    threading.Thread(target=_exit_with_parent, args=(parent,), daemon=True).start()


def _exit_with_parent(parent: int) -> None:
    """End this process when its parent ends. Otherwise it would wait for ever to hand in its run."""
    if os.name == "nt" and (process := multiprocessing.parent_process()):
        process.join()
    else:
        while os.getppid() == parent:
            time.sleep(1)
    os._exit(1)


@cache
def own_worker() -> "Worker":
    """Return the worker of this process, which must be one of a pool."""
    worker: Worker = pickle.loads(_pickled_worker)
    return worker


def _perform(task: "Task", save: "Save") -> "Task":
    save(task, own_worker().perform(task))
    return task
