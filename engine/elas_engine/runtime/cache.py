"""Files in the user's cache. One that is damaged, absent or cannot be written only costs time."""

from collections.abc import Callable
from contextlib import suppress
from hashlib import sha256
from os import urandom
from pathlib import Path

_KEPT = 1000  # files in one folder


def cached(folder: Path | None, source: str, make: Callable[[], bytes]) -> bytes:
    """What `make` gives, which must depend on `source` alone. Several processes may ask at once."""
    if folder is None:
        return make()
    path = folder / sha256(source.encode()).hexdigest()
    with suppress(OSError):
        checksum, _, kept = path.read_bytes().partition(b"\n")
        if checksum == _checksum(kept):
            return kept
    made, part = make(), folder / f"{urandom(8).hex()}.part"
    with suppress(OSError):
        folder.mkdir(exist_ok=True)
        try:
            part.write_bytes(_checksum(made) + b"\n" + made)
            part.replace(path)
        finally:
            part.unlink(missing_ok=True)
        if len(files := list(folder.iterdir())) > _KEPT:
            for old in sorted(files, key=lambda file: file.stat().st_mtime)[: -_KEPT // 2]:
                old.unlink()
    return made


def _checksum(contents: bytes) -> bytes:
    return sha256(contents).hexdigest().encode()
