"""Limits on the size of a table. Four years of Eurotransplant's data take a tenth of them or less."""

from elasdsl.registry.problems import file_error

BYTES = 500_000_000  # This holds for each file, both as it is and unpacked.
ROWS = 5_000_000
COLUMNS = 1_000
CELLS = 100_000_000
WORKBOOK_CELLS = 20_000_000  # This counts all sheets, from A1 to the last row and column in use.

_HINT = "Export fewer years, or only the columns of the registry layout."


def check_size(file: str, size: int) -> None:
    """Raise a DataError if a file has too many bytes."""
    if size > BYTES:
        raise file_error(file, f"is larger than the limit of {BYTES / 1e6:g} MB", _HINT)


def check_shape(file: str, rows: int, columns: int) -> None:
    """Raise a DataError if a table has too many rows, columns or cells."""
    for count, limit, what in (
        (rows, ROWS, "rows"),
        (columns, COLUMNS, "columns"),
        (rows * columns, CELLS, "cells"),
    ):
        if count > limit:
            raise file_error(file, f"has more than the limit of {limit:,} {what}", _HINT)


def check_workbook(file: str, cell_count: int) -> None:
    """Raise a DataError if a workbook spans too many cells."""
    if cell_count > WORKBOOK_CELLS:
        message = f"the workbook spans more than the limit of {WORKBOOK_CELLS:,} cells"
        raise file_error(file, message, "Delete any cells far from the table, or save it as CSV.")
