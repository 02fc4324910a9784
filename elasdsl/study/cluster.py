"""The back end that makes runs on a Dask cluster.

Its machines need elasdsl, but none of the study's files.
"""

import pickle
import threading
import uuid
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import CancelledError
from functools import lru_cache
from io import BytesIO
from pathlib import Path, PurePath
from typing import Any

import pandas as pd
from attrs import evolve, field, frozen

from elasdsl.errors import ElasError, install_hint
from elasdsl.registry.tables import Statuses, StatusFile
from elasdsl.study.manifest import PROGRAM_BUILD
from elasdsl.study.tasks import Save, Task
from elasdsl.study.worker import Worker

try:
    import dask
    from distributed import Client, KilledWorker, as_completed
except ImportError:
    raise ElasError(
        "--scheduler needs Dask, which is not installed.",
        install_hint("dask[distributed]"),
    ) from None

_CONNECT_SECONDS = 10
_TASKS_PER_WORKER = 3  # enough to keep a Dask worker busy, and few enough to keep memory flat
_one_at_a_time = threading.Lock()  # the threads of a Dask worker share one simulator


@frozen(eq=False)
class _Shipment:
    """The study and its inputs, which every task needs. Two shipments with one name are equal."""

    name: str
    version: str
    worker: bytes = field(repr=False)  # pickled, so that the version is checked before it is opened

    def __hash__(self) -> int:
        return hash(self.name)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Shipment) and other.name == self.name


def connect(address: str) -> Any:
    """Return a client of the Dask scheduler at this address."""
    try:
        return Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, RuntimeError):
        raise ElasError(
            f"No Dask scheduler answers at {address}.",
            "Give the address that `dask scheduler` printed when it started, which begins with tcp:// or tls://.",
        ) from None


def on_cluster(
    client: Any,
    worker: Worker,
    tasks: Iterable[Task],
    save: Save,
    say: Callable[[str], None],
) -> Generator[Task]:
    """Run the tasks on the cluster, and yield each after its result is saved.

    If a Dask worker is lost, Dask gives its tasks to another.
    """
    running: dict[Any, Task] = {}
    completed = as_completed(loop=client.loop)

    def next_finished() -> Task:
        future = next(completed)
        result, error = future.result()
        if error:
            raise pickle.loads(error)
        save(running[future], result)
        return running.pop(future)

    try:
        if not client.nthreads():
            say("The cluster has no workers yet. Waiting for one.")
        shipment, statuses = _send(client, _shipment(worker)), {}
        for task in tasks:
            if task.status_file not in statuses:
                read = worker.registry.status_files[task.status_file].read()
                statuses = {task.status_file: _send(client, _portable(read))}
            future = client.submit(
                _perform, shipment, statuses[task.status_file], _portable(task), pure=False
            )
            running[future] = task
            completed.add(future)
            while len(running) >= _TASKS_PER_WORKER * max(1, len(client.nthreads())):
                yield next_finished()
        while running:
            yield next_finished()
    except KilledWorker:
        raise ElasError(
            "Several workers in a row were ended during the same run.", "Give each worker more memory."
        ) from None
    except ImportError as error:
        raise ElasError(
            f"The cluster lacks a package: {error}.", "Install the same elasdsl on its scheduler and workers."
        ) from None
    except (OSError, CancelledError):
        raise ElasError("The connection to the Dask scheduler was lost.", "See that it is running.") from None


def _versions() -> str:
    """Return the versions that must match. Another release of pandas may not read our pickled tables."""
    return f"elasdsl {PROGRAM_BUILD} with pandas {'.'.join(pd.__version__.split('.')[:2])}"


def _shipment(worker: Worker) -> _Shipment:
    """Return the worker packed for the cluster, without the status files, which travel one by one."""
    names = tuple(StatusFile(file.name, _sent_apart) for file in worker.registry.status_files)
    sent = evolve(worker, registry=evolve(worker.registry, status_files=names))
    return _Shipment(uuid.uuid4().hex, _versions(), _portable(sent))


class _PortablePickler(pickle.Pickler):
    """A pickler that sends paths as text. Linux cannot make a WindowsPath, nor Windows a PosixPath."""

    def reducer_override(self, value: object) -> Any:
        return (_path, (value.as_posix(),)) if isinstance(value, PurePath) else NotImplemented


def _path(text: str) -> Path:
    return Path(text)


def _portable(value: object) -> bytes:
    file = BytesIO()
    _PortablePickler(file).dump(value)
    return file.getvalue()


def _send(client: Any, value: object) -> Any:
    """Send a value to the cluster, and return its future.

    It goes as a task and is not scattered, because the scheduler keeps a task when a worker is lost.
    """
    with dask.config.set({"distributed.admin.large-graph-warning-threshold": "1 TB"}):
        return client.submit(_same, value, key=f"elasdsl-{uuid.uuid4().hex}")


def _same(value: object) -> object:
    return value


def _sent_apart() -> Statuses:
    raise AssertionError("a status file comes with its tasks")


@lru_cache(maxsize=1)
def _unpack(shipment: _Shipment) -> Worker:
    if shipment.version != _versions():
        raise ElasError(
            f"A worker has {_versions()}, and this computer has {shipment.version}.",
            "Install the same versions on both.",
        )
    worker: Worker = pickle.loads(shipment.worker)
    return worker


def _perform(shipment: _Shipment, statuses: bytes, pickled: bytes) -> tuple[bytes, bytes]:
    """Return the run's result, or else its error.

    We pickle the error ourselves, because it can hold a path.
    """
    task: Task = pickle.loads(pickled)
    try:
        with _one_at_a_time:
            worker = _unpack(shipment)
            if task.status_file not in worker.statuses:
                worker.statuses = {task.status_file: pickle.loads(statuses)}
            return worker.perform(task), b""
    except ElasError as error:
        return b"", _portable(error)
