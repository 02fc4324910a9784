"""Finds the policy files to format, and rewrites one without harm."""

import os
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from elasdsl.errors import ElasError
from elasdsl.io.folders import is_litter, write_whole, writing
from elasdsl.io.text import decode, plain_line_ends

_ENCODINGS = ("utf-8", "cp1252", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be")
_BYTE_ORDER_MARK = "\ufeff"


def policy_files(paths: Iterable[Path]) -> list[Path]:
    """Return the files named, and the .elas files anywhere under the folders named."""
    found: list[Path] = []
    for path in paths:
        if os.path.isdir(path):  # noqa: PTH112 (unlike Path, it takes a name that no file can have)
            inside = [file for file in sorted(path.rglob("*.elas")) if file.is_file() and not is_litter(file)]
            if not inside:
                raise ElasError(f"{path} holds no .elas file", "Name a policy's file or folder.")
            found += inside
        elif os.path.isfile(path):  # noqa: PTH113
            found.append(path)
        else:
            raise ElasError(f"there is no file or folder {path}", "Name a policy's file or folder.")
    return list(dict.fromkeys(found))


def rewrite(path: Path, text: str) -> None:
    """Replace a file's text, whole or not at all, keeping its encoding, line ends and permissions."""
    target = path.resolve()  # Writing to the target keeps a link a link.
    with writing(path):
        try:
            # The file is opened for writing as a test, because os.access ignores Windows' access lists.
            with target.open("r+b") as file:
                raw = _encoded_like(file.read(), text)
        except PermissionError:
            hint = "Make it writable, close the program that holds it, or format a copy."
            raise ElasError(f"{path} is read-only", hint) from None
        if raw is None:
            raise ElasError(f"{path} has characters that could be lost", "Save it as UTF-8 first.")
        write_whole(target, raw)


def _encoded_like(old: bytes, text: str) -> bytes | None:
    """Return the text with the old file's encoding and line ends, or None if no encoding fits both."""
    for encoding in _ENCODINGS:
        with suppress(UnicodeError):
            was = old.decode(encoding)
            if plain_line_ends(was.removeprefix(_BYTE_ORDER_MARK)) == decode(old):
                lines = text.replace("\n", "\r\n") if "\r\n" in was else text
                mark = _BYTE_ORDER_MARK if was.startswith(_BYTE_ORDER_MARK) else ""
                return (mark + lines).encode(encoding)
    return None
