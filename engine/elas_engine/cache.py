"""Files in the user's cache. One that is damaged, absent or cannot be written only costs time."""

from contextlib import suppress
from hashlib import sha256
from pathlib import Path
from secrets import token_hex


def read_cached(path: Path) -> bytes | None:
    with suppress(OSError):
        checksum, _, contents = path.read_bytes().partition(b"\n")
        if checksum == _checksum(contents):
            return contents
    return None


def write_cached(path: Path, contents: bytes) -> None:
    """Several processes may do this at once."""
    part = path.with_name(f"{token_hex(8)}.part")
    with suppress(OSError):
        try:
            path.parent.mkdir(exist_ok=True)
            part.write_bytes(_checksum(contents) + b"\n" + contents)
            part.replace(path)
        finally:
            part.unlink(missing_ok=True)


def _checksum(contents: bytes) -> bytes:
    return sha256(contents).hexdigest().encode()
