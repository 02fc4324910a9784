"""Tables on a terminal."""

from rich import box
from rich.table import Table

from elasdsl.analysis.tables import Grid

_RULE_UNDER_HEADER = box.Box("    \n    \n -- \n    \n    \n    \n    \n    \n", ascii=True)


def grid_table(grid: Grid) -> Table:
    """Return a grid for Rich to print. Words fold if room is short, and nothing is ever cut off."""
    table = Table(
        box=_RULE_UNDER_HEADER,
        show_header=bool(grid.header),
        header_style="dim",
        border_style="dim",
        show_edge=False,
        padding=(0, 1, 0, 0),
        pad_edge=False,
    )
    for position, header in enumerate(grid.header or ("",) * len(grid.rows[0])):
        table.add_column(header, justify="left" if position < grid.words else "right", overflow="fold")
    for row in grid.shown_rows():
        table.add_row(*row)
    return table
