"""How a fault in a policy or in data is shown."""

from collections.abc import Iterable, Iterator
from itertools import groupby
from typing import TYPE_CHECKING

from rich.cells import cell_len
from rich.text import Text

if TYPE_CHECKING:
    from elasdsl.language.diagnostics import Diagnostic
    from elasdsl.language.source import Span
    from elasdsl.registry.problems import Problem

_STYLES = {"error": "bold red", "warning": "bold yellow", "note": "bold blue"}
_LONGEST = 2_000  # characters of a message, which may quote a name of any length
_CONTEXT = 100  # characters of a long line shown on either side of where a mark starts


def headline(severity: str, message: str, code: str = "") -> Text:
    message = (
        message if len(message) <= _LONGEST else f"{message[: _LONGEST // 2]} … {message[-_LONGEST // 2 :]}"
    )
    return Text.assemble(
        (f"{severity}{f'[{code}]' if code else ''}: ", _STYLES[severity]), printable(message)
    )


def hint_line(hint: str) -> Text:
    return Text.assemble(("  hint: ", "cyan"), printable(hint))


def diagnostic_lines(diagnostic: "Diagnostic") -> Iterator[Text]:
    severity = diagnostic.severity
    yield headline(severity, diagnostic.message, diagnostic.code)
    yield from _excerpt(diagnostic.span, "", "^", _STYLES[severity])
    for label, span in diagnostic.related:
        yield from _excerpt(span, label, "-", "blue")
    yield from (Text(f"  {printable(line)}") for line in diagnostic.details)
    yield hint_line(diagnostic.hint)


def _excerpt(span: "Span", label: str, mark: str, style: str) -> Iterator[Text]:
    """The first line of a span, with the span marked."""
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
    """Errors before warnings, and within each a file's problems together."""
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
            shown = f'"{value}"' if value else "empty" if problem.column else ""
            yield Text(
                printable(f"    line{'s' * (len(lines) > 1)} {', '.join(lines)}{shown and ': '}{shown}")
            )
        if problem.cells and (more := problem.count - len(problem.cells)) > 0:
            yield Text(f"    and {more:,} more", "dim")
        if problem.hint:
            yield hint_line(problem.hint)


def printable(text: str) -> str:
    """A user's text, with nothing in it that a terminal would obey or hide."""
    return "".join(c if c.isprintable() or c == "\n" else " " if c.isspace() else "�" for c in text)
