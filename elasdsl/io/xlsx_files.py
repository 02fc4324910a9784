"""Writing of tables as Excel workbooks, with real numbers and dates, and text that is never a formula."""

from collections.abc import Callable, Iterable
from datetime import datetime
from math import isfinite
from pathlib import Path
from typing import Any

import pyarrow as pa
from xlsxwriter import Workbook
from xlsxwriter.exceptions import FileCreateError

ROWS_PER_SHEET = 1_048_575  # below the header
_FIRST_DATE = datetime(1900, 3, 1)  # Excel gets earlier dates wrong, so those are written as text.
_CREATED = datetime(1980, 1, 1)  # The date is fixed, so that the same study gives the same bytes.
_DATE_FORMAT = "yyyy-mm-dd hh:mm:ss"
_MAX_COLUMN_WIDTH = 60  # characters
_ROWS_MEASURED = 1000  # The first rows decide how wide a column is.
_FILTER_BUTTON_WIDTH = 4  # characters


def write_xlsx(
    parts: Iterable[pa.Table], path: Path, add_first_sheet: Callable[[Any], None] | None = None
) -> int:
    """Write tables that have the same columns below each other, and return the number of sheets used.

    Rows that do not fit on a sheet go on the next. `add_first_sheet` is given the empty workbook.
    """
    with path.open("wb") as file:
        book = Workbook(file, {"constant_memory": True, "tmpdir": str(path.parent), "use_zip64": True})
        book.set_properties({"created": _CREATED})
        header_format = book.add_format({"bold": True, "bottom": 1})
        date_format = book.add_format({"num_format": _DATE_FORMAT})
        if add_first_sheet:
            add_first_sheet(book)
        sheet, sheets, row = None, 1, 0
        for part in parts:
            sheet = sheet or _new_sheet(book, path.stem, part, header_format)
            for values in zip(*(column.to_pylist() for column in part.columns), strict=True):
                if row == ROWS_PER_SHEET:
                    sheet.autofilter(0, 0, row, part.num_columns - 1)
                    sheets += 1
                    sheet, row = _new_sheet(book, f"{path.stem} {sheets}", part, header_format), 0
                row += 1
                _write_row(sheet, row, values, date_format)
            sheet.autofilter(0, 0, row, part.num_columns - 1)
        try:
            book.close()
        except FileCreateError as error:
            raise error.args[0] from None  # Callers handle the OSError that xlsxwriter has wrapped.
    return sheets


def _new_sheet(book: Any, name: str, table: pa.Table, header_format: Any) -> Any:
    """Add a sheet with the table's header and column widths, and return it."""
    sheet = book.add_worksheet(name)
    sheet.freeze_panes(1, 0)
    for position, title in enumerate(table.column_names):
        sheet.set_column(position, position, max(len(title) + _FILTER_BUTTON_WIDTH, _width(table[position])))
        sheet.write_string(0, position, title, header_format)
    return sheet


def _width(column: pa.ChunkedArray) -> int:
    """Return a column's width in characters. Excel rounds a number to fit, but shows a date as ####."""
    if pa.types.is_timestamp(column.type):
        return len(_DATE_FORMAT) + 1
    texts = (value for value in column[:_ROWS_MEASURED].to_pylist() if isinstance(value, str))
    return min(max(map(len, texts), default=10) + 1, _MAX_COLUMN_WIDTH)


def _write_row(sheet: Any, row: int, values: Iterable[Any], date_format: Any) -> None:
    for position, value in enumerate(values):
        if isinstance(value, int | float):
            if isfinite(value):
                sheet.write_number(row, position, value + 0)  # Adding 0 turns a flag into 0 or 1.
        elif isinstance(value, datetime) and value >= _FIRST_DATE:
            sheet.write_datetime(row, position, value, date_format)
        elif value:
            sheet.write_string(row, position, str(value))
