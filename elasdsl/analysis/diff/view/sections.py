"""These records hold all the text of a diff, in a form that both a terminal and a web page can draw."""

from collections.abc import Iterator
from itertools import count

from attrs import frozen

from elasdsl.analysis.diff.edits import OrderChange, PointsTable
from elasdsl.analysis.diff.view.panes import PanePair
from elasdsl.analysis.tables import Grid, figure


@frozen
class PointsExhibit:
    """An exhibit shows MELD points before and after: as a table, and on a web page as a picture too."""

    caption: str
    table: PointsTable
    notes: tuple[str, ...] = ()
    written: PanePair | None = None

    @property
    def grid(self) -> Grid:
        table = self.table
        rows = [
            (label, *map(figure, points))
            for label, points in (("points before", table.before), ("points after", table.after))
            if any(value is not None for value in points)
        ]
        return Grid((table.of, *(table.labels or map(figure, table.steps))), tuple(rows))


@frozen
class OrderCell:
    words: str = ""
    mark: str = ""

    @property
    def text(self) -> str:
        return f"{self.words} ({self.mark})" if self.mark else self.words


@frozen
class OrderExhibit:
    """An exhibit shows one order before and after."""

    caption: str
    change: OrderChange

    def numbered_rows(self) -> Iterator[tuple[OrderCell, OrderCell]]:
        """Yield the cells before and after. Only a step that keeps its place stands on both sides."""
        old_numbers, new_numbers = count(1), count(1)
        for row in self.change.rows:
            before = OrderCell(f"{next(old_numbers)}. {row.before}", row.mark) if row.before else OrderCell()
            after = OrderCell(f"{next(new_numbers)}. {row.after}", row.mark) if row.after else OrderCell()
            yield before, after
        if not self.change.new_steps:
            yield OrderCell(), OrderCell(f"no {self.change.of}" if self.change.of != "keys" else "none")


@frozen
class DiffSection:
    """A section tells one idea of the reform, or one thing that follows from it."""

    heading: str = ""
    action: str = ""  # An idea has the action of its edits.
    comment: str = ""  # These are the author's own words.
    notes: tuple[str, ...] = ()
    orders: tuple[OrderExhibit, ...] = ()
    order_notes: tuple[str, ...] = ()  # These stand beneath the orders.
    points: tuple[PointsExhibit, ...] = ()
    grids: tuple[Grid, ...] = ()
    written: tuple[PanePair, ...] = ()  # These are the rules in the language itself.
    needs_written: bool = False  # If so, the words leave something out, and a web page does not fold those.
    # The notes sum these up. A terminal leaves them out, and a web page can unfold them.
    further_orders: tuple[OrderExhibit, ...] = ()
    further_written: tuple[PanePair, ...] = ()
    example: tuple[str, ...] = ()  # These lines bear the heading out. A web page folds them.

    def texts(self) -> Iterator[str]:
        """Yield the plain words that are never folded, apart from the author's own."""
        yield from (self.heading, *self.notes, *self.order_notes)
        for order in self.orders:
            yield order.caption
            yield from (cell.words for row in order.numbered_rows() for cell in row)


@frozen
class DiffChapter:
    heading: str
    sections: tuple[DiffSection, ...]
    is_list: bool = False  # If so, a web page lists the headings, and folds the examples beneath the list.


@frozen
class DiffView:
    """A view has the chapters of a diff, in the order in which they are drawn."""

    titles: PanePair
    intentions: tuple[str, ...]
    chapters: tuple[DiffChapter, ...]
    verdict: str
