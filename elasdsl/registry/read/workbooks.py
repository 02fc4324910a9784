"""Reading of the table in an Excel workbook as the user sees it, with the library calamine."""

import io
import zipfile
import zlib
from datetime import datetime, timedelta
from xml.etree.ElementTree import ParseError

import pyarrow as pa
import pyarrow.compute as pc
from attrs import evolve, frozen

from elasdsl.io.text import number_text
from elasdsl.registry.problems import CELLS_SHOWN, Cell, DataError, Problem, file_error
from elasdsl.registry.read import limits, workbook_xml
from elasdsl.registry.read.delimited import split_text
from elasdsl.registry.read.headers import HEADER_WITHIN_LINES, HeaderGuess, find_header, whole_header
from elasdsl.registry.read.sheets import Sheet, empty_file_error, sheet_from_rows

Address = tuple[int, int]  # These are the row and the column, which count from 0.

_DAMAGED = (ParseError, zipfile.BadZipFile, zlib.error, EOFError, KeyError, RuntimeError)
_LAST_SECOND = datetime.max.replace(microsecond=0)


@frozen(eq=False)
class _Worksheet:
    name: str
    is_visible: bool
    rows: list[list[str]]  # They start with row 1.
    header: HeaderGuess


def read_workbook(raw: bytes, known: set[str], file: str) -> Sheet:
    """Return the table on the worksheet whose header has most of the known names."""
    from python_calamine import CalamineError

    try:
        worksheet = _likeliest(_worksheets(raw, known, file), file)
        hidden = tuple(Cell(line, "hidden") for line in workbook_xml.hidden_rows(raw, worksheet.name))
    except (CalamineError, *_DAMAGED) as error:
        message = "this is not an .xlsx workbook, or it is damaged"
        raise file_error(file, message, "Save it again as .xlsx.") from error
    rows = worksheet.rows
    names, header_line = whole_header(rows, worksheet.header.position, known)
    if not worksheet.header.known_names and len(names) == 1:
        # Excel has opened a CSV file with the wrong separator, and put each whole line in column A.
        sheet = split_text("\n".join(row[0] for row in rows).encode(), known, file)
    else:
        numbered_rows = enumerate(rows[header_line:], start=header_line + 1)
        sheet = _without_uncalculated(sheet_from_rows(names, header_line, numbered_rows, file), known)
        sheet = evolve(sheet, is_workbook=True)
    message = "a row that is hidden or filtered out is read too"
    hint = "Show all rows in Excel, and delete those that must not count."
    return evolve(sheet, warnings=(*sheet.warnings, Problem(message, hint, file, cells=hidden, fatal=False)))


def _worksheets(raw: bytes, known: set[str], file: str) -> list[_Worksheet]:
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    worksheets = []
    with CalamineWorkbook.from_filelike(io.BytesIO(workbook_xml.as_shown(raw, file))) as book:
        for about in book.sheets_metadata:
            sheet = book.get_sheet_by_name(about.name)
            rows = [list(map(_as_text, row)) for row in sheet.to_python(skip_empty_area=False)]
            _spread_merged(rows, sheet.merged_cell_ranges or [], file)
            header = find_header(rows[:HEADER_WITHIN_LINES], known)
            worksheets.append(_Worksheet(about.name, about.visible == SheetVisibleEnum.Visible, rows, header))
    return worksheets


def _likeliest(worksheets: list[_Worksheet], file: str) -> _Worksheet:
    """Return the worksheet with most known names. A hidden one counts only if no visible one has any."""
    visible = [sheet for sheet in worksheets if sheet.is_visible and sheet.header.known_names]
    filled = visible or [sheet for sheet in worksheets if sheet.header.names]
    if not filled:
        raise empty_file_error(file)
    most_known = max(sheet.header.known_names for sheet in filled)
    best, *others = (sheet for sheet in filled if sheet.header.known_names == most_known)
    if others and most_known:
        message = f"the sheets {best.name!r} and {others[0].name!r} could both be the table"
        raise file_error(file, message, "Keep only one of them.")
    return best


def _spread_merged(rows: list[list[str]], ranges: list[tuple[Address, Address]], file: str) -> None:
    """Give each cell of a merged range the value that the range shows. Excel stores it only in the first.

    A range that is alone in its rows is a title or a note, and stays as it is.
    """
    visited = 0
    for (top, left), (bottom, right) in ranges:
        if top >= len(rows) or left >= len(rows[top]):
            continue
        covered, width = rows[top : bottom + 1], len(rows[top][left : right + 1])
        visited += len(covered) * width
        limits.check_workbook(file, visited)  # Ranges that overlap could take for ever.
        if any(any(row[:left]) or any(row[right + 1 :]) for row in covered):
            for row in covered:
                row[left : right + 1] = [rows[top][left]] * width


def _without_uncalculated(sheet: Sheet, known: set[str]) -> Sheet:
    """Return the sheet with empty cells for formulas without a value. In a known column, one is an error."""
    columns = []
    for name, cells in zip(sheet.header, sheet.columns, strict=True):
        uncalculated = pc.equal(cells, workbook_xml.UNCALCULATED).fill_null(False).to_numpy()
        if name in known and uncalculated.any():
            message = "a formula whose value is not stored in the workbook"
            hint = "Open and save it in Excel, which calculates the formulas."
            shown = tuple(Cell(int(line), "=…") for line in sheet.lines[uncalculated][:CELLS_SHOWN])
            raise DataError([Problem(message, hint, sheet.file, name, shown, count=int(uncalculated.sum()))])
        columns.append(pc.if_else(uncalculated, pa.scalar(None, cells.type), cells))
    return evolve(sheet, columns=columns)


def _as_text(cell: object) -> str:
    if isinstance(cell, float):
        return number_text(cell)
    if isinstance(cell, datetime):
        # Excel stores a time as a fraction of a day, so it has to be rounded to the second.
        return str((min(cell, _LAST_SECOND) + timedelta(seconds=0.5)).replace(microsecond=0))
    return str(cell)
