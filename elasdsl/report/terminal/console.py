"""The two streams. Results go to standard output, and progress and messages to standard error."""

import os
import sys
from collections.abc import Iterable
from io import TextIOWrapper

from rich.console import Console
from rich.text import Text

# Windows gives a redirected stream a code page, which lacks signs that policies and messages use.
for _stream in (sys.stdout, sys.stderr):
    if isinstance(_stream, TextIOWrapper):
        _stream.reconfigure(encoding="utf-8", errors="backslashreplace")


def _console(stderr: bool) -> Console:
    """Return a console without markup, so that a user's text is never taken for it."""
    # Rich takes a redirected stream on Windows for an old console, and makes it one column narrower.
    legacy = None if os.isatty(2 if stderr else 1) else False
    return Console(stderr=stderr, markup=False, highlight=False, emoji=False, legacy_windows=legacy)


results = _console(stderr=False)
messages = _console(stderr=True)


def show_lines(lines: Iterable[Text], console: Console = messages) -> None:
    """Print lines without wrapping them, so that a mark stays under what it marks and a path stays whole."""
    for line in lines:
        console.print(line, soft_wrap=True)


def printable(text: str) -> str:
    """Return a user's text with nothing in it that a terminal would obey or hide."""
    return "".join(map(_printable_character, text))


def _printable_character(character: str) -> str:
    if character.isprintable() or character == "\n":
        return character
    return " " if character.isspace() else "�"
