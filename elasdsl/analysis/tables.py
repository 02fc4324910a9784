"""Small tables of text, and how figures are written in them."""

from collections.abc import Iterator

from attrs import frozen


@frozen
class Grid:
    header: tuple[str, ...]
    rows: tuple[tuple[str, ...], ...]
    words: int = 1  # how many columns, from the left, hold words; the rest hold figures
    title: str = ""
    note: str = ""  # under the title
    merged: int = 0  # how many columns, from the left, do not repeat the row above

    def shown_rows(self) -> Iterator[tuple[str, ...]]:
        above: tuple[str, ...] = ()
        for row in self.rows:
            same = max(n for n in range(self.merged + 1) if row[:n] == above[:n])
            yield ("",) * same + row[same:]
            above = row


def figure(value: float | None) -> str:
    """To two decimals at most; empty if there is none."""
    if value is None or value != value:
        return ""
    return f"{round(value, 2) + 0.0:.2f}".rstrip("0").rstrip(".")
