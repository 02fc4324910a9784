"""A diff on a terminal: the first policy on the left, the second on the right."""

import re
from collections.abc import Iterator
from itertools import zip_longest

from rich.console import Console, Group, RenderableType
from rich.padding import Padding
from rich.text import Text

from elasdsl.analysis.diff.view import Pane, Piece, Section, View
from elasdsl.report.terminal.tables import grid_table

_MARGIN = 2  # for a - or a +
_GUTTER = 2
_WIDEST = 200  # beyond it the two sides would stand too far apart to compare
_ALIGNMENT = re.compile(r"(?<=\S) {2,}|\n {5,}")  # of a block's columns, given up if room is short
_COLOURS = {
    "added": "green",
    "removed": "red",
    "changed": "yellow",
    "moved": "blue",
    "-": "red",
    "+": "green",
}


def draw(view: View, console: Console) -> None:
    titles = [Pane((Piece(t, False),), place) for t, place in zip(view.titles, view.places, strict=True)]
    console.print(_panes(titles[0], titles[1], console))
    for section in view.sections:
        console.print()
        console.print(Group(*_section(section, console)))
    console.print()
    console.print(view.verdict, style="bold")


def _section(section: Section, console: Console) -> Iterator[RenderableType]:
    action = (f"{section.action} ", _COLOURS[section.action]) if section.action else ""
    yield Text.assemble(action, section.heading, style="bold")
    if section.action:
        yield _panes(section.before, section.after, console)
    for note in section.notes:
        yield _indented(Text(note))
    for grid in section.grids:
        if not section.action and section.notes:
            yield ""
        if grid.title:
            yield _indented(Text(grid.title, "bold"))
        if grid.note:
            yield _indented(Text(grid.note))
        yield _indented(grid_table(grid))


def _indented(part: RenderableType) -> Padding:
    return Padding(part, (0, 0, 0, _MARGIN), expand=False)


def _panes(before: Pane | None, after: Pane | None, console: Console) -> Text:
    """Side by side. One that stands alone may take the whole width."""
    half = max((min(console.width, _WIDEST) - _GUTTER) // 2, 4 * _MARGIN)
    roomy = (before and after) or all(_fits(pane, half) for pane in (before, after) if pane)
    width, offset = (half, half + _GUTTER) if roomy else (max(console.width, half), 0)
    left, right = (_lines(*side, width, console) for side in (("-", before), ("+", after)))
    rows = list(zip_longest(left, right, fillvalue=Text()))
    first, second = (Text(f"{' ' * _MARGIN}{p.place}" if p else "", "dim") for p in (before, after))
    rows.append((first, second))
    return Text("\n").join(_beside(a, b, offset, console.width) for a, b in rows)


def _beside(left: Text, right: Text, offset: int, width: int) -> Text:
    """What is too long for the right side moves left, or down, so that a file's name stays whole."""
    start = max(min(offset, width - right.cell_len), 0)
    if not right:
        return left
    if start < left.cell_len:
        return Text.assemble(left, "\n", " " * start, right)
    return Text.assemble(left, " " * (start - left.cell_len), right)


def _fits(pane: Pane, width: int) -> bool:
    lines = "".join(piece.text for piece in pane.pieces).split("\n")
    return max(map(len, lines)) <= width - _MARGIN


def _lines(sign: str, pane: Pane | None, width: int, console: Console) -> list[Text]:
    if pane is None:
        return []
    text, fits = Text(), _fits(pane, width)
    for piece in pane.pieces:
        words = piece.text if fits else _ALIGNMENT.sub(" ", piece.text)
        text.append(words, f"bold reverse {_COLOURS[sign]}" if piece.changed else None)
    lines: list[Text] = []
    for paragraph in text.split("\n"):
        hang = 2 * (len(paragraph) - len(paragraph.plain.lstrip()))  # a rule's further lines stand deeper
        for line in _wrapped(paragraph, width - _MARGIN, min(hang, width // 4), console):
            lines.append(Text.assemble((("" if lines else sign).ljust(_MARGIN), _COLOURS[sign]), line))
            if line.spans and console.color_system is None:  # no styles, so point at the changed words
                marked = {at for span in line.spans for at in range(span.start, span.end)}
                lines.append(
                    Text("".join(" ^"[at in marked] for at in range(-_MARGIN, max(marked, default=0) + 1)))
                )
    return lines


def _wrapped(text: Text, width: int, hang: int, console: Console) -> Iterator[Text]:
    lines = text.wrap(console, width if text.cell_len <= width else width - hang, overflow="fold")
    for line in lines:
        line.rstrip()
        yield line if line is lines[0] else Text.assemble(" " * hang, line)
