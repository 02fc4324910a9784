"""Files in the user's cache. A file that is damaged, absent or cannot be written only costs time."""

from collections.abc import Callable
from contextlib import suppress
from hashlib import sha256
from pathlib import Path

_MAX_FILES = 1000  # A folder with more than this loses its oldest files, until half as many are left.


def cached(folder: Path | None, key: str, make: Callable[[], bytes]) -> bytes:
    """Return the bytes that are stored under `key`, or else call `make` and store what it returns.

    The key must contain everything that the result depends on. Several processes may ask at once.
    """
    if folder is None:
        return make()
    path = folder / sha256(key.encode()).hexdigest()
    with suppress(OSError):
        checksum, _, contents = path.read_bytes().partition(b"\n")
        if checksum == _checksum(contents):
            return contents
    contents = make()
    with suppress(OSError):
        folder.mkdir(mode=0o700, exist_ok=True)  # Nobody else may put code there, whatever the umask.
        # The checksum gives away a file that is half written. So it needs no renaming, which Windows forbids
        # while a virus scanner reads the new file.
        path.write_bytes(_checksum(contents) + b"\n" + contents)
        _delete_oldest_files(folder)
    return contents


def _checksum(contents: bytes) -> bytes:
    return sha256(contents).hexdigest().encode()


def _delete_oldest_files(folder: Path) -> None:
    files = list(folder.iterdir())
    if len(files) > _MAX_FILES:
        newest_first = sorted(files, key=lambda file: file.stat().st_mtime, reverse=True)
        for file in newest_first[_MAX_FILES // 2 :]:
            file.unlink()
