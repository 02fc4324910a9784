"""What the commands print besides their results: errors, notices, and paths to type."""

import os
import re
import shlex
import sys
from contextlib import suppress
from pathlib import Path

from rich.text import Text

from elasdsl.errors import ElasError
from elasdsl.report.terminal import errors
from elasdsl.report.terminal.console import messages, show_lines
from elasdsl.study.watcher import COMPILING


def show_error(error: ElasError) -> None:
    """Print an error of any kind, with its hint."""
    from elasdsl.language.diagnostics import PolicyError
    from elasdsl.registry.problems import DataError

    if isinstance(error, PolicyError):
        for position, diagnostic in enumerate(error.diagnostics):
            if position > 0:
                show_lines([Text()])
            show_lines(errors.diagnostic_lines(diagnostic))
    elif isinstance(error, DataError):
        show_lines(errors.problem_lines(error.problems))
    else:
        show_lines([errors.headline("error", str(error))])
        if error.hint:
            show_lines([errors.hint_line(error.hint)])


def drop_unwritable_output() -> None:
    """Close any stream that cannot be written to, such as a pipe whose reader has gone.

    Otherwise Python would try again as it exits, print the error, and change the exit status.
    """
    for stream in filter(None, (sys.stdout, sys.stderr)):
        try:
            stream.flush()
        except OSError:
            with suppress(OSError):
                stream.close()


def announce_compiling() -> None:
    messages.print(COMPILING, soft_wrap=True)


def as_typed(path: Path) -> str:
    """Return a path as it must stand in a command that the user is to type."""
    text = f".{os.sep}{path}" if str(path).startswith("-") else str(path)
    if re.fullmatch(rf"[\w.:{re.escape(os.sep)}-]+", text):
        return text
    return f'"{text}"' if os.name == "nt" else shlex.quote(text)
