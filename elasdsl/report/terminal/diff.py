"""A diff on a terminal: the first policy on the left, the second on the right."""

import re
from collections.abc import Iterator
from itertools import zip_longest

from rich.console import Console, Group, RenderableType
from rich.padding import Padding
from rich.text import Text

from elasdsl.analysis.diff.view import DiffPane, DiffSection, DiffView, MarkedText
from elasdsl.report.terminal.tables import grid_table

_MARGIN = 2  # It holds a - or a +.
_GUTTER = 2
_WIDEST = 200  # On a wider terminal, the two sides would stand too far apart to compare.
# These spaces align the columns of a block. They are given up if room is short.
_ALIGNMENT = re.compile(r"(?<=\S) {2,}|\n {5,}")
_COLOURS = {
    "added": "green",
    "removed": "red",
    "changed": "yellow",
    "moved": "blue",
    "-": "red",
    "+": "green",
}


def draw(view: DiffView, console: Console) -> None:
    """Print a diff, section by section."""
    titles = [
        DiffPane((MarkedText(title, False),), place)
        for title, place in zip(view.titles, view.places, strict=True)
    ]
    console.print(_panes(titles[0], titles[1], console))
    for section in view.sections:
        console.print()
        console.print(Group(*_section(section, console)))
    console.print()
    console.print(view.verdict, style="bold")


def _section(section: DiffSection, console: Console) -> Iterator[RenderableType]:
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


def _panes(before: DiffPane | None, after: DiffPane | None, console: Console) -> Text:
    """Return two panes side by side. One that stands alone may take the whole width."""
    half = max((min(console.width, _WIDEST) - _GUTTER) // 2, 4 * _MARGIN)
    roomy = (before and after) or all(_fits(pane, half) for pane in (before, after) if pane)
    width, offset = (half, half + _GUTTER) if roomy else (max(console.width, half), 0)
    left, right = _lines("-", before, width, console), _lines("+", after, width, console)
    rows = list(zip_longest(left, right, fillvalue=Text()))
    first, second = (Text(f"{' ' * _MARGIN}{pane.place}" if pane else "", "dim") for pane in (before, after))
    rows.append((first, second))
    return Text("\n").join(_beside(*sides, offset, console.width) for sides in rows)


def _beside(left: Text, right: Text, offset: int, width: int) -> Text:
    """Return two texts on one line, the right one at `offset`.

    If it is too long for that, it moves left or down, so that a file's name stays whole.
    """
    start = max(min(offset, width - right.cell_len), 0)
    if not right:
        return left
    if start < left.cell_len:
        return Text.assemble(left, "\n", " " * start, right)
    return Text.assemble(left, " " * (start - left.cell_len), right)


def _fits(pane: DiffPane, width: int) -> bool:
    lines = "".join(piece.text for piece in pane.pieces).split("\n")
    return max(map(len, lines)) <= width - _MARGIN


def _lines(sign: str, pane: DiffPane | None, width: int, console: Console) -> list[Text]:
    """Return the wrapped lines of a pane, with its sign in the margin and its changed words marked."""
    if pane is None:
        return []
    text, fits = Text(), _fits(pane, width)
    for piece in pane.pieces:
        words = piece.text if fits else _ALIGNMENT.sub(" ", piece.text)
        text.append(words, f"bold reverse {_COLOURS[sign]}" if piece.changed else None)
    lines: list[Text] = []
    for paragraph in text.split("\n"):
        hang = 2 * (len(paragraph) - len(paragraph.plain.lstrip()))  # A rule's further lines stand deeper.
        for line in _wrapped(paragraph, width - _MARGIN, min(hang, width // 4), console):
            lines.append(Text.assemble((("" if lines else sign).ljust(_MARGIN), _COLOURS[sign]), line))
            if line.spans and console.color_system is None:
                lines.append(_pointers(line))
    return lines


def _pointers(line: Text) -> Text:
    """Return a line that points at the changed words, for a terminal that cannot highlight them."""
    marked = {column for span in line.spans for column in range(span.start, span.end)}
    columns = range(-_MARGIN, max(marked, default=0) + 1)
    return Text("".join("^" if column in marked else " " for column in columns))


def _wrapped(text: Text, width: int, hang: int, console: Console) -> Iterator[Text]:
    """Yield the lines of a text. All but the first are set in by `hang`."""
    lines = text.wrap(console, width if text.cell_len <= width else width - hang, overflow="fold")
    for line in lines:
        line.rstrip()
        yield line if line is lines[0] else Text.assemble(" " * hang, line)
