"""What the commands print in the same way: errors, notices, tables, and paths to type."""

import os
import sys
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from elasdsl.errors import ElasError
from elasdsl.io.text import as_argument
from elasdsl.report.terminal import errors
from elasdsl.report.terminal.console import messages, results, show_lines
from elasdsl.study.watcher import COMPILING


def show_error(error: ElasError) -> None:
    """Print an error of any kind, with its hint."""
    show_lines(errors.error_lines(error))


def show_table(header: tuple[str, ...], rows: Iterable[tuple[str, ...]], words: int = 1) -> None:
    """Print a table, in which the first `words` columns hold text and the others numbers."""
    from elasdsl.analysis.tables import Grid
    from elasdsl.report.terminal.tables import grid_table

    results.print(grid_table(Grid(header, tuple(rows), words=words)))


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
    return as_argument(f".{os.sep}{path}" if str(path).startswith("-") else str(path))
