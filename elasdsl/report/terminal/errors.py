"""The lines that show an error or a warning about a policy or about data."""

from collections.abc import Iterable, Iterator
from itertools import groupby
from typing import TYPE_CHECKING

from rich.cells import cell_len
from rich.text import Text

from elasdsl.errors import ElasError
from elasdsl.report.terminal.console import printable

if TYPE_CHECKING:
    from elasdsl.language.diagnostics import Diagnostic
    from elasdsl.language.source import Span
    from elasdsl.registry.problems import Problem

_STYLES = {"error": "bold red", "warning": "bold yellow", "note": "bold blue"}
_LONGEST = 2_000  # A message may quote a name of any length, so it is cut to this many characters.
_CONTEXT = 100  # A long line shows at most this many characters on either side of where a mark starts.


def headline(severity: str, message: str, code: str = "") -> Text:
    """Return the first line of an error or a warning."""
    if len(message) > _LONGEST:
        message = f"{message[: _LONGEST // 2]} … {message[-_LONGEST // 2 :]}"
    label = f"{severity}[{code}]" if code else severity
    return Text.assemble((f"{label}: ", _STYLES[severity]), printable(message))


def hint_line(hint: str) -> Text:
    return Text.assemble(("  hint: ", "cyan"), printable(hint))


def error_lines(error: ElasError) -> Iterator[Text]:
    """Yield an error of any kind, with its hint."""
    from elasdsl.language.diagnostics import PolicyError
    from elasdsl.registry.problems import DataError

    if isinstance(error, PolicyError):
        for position, diagnostic in enumerate(error.diagnostics):
            if position > 0:
                yield Text()
            yield from diagnostic_lines(diagnostic)
    elif isinstance(error, DataError):
        yield from problem_lines(error.problems)
    else:
        yield headline("error", str(error))
        if error.hint:
            yield hint_line(error.hint)


def diagnostic_lines(diagnostic: "Diagnostic") -> Iterator[Text]:
    """Yield a diagnostic: its message, the marked text that it is about, and its hint."""
    severity = diagnostic.severity
    yield headline(severity, diagnostic.message, diagnostic.code)
    yield from _excerpt(diagnostic.span, "", "^", _STYLES[severity])
    for label, span in diagnostic.related:
        yield from _excerpt(span, label, "-", "blue")
    yield from (Text(f"  {printable(line)}") for line in diagnostic.details)
    yield hint_line(diagnostic.hint)


def _excerpt(span: "Span", label: str, mark: str, style: str) -> Iterator[Text]:
    """Yield the place of a span, and its first line with the span marked."""
    yield Text.assemble(
        (printable(f"  {span}:{span.column}"), "dim"), printable(f": {label}" if label else "")
    )
    text, start = span.source.text, span.start
    before = text[start - span.column + 1 : start]
    after = text[start : start + _CONTEXT + 1].partition("\n")[0]
    if not (before + after).strip():
        return
    before = printable(before if len(before) <= _CONTEXT else "…" + before[-_CONTEXT // 2 :])
    after = after if len(after) <= _CONTEXT else after[:_CONTEXT] + "…"
    marks = mark * max(1, cell_len(printable(after[: span.end - start].rstrip())))
    gutter = f"{span.line:>5} | "
    yield Text.assemble((gutter, "dim"), (before + printable(after)).rstrip())
    yield Text.assemble(("| ".rjust(len(gutter)), "dim"), " " * cell_len(before), (marks, style))


def problem_lines(problems: Iterable["Problem"]) -> Iterator[Text]:
    """Yield the problems, with errors before warnings, and within those each file's together."""
    ordered = sorted(problems, key=lambda problem: (not problem.fatal, problem.file))
    for position, problem in enumerate(ordered):
        if position:
            yield Text()
        yield headline("error" if problem.fatal else "warning", problem.message)
        place = ", ".join(filter(None, [problem.file, problem.column and f"column {problem.column}"]))
        if place:
            yield Text(f"  {printable(place)}", "dim")
        for value, cells in groupby(problem.cells, lambda cell: cell.value):
            lines = [str(cell.line) for cell in cells]
            where = f"{'lines' if len(lines) > 1 else 'line'} {', '.join(lines)}"
            if value:
                where += f': "{value}"'
            elif problem.column:
                where += ": empty"
            yield Text(printable(f"    {where}"))
        more = problem.count - len(problem.cells)
        if problem.cells and more > 0:
            yield Text(f"    and {more:,} more", "dim")
        if problem.hint:
            yield hint_line(problem.hint)
