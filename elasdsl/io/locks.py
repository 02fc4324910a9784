"""A lock that lets only one command at a time write to a folder."""

import errno
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from elasdsl.errors import ElasError

# Only these errors mean that another command holds the lock. A drive that has no locks gives one of many
# others, and commands go ahead there without one. Wine gives no error number at all, which shows as 0.
_HELD_BY_ANOTHER = (errno.EAGAIN, errno.EACCES, errno.EDEADLK, 0)


def lock_path(path: Path) -> Path:
    """Return the path of a folder's lock file, which lies beside the folder."""
    target = path.resolve()
    return target.parent / f".{target.name}.lock"


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """Hold the lock of a folder, or raise an ElasError if another command holds it.

    The operating system keeps the lock, so it ends with the process, even if that is killed.
    """
    lock = lock_path(path)
    with lock.open("ab") as file:
        if not (_try_to_lock(file) and _is_still_at(file, lock)):
            raise ElasError(
                f"Another elasdsl command is writing to {path}.",
                "Wait until it has finished, or choose another folder with --out.",
            )
        try:
            yield
        finally:
            if sys.platform == "win32":
                file.close()  # Windows cannot delete a file that is open.
            with suppress(OSError):
                lock.unlink()


def _try_to_lock(file: BinaryIO) -> bool:
    """Lock an open file without waiting, and return whether we may go ahead."""
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        return error.errno not in _HELD_BY_ANOTHER
    return True


def _is_still_at(file: BinaryIO, path: Path) -> bool:
    """Return whether the open file is still at `path`. The last holder may have deleted it meanwhile."""
    if sys.platform == "win32":  # An open file cannot be deleted, and some drives give files no fixed number.
        return True
    try:
        return os.path.samestat(os.fstat(file.fileno()), path.stat())
    except FileNotFoundError:
        return False
