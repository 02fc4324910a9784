"""A diff on a terminal: the first policy on the left, the second on the right."""

import re
from collections.abc import Iterator, Sequence
from itertools import zip_longest

from rich.console import Console
from rich.text import Text

from elasdsl.analysis.diff import Diff
from elasdsl.analysis.diff.view.chapters import RULES_ONLY, view
from elasdsl.analysis.diff.view.lists import list_chapters
from elasdsl.analysis.diff.view.options import UNCHANGED, OptionsTable, options_table
from elasdsl.analysis.diff.view.panes import DiffPane, PanePair
from elasdsl.analysis.diff.view.sections import DiffChapter, DiffSection, OrderExhibit
from elasdsl.analysis.tables import Grid
from elasdsl.report.terminal.console import printable
from elasdsl.report.terminal.tables import grid_table

_MARGIN = 2  # It holds a - or a +.
_GUTTER = 2
_WIDEST = 200  # On a wider terminal, the two sides would stand too far apart to compare.
_WIDEST_PROSE = 120
_NARROWEST_OPTION = 12
# These spaces align the columns of a block. They are given up if room is short.
_ALIGNMENT = re.compile(r"(?<=\S) {2,}|\n {5,}")
_FOLDERS = re.compile(r".*[/\\]")
_COLOURS = {
    "added": "green",
    "removed": "red",
    "changed": "yellow",
    "moved": "blue",
    "-": "red",
    "+": "green",
}


def draw_diffs(diffs: Sequence[Diff], console: Console) -> None:
    """Print one diff in full, or several from one baseline as a table."""
    drawer = _DiffDrawer(console)
    lines = drawer.whole(diffs[0]) if len(diffs) == 1 else drawer.several(diffs)
    console.print(Text("\n").join(lines), soft_wrap=True)


