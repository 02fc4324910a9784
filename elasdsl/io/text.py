"""Plain text: decoding a file however it was saved, and writing numbers and arguments as they are typed."""

import codecs
import os
import re
import shlex
from contextlib import suppress
from pathlib import Path

from elasdsl.errors import ElasError

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_DOCUMENT_SIGNATURES = (
    (b"PK\x03\x04", "a Word or other office document"),
    (b"\xd0\xcf\x11\xe0", "a Word or other office document"),
    (b"{\\rtf", "Rich Text (RTF)"),
    (b"%PDF-", "a PDF"),
)
# The error handler "surrogateescape" turns a byte that is not UTF-8 into the code point 0xDC00 + byte.
_ESCAPED_BYTES_AS_WINDOWS_1252 = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)
}


def decode(raw: bytes, name: object = "this file") -> str:
    """Return the text of a file in UTF-8, UTF-16, UTF-32 or Windows-1252, with plain line ends.

    An office document or a PDF raises an ElasError, which calls the file `name`.
    """
    for signature, kind in _DOCUMENT_SIGNATURES:
        if raw.startswith(signature):
            hint = "Copy its text into a text editor such as Notepad, and save it from there as plain text."
            raise ElasError(f"{name} is saved as {kind}, not as plain text", hint)
    encoding = _encoding(raw)
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError:
        if encoding == "utf-8-sig":
            # Only the stray bytes are read as Windows-1252, since two programs may have written the file.
            text = raw.decode(encoding, "surrogateescape").translate(_ESCAPED_BYTES_AS_WINDOWS_1252)
        else:
            text = raw.decode(encoding, "replace")
    return plain_line_ends(text)


def hidden_ending(path: Path) -> str:
    """Return a hint if a missing file is there with an added extension that Windows hides, or else ""."""
    for ending in (".txt", ".rtf", ".docx"):
        with suppress(OSError, ValueError):
            if Path(f"{path}{ending}").is_file():
                remedy = "Rename it to" if ending == ".txt" else "Save it as plain text, and name it"
                return (
                    f"There is {path.name}{ending}: Windows may hide its last extension. "
                    f"{remedy} {path.name}."
                )
    return ""


def plain_line_ends(text: str) -> str:
    return text.replace("\r\n", "\n").replace("\r", "\n")


def number_text(number: float) -> str:
    """Return the shortest text that gives this number again. A whole number has no decimal point."""
    return repr(float(number)).removesuffix(".0")


def is_code_page(raw: bytes) -> bool:
    """Return whether the bytes are not valid Unicode, so that `decode` has to guess their letters."""
    try:
        raw.decode(_encoding(raw))
    except UnicodeDecodeError:
        return True
    return False


def _encoding(raw: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if raw.startswith(mark):
            return encoding
    # UTF-16 without a byte order mark has a zero byte beside the first letter.
    if raw[1:2] == b"\0":
        return "utf-16-le"
    return "utf-16-be" if raw[:1] == b"\0" else "utf-8-sig"


def split_outside_brackets(text: str) -> list[str]:
    """Return the parts between commas. A comma inside brackets or quotes belongs to its part."""
    values, depth = [""], 0
    for piece in re.findall(r'"[^"]*"|.', text):
        if piece in ("(", "["):
            depth += 1
        elif piece in (")", "]"):
            depth -= 1
        if piece == "," and not depth:
            values.append("")
        else:
            values[-1] += piece
    return [value.strip() for value in values]


def as_argument(text: str) -> str:
    """Return a text as it must stand in a command that the user is to type on this system."""
    if re.fullmatch(rf"[\w.:{re.escape(os.sep)}-]+", text):
        return text
    if os.name != "nt":
        return shlex.quote(text)
    doubled = text.replace('"', '""')
    return f'"{doubled}"'
