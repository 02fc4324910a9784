"""How large a table may be. Eurotransplant's four years take a tenth of these or less."""

from elasdsl.registry.problems import refusal

BYTES = 500_000_000  # of one file, also once unpacked
ROWS = 5_000_000
COLUMNS = 1_000
CELLS = 100_000_000
WORKBOOK_CELLS = 20_000_000  # in all its sheets, counting the empty ones above and left of the last

_HINT = "Export fewer years, or only the columns of the registry layout."


def check_size(file: str, size: int) -> None:
    if size > BYTES:
        raise refusal(file, f"is larger than the limit of {BYTES / 1e6:g} MB", _HINT)


def check_shape(file: str, rows: int, columns: int) -> None:
    for count, limit, what in (
        (rows, ROWS, "rows"),
        (columns, COLUMNS, "columns"),
        (rows * columns, CELLS, "cells"),
    ):
        if count > limit:
            raise refusal(file, f"has more than the limit of {limit:,} {what}", _HINT)
