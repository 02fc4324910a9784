"""The two streams: results go to standard output, progress and messages to standard error."""

import os
import re
import shlex
import sys
from collections.abc import Iterable
from contextlib import suppress
from io import TextIOWrapper
from pathlib import Path

from rich.console import Console
from rich.text import Text

from elasdsl.errors import ElasError
from elasdsl.report.terminal import faults
from elasdsl.study.options import COMPILING

# Windows gives a redirected stream a code page, which lacks signs that policies and messages use.
for _stream in (sys.stdout, sys.stderr):
    if isinstance(_stream, TextIOWrapper):
        _stream.reconfigure(encoding="utf-8", errors="backslashreplace")


def _console(stderr: bool) -> Console:
    """Markup is off, so that a user's text is never taken for it."""
    # Rich takes a redirected stream on Windows for an old console, and makes it one column narrower.
    legacy = None if os.isatty(2 if stderr else 1) else False
    return Console(stderr=stderr, markup=False, highlight=False, emoji=False, legacy_windows=legacy)


results, messages = _console(stderr=False), _console(stderr=True)


def show_lines(lines: Iterable[Text], console: Console = messages) -> None:
    """Lines are never wrapped, so that a mark stays under what it marks."""
    for line in lines:
        console.print(line, soft_wrap=True)


def show_error(error: ElasError) -> None:
    from elasdsl.language.diagnostics import PolicyError
    from elasdsl.registry.problems import DataError

    if isinstance(error, PolicyError):
        for position, diagnostic in enumerate(error.diagnostics):
            show_lines([*[Text()] * bool(position), *faults.diagnostic_lines(diagnostic)])
    elif isinstance(error, DataError):
        show_lines(faults.problem_lines(error.problems))
    else:
        show_lines([faults.headline("error", str(error))])
        show_lines([faults.hint_line(error.hint)] if error.hint else [])


def drop_unwritable_output() -> None:
    """Python would try again as it exits, print the error, and change the exit status."""
    for stream in filter(None, (sys.stdout, sys.stderr)):
        try:
            stream.flush()
        except OSError:
            with suppress(OSError):
                stream.close()


def announce_compiling() -> None:
    messages.print(COMPILING, soft_wrap=True)


def as_typed(path: Path) -> str:
    """A path, as it must stand in a command that the user is to type."""
    text = f".{os.sep}{path}" if str(path).startswith("-") else str(path)
    if re.fullmatch(rf"[\w.:{re.escape(os.sep)}-]+", text):
        return text
    return f'"{text}"' if os.name == "nt" else shlex.quote(text)
