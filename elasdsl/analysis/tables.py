"""Small tables of text, and how figures are written in them."""

from collections.abc import Iterator
from math import isnan

from attrs import frozen


@frozen
class Grid:
    """A table of plain text, which a terminal or a page can draw."""

    header: tuple[str, ...]
    rows: tuple[tuple[str, ...], ...]
    words: int = 1  # This many columns on the left hold words, and the rest hold figures.
    title: str = ""
    note: str = ""  # It stands under the title.
    merged: int = 0  # This many columns on the left do not repeat the row above.

    def shown_rows(self) -> Iterator[tuple[str, ...]]:
        """Yield the rows, with merged cells left empty where they repeat the row above."""
        above: tuple[str, ...] = ()
        for row in self.rows:
            same = max(n for n in range(self.merged + 1) if row[:n] == above[:n])
            yield ("",) * same + row[same:]
            above = row


def figure(value: float | None) -> str:
    """Return a number with two decimals at most, or "" if there is none."""
    if value is None or isnan(value):
        return ""
    # Adding 0.0 turns a negative zero into zero.
    return f"{round(value, 2) + 0.0:.2f}".rstrip("0").rstrip(".")
