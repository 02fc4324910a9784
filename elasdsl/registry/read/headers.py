"""Finding the header of a table among its first rows, by the names of the columns that are known."""

from collections.abc import Iterable, Sequence
from itertools import zip_longest

from attrs import frozen

from elasdsl.registry.read import limits
from elasdsl.registry.read.spellings import spelling_key

HEADER_WITHIN_LINES = 50
SURELY_A_HEADER = 3  # A row with this many known names ends the search.


@frozen
class HeaderGuess:
    """The row that looks most like the header, with the numbers of its known names and of all its names."""

    position: int
    known_names: int
    names: int


def find_header(rows: Iterable[Sequence[str]], known: set[str]) -> HeaderGuess:
    """Return the first row that is surely the header, or else the one with most known names, then names."""
    best = HeaderGuess(position=0, known_names=0, names=0)
    for position, row in enumerate(rows):
        names = {spelling_key(cell) for cell in row[: limits.COLUMNS]} - {""}
        if (len(names & known), len(names)) > (best.known_names, best.names):
            best = HeaderGuess(position, len(names & known), len(names))
        if best.known_names >= SURELY_A_HEADER:
            break
    return best


def whole_header(rows: Sequence[Sequence[str]], position: int, known: set[str]) -> tuple[list[str], int]:
    """Return the names of the columns, and the line on which the header ends.

    A header can have two rows, where a heading such as "Donor" stands above several names and other names
    have none. `position` is that of the row that `find_header` chose, which may be either.
    """

    def is_name(cell: str) -> bool:
        return spelling_key(cell) in known

    header = list(rows[position])
    below = list(zip_longest(header, rows[position + 1] if position + 1 < len(rows) else (), fillvalue=""))
    # A row of data has values of its own under the names.
    only_names_below = all(cell.strip() in ("", name.strip()) for name, cell in below if is_name(name))
    if only_names_below and any(is_name(cell) and not is_name(name) for name, cell in below):
        return [cell if cell.strip() else name for name, cell in below], position + 2
    above = rows[position - 1] if position else ()
    for column, cell in enumerate(above[: len(header)]):
        if is_name(cell) and not header[column].strip():
            header[column] = cell
    return header, position + 1
