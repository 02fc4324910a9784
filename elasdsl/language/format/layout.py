"""Text with places where it may break, and how it is fitted to a width (after Wadler's printer)."""

from collections.abc import Sequence
from math import inf
from typing import TypeAlias

from attrs import field, frozen

WIDTH = 100
INDENT = 4

Layout: TypeAlias = "str | Break | Remark | Group | Nest | Sequence[Layout]"


@frozen
class Break:
    """A new line, or `unbroken` if its group fits on one. None always breaks."""

    unbroken: str | None = " "


NEW_LINE = Break(None)


@frozen
class Remark:
    """Text at the end of a line, which never makes the line break."""

    text: str


@frozen
class Group:
    """Either all of its own breaks are taken, or none."""

    content: Layout
    width: float = field(init=False)

    @width.default
    def _width(self) -> float:
        return width(self.content)


@frozen
class Nest:
    """Lines within are indented further, or with None to the column at which it starts."""

    content: Layout
    by: int | None = INDENT


def width(layout: Layout) -> float:
    """The columns that it takes on one line; infinite if it cannot stand on one."""
    match layout:
        case str():
            return len(layout)
        case Break(unbroken):
            return inf if unbroken is None else len(unbroken)
        case Remark():
            return 0
        case Group():
            return layout.width
        case Nest(content):
            return width(content)
        case _:
            return sum(map(width, layout))


def render(layout: Layout, columns: float = WIDTH) -> str:
    lines: list[list[str]] = [[]]
    column = 0
    pending: list[tuple[Layout, int, bool]] = [(layout, 0, False)]  # with its indent, and if on one line
    while pending:
        part, indent, flat = pending.pop()
        match part:
            case str(text) | Remark(text):
                lines[-1].append(text)
                column += len(text)
            case Break(str(unbroken)) if flat:
                pending.append((unbroken, indent, flat))
            case Break():
                lines.append([" " * indent])
                column = indent
            case Group(content):
                fits = flat or column + part.width + _until_break(pending) < columns + 1
                pending.append((content, indent, fits))
            case Nest(content, by):
                pending.append((content, column if by is None else indent + by, flat))
            case _:
                pending += [(item, indent, flat) for item in reversed(part)]
    return "\n".join("".join(line).rstrip() for line in lines)


def _until_break(pending: Sequence[tuple[Layout, int, bool]]) -> int:
    """The columns that must follow before the line can next break."""
    total = 0
    for layout, _, _ in reversed(pending):
        parts = [layout]
        while parts:
            match part := parts.pop():
                case Break() | Remark():
                    return total
                case str():
                    total += len(part)
                case Group(content) | Nest(content):
                    parts.append(content)
                case _:
                    parts += reversed(part)
    return total