class _DiffDrawer:
    """A drawer turns the parts of a diff into lines that fit a console."""

    def __init__(self, console: Console) -> None:
        self._console = console
        self._width = min(console.width, _WIDEST)
        self._half = max((self._width - _GUTTER) // 2, 4 * _MARGIN)
        self._has_explained_marks = False

    def whole(self, diff: Diff) -> Iterator[Text]:
        """Yield the lines of one diff."""
        shown = view(diff)
        yield from self._panes(shown.titles)
        for intention in shown.intentions:
            yield Text()
            yield from self._prose(intention, "italic", indent=0)
        for chapter in shown.chapters:
            yield from self._chapter(chapter)
        yield Text()
        if not diff.same:
            yield from self._prose(RULES_ONLY, indent=0)
        yield from self._prose(shown.verdict, "bold", indent=0)

    def several(self, diffs: Sequence[Diff]) -> Iterator[Text]:
        """Yield the table of several options, and then what the data say of each."""
        table = options_table(diffs)
        if table.rows:
            yield from self._options(table)
        for diff in diffs:
            for chapter in list_chapters(diff):
                yield from self._chapter(
                    DiffChapter(f"{diff.after.title}: {chapter.heading}", chapter.sections)
                )
        yield Text()
        closing = "For one option's side effects and scores, give `diff` that option and the first policy."
        yield from self._prose(
            "The policies are the same." if all(diff.same for diff in diffs) else closing, indent=0
        )

    def _chapter(self, chapter: DiffChapter) -> Iterator[Text]:
        yield Text()
        yield from self._prose(chapter.heading, "bold", indent=0)
        yield Text("=" * min(len(chapter.heading), self._width), "dim")
        for position, section in enumerate(chapter.sections):
            if position and not chapter.is_list:
                yield Text()
            yield from self._section(section)

    def _section(self, section: DiffSection) -> Iterator[Text]:
        yield from self._prose(section.heading, f"bold {_COLOURS.get(section.action, '')}", indent=0)
        yield from self._prose(section.comment and f"“{section.comment}”", "italic")
        for note in (*section.notes, *section.example):
            yield from self._prose(note, hang=_MARGIN)
        for order in section.orders:
            yield Text()
            yield from self._order(order)
        for note in section.order_notes:
            yield from self._prose(note, hang=_MARGIN)
        for pair in section.written:
            yield Text()
            yield from self._panes(pair)
        for exhibit in section.points:
            yield Text()
            yield from self._prose(exhibit.caption, "bold")
            for note in exhibit.notes:
                yield from self._prose(note)
            if exhibit.written:
                yield from self._panes(exhibit.written)
            yield from self._grid(exhibit.grid)
        for grid in section.grids:
            yield Text()
            yield from self._grid(grid)

    def _prose(self, words: str, style: str = "", indent: int = _MARGIN, hang: int = 0) -> Iterator[Text]:
        width = min(self._width, _WIDEST_PROSE) - indent
        for paragraph in printable(words).splitlines():
            for line in self._wrapped(Text(paragraph, style), width, hang):
                yield Text.assemble(" " * indent, line)

    def _grid(self, grid: Grid) -> Iterator[Text]:
        yield from self._prose(grid.title, "bold")
        yield from self._prose(grid.note)
        options = self._console.options.update_width(self._width - _MARGIN)
        for segments in self._console.render_lines(grid_table(grid), options, pad=False):
            line = Text.assemble(
                " " * _MARGIN, *((segment.text, segment.style or "") for segment in segments)
            )
            line.rstrip()
            yield line

    def _order(self, order: OrderExhibit) -> Iterator[Text]:
        yield from self._prose(order.caption)
        yield from self._columns([[Text("  before", "dim")], [Text("  after", "dim")]], self._half)
        for row in order.numbered_rows():
            sides = [
                self._signed(sign if cell.mark else "", Text(cell.text, _COLOURS.get(cell.mark, "")), hang=3)
                for sign, cell in zip("-+", row, strict=True)
            ]
            yield from self._columns(sides, self._half)

    def _panes(self, pair: PanePair) -> Iterator[Text]:
        """Yield two panes side by side. Each keeps its column, even if the other is empty."""
        sides = (("-", pair.before), ("+", pair.after))
        # Without colours, carets point at the changed words. They would break up a text of several lines.
        with_carets = all(self._is_one_line(pane) for _, pane in sides if pane)
        columns = [self._pane_lines(sign, pane, with_carets) for sign, pane in sides]
        yield from self._columns(columns, self._half)
        yield from self._columns([self._place_lines(pane) for _, pane in sides], self._half)
        if not self._has_explained_marks and any("«" in line for lines in columns for line in lines):
            self._has_explained_marks = True
            yield from self._prose("What differs stands between « and ».")

    def _place_lines(self, pane: DiffPane | None) -> list[Text]:
        """Return a line for each file of a pane. A path that is too long loses its folders."""
        places = pane.place.split("; ") if pane else []
        fitting = [
            place if len(place) <= self._half - _MARGIN else _FOLDERS.sub("", place) for place in places
        ]
        return self._signed("", Text(printable("\n".join(fitting)), "dim"))

    def _is_one_line(self, pane: DiffPane) -> bool:
        return "\n" not in pane.text and len(pane.text) <= self._half - _MARGIN

    def _pane_lines(self, sign: str, pane: DiffPane | None, with_carets: bool) -> list[Text]:
        if pane is None:
            return []
        is_plain = self._console.color_system is None
        longest = max(map(len, pane.text.split("\n")))
        text = Text()
        for piece in pane.pieces:
            words = printable(piece.text)
            if longest > self._half - _MARGIN:
                words = _ALIGNMENT.sub(" ", words)
            if piece.changed and is_plain and not with_carets:
                words = f"«{words}»"
            text.append(words, f"bold reverse {_COLOURS[sign]}" if piece.changed else None)
        lines = self._signed(sign, text, hang=2 if "\n" in text.plain else 0)
        if is_plain and with_carets and text.spans:
            marked = {column for span in text.spans for column in range(span.start, span.end)}
            lines.append(
                Text("".join("^" if column in marked else " " for column in range(-_MARGIN, max(marked) + 1)))
            )
        return lines

    def _signed(self, sign: str, text: Text, hang: int = 0) -> list[Text]:
        """Return the lines of a text in half the width, with a sign in the margin of the first."""
        lines: list[Text] = []
        for paragraph in text.split("\n") if text else ():
            depth = hang + len(paragraph) - len(paragraph.plain.lstrip())
            for line in self._wrapped(paragraph, self._half - _MARGIN, min(depth, self._half // 4)):
                margin = ("" if lines else sign).ljust(_MARGIN)
                lines.append(Text.assemble((margin, _COLOURS.get(sign, "")), line))
        return lines

    def _wrapped(self, text: Text, width: int, hang: int = 0) -> Iterator[Text]:
        """Yield the lines of a text. All but the first are set in by `hang`."""
        lines = text.wrap(
            self._console, max(width if text.cell_len <= width else width - hang, 1), overflow="fold"
        )
        for line in lines:
            line.rstrip()
            yield line if line is lines[0] else Text.assemble(" " * hang, line)

    def _columns(self, columns: Sequence[Sequence[Text]], width: int) -> Iterator[Text]:
        for cells in zip_longest(*columns, fillvalue=Text()):
            line = Text()
            for cell in cells:
                line.append_text(cell).append(" " * (width + _GUTTER - cell.cell_len))
            line.rstrip()
            yield line

    def _options(self, table: OptionsTable) -> Iterator[Text]:
        """Yield a table with a column for each policy. If they do not fit, it continues beneath."""
        fitting = max((self._width - _MARGIN) // (_NARROWEST_OPTION + _GUTTER), 2)
        options = range(1, len(table.titles))
        for start in range(0, len(options), fitting - 1):
            if start:
                yield Text()
            shown = [0, *options[start : start + fitting - 1]]
            width = (self._width - _MARGIN + _GUTTER) // len(shown) - _GUTTER
            yield from self._option_cells([table.titles[column] for column in shown], width, "bold")
            for row in table.rows:
                if all(row.cells[column] == UNCHANGED for column in shown[1:]):
                    continue
                yield Text("-" * self._width, "dim")
                yield from self._prose(
                    f"Assumed: {row.label}" if row.is_assumption else row.label, "bold", indent=0
                )
                yield from self._option_cells([row.cells[column] for column in shown], width)

    def _option_cells(self, cells: Sequence[str], width: int, style: str = "") -> Iterator[Text]:
        texts = [Text(printable(cell), "dim" if cell == UNCHANGED else style) for cell in cells]
        columns = [list(self._wrapped(text, width)) for text in texts]
        for line in self._columns(columns, width):
            yield Text.assemble(" " * _MARGIN, line)
