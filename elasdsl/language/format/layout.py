"""Describes text with places where it may break, and fits it to a width (after Wadler's printer)."""

from collections.abc import Sequence
from math import inf
from typing import TypeAlias

from attrs import field, frozen

WIDTH = 100
INDENT = 4

Layout: TypeAlias = "str | Break | TrailingComment | BreakGroup | Nest | Sequence[Layout]"


@frozen
class Break:
    """A new line, or the text `unbroken` if its group fits on one line. With None, it always breaks."""

    unbroken: str | None = " "


NEW_LINE = Break(None)


@frozen
class TrailingComment:
    """Text at the end of a line, which never makes the line break."""

    text: str


@frozen
class BreakGroup:
    """A part whose own breaks are either all taken, or none if it fits on the line."""

    content: Layout
    width: float = field(init=False)

    @width.default
    def _width(self) -> float:
        return width(self.content)


@frozen
class Nest:
    """A part whose new lines are indented `by` more columns, or with None to the column where it starts."""

    content: Layout
    by: int | None = INDENT


def width(layout: Layout) -> float:
    """Return the columns that a layout takes on one line, or infinity if it must break."""
    match layout:
        case str():
            return len(layout)
        case Break(unbroken):
            return inf if unbroken is None else len(unbroken)
        case TrailingComment():
            return 0
        case BreakGroup():
            return layout.width
        case Nest(content):
            return width(content)
        case _:
            return sum(map(width, layout))


def render(layout: Layout, columns: float = WIDTH) -> str:
    """Return the text of a layout, with each group broken only if it does not fit in `columns`."""
    lines: list[list[str]] = [[]]
    column = 0
    # Each part that is still to be written has its indent, and whether it stands on one line.
    pending: list[tuple[Layout, int, bool]] = [(layout, 0, False)]
    while pending:
        part, indent, flat = pending.pop()
        match part:
            case str(text) | TrailingComment(text):
                lines[-1].append(text)
                column += len(text)
            case Break(str(unbroken)) if flat:
                pending.append((unbroken, indent, flat))
            case Break():
                lines.append([" " * indent])
                column = indent
            case BreakGroup(content):
                fits = flat or column + part.width + _until_break(pending) < columns + 1
                pending.append((content, indent, fits))
            case Nest(content, by):
                pending.append((content, column if by is None else indent + by, flat))
            case _:
                pending += [(item, indent, flat) for item in reversed(part)]
    return "\n".join("".join(line).rstrip() for line in lines)


def _until_break(pending: Sequence[tuple[Layout, int, bool]]) -> int:
    """Return the columns that must follow before the line can next break."""
    total = 0
    for layout, _, _ in reversed(pending):
        parts = [layout]
        while parts:
            part = parts.pop()
            match part:
                case Break() | TrailingComment():
                    return total
                case str():
                    total += len(part)
                case BreakGroup(content) | Nest(content):
                    parts.append(content)
                case _:
                    parts += reversed(part)
    return total
