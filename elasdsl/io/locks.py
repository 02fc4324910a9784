"""One command at a time writes to a folder."""

import errno
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from elasdsl.errors import ElasError

_NO_LOCKS = (errno.ENOLCK, errno.ENOSYS, errno.ENOTSUP, errno.EOPNOTSUPP)  # as on some network drives


def lock_path(path: Path) -> Path:
    target = path.resolve()
    return target.parent / f".{target.name}.lock"


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """The system holds the lock, so it ends with the process, even one that is killed."""
    lock = lock_path(path)
    with lock.open("ab") as file:
        if not (_take(file) and _is_at(file, lock)):
            raise ElasError(
                f"Another elasdsl command is writing to {path}.",
                "Wait until it has finished, or choose another folder with --out.",
            )
        try:
            yield
        finally:
            if sys.platform == "win32":
                file.close()  # there, nobody can delete a file that anyone has open
            with suppress(OSError):
                lock.unlink()


def _take(file: BinaryIO) -> bool:
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        return error.errno in _NO_LOCKS
    return True


def _is_at(file: BinaryIO, path: Path) -> bool:
    """The last holder may have deleted the file since we opened it."""
    try:
        return os.path.samestat(os.fstat(file.fileno()), path.stat())
    except FileNotFoundError:
        return False
