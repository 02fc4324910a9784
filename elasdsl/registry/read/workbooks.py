"""Reading of Excel workbooks as rows of text, as the user sees them.

The library calamine does the reading. We first inspect the XML for what it would misread or find too large.
"""

import io
import re
import zipfile
import zlib
from datetime import datetime, timedelta
from xml.etree.ElementTree import ParseError

from attrs import frozen

from elasdsl.registry.problems import file_error
from elasdsl.registry.read import limits, number_formats

UNCALCULATED = "#UNCALCULATED!"  # This text stands for a formula whose value was never stored.

Address = tuple[int, int]  # These are the row and the column, which count from 0.

_DAMAGED_ZIP = (zipfile.BadZipFile, zlib.error, EOFError, KeyError, RuntimeError)
_LAST_SECOND = datetime.max.replace(microsecond=0)
# A cell is <c>, its formula is <f> and its stored value is <v>. Each tag can have a namespace prefix.
_FORMULA_CELL = re.compile(
    rb"<(?P<tag>(?P<prefix>\w+:|)c)(?P<attributes>(?: [^>]*)?)(?<!/)>\s*"
    rb"<(?P=prefix)f\b[^>]*?(?:/>|>[^<]*</(?P=prefix)f>)\s*"
    rb"(?:<(?P=prefix)v\s*/>|<(?P=prefix)v>(?P<value>[^<]*)</(?P=prefix)v>)?\s*</(?P=tag)>"
)
_ERROR_CELL = re.compile(rb' t="e"[^>/]*>(?:<f[^>]*>(?:[^<]*</f>)?)?<v>(?!#N/A|#NULL!)(?P<error>[^<]*)')
_CELL_ADDRESS = re.compile(rb""" r=["'](?P<column>[A-Z]{1,7})(?P<row>\d{1,10})["'][^>/]*>""")


@frozen(eq=False)
class Worksheet:
    """The cells of one worksheet, starting with row 1."""

    rows: list[list[str]]
    is_visible: bool


def read_worksheets(raw: bytes, file: str) -> dict[str, Worksheet]:
    """Return each worksheet by its name."""
    from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

    worksheets = {}
    try:
        with CalamineWorkbook.from_filelike(io.BytesIO(_safe_to_read(raw, file))) as book:
            for about in book.sheets_metadata:
                sheet = book.get_sheet_by_name(about.name)
                rows = [list(map(_as_text, row)) for row in sheet.to_python(skip_empty_area=False)]
                _spread_merged(rows, sheet.merged_cell_ranges or [], file)
                worksheets[about.name] = Worksheet(rows, about.visible == SheetVisibleEnum.Visible)
    except (CalamineError, ParseError, *_DAMAGED_ZIP) as error:
        message = "this is not a workbook, or it is damaged"
        raise file_error(file, message, "Save it again as .xlsx.") from error
    return worksheets


def _spread_merged(rows: list[list[str]], ranges: list[tuple[Address, Address]], file: str) -> None:
    """Give each cell of a merged range the value that the range shows. Excel stores it only in the first.

    A range that is alone in its row is a title or a note, and stays as it is.
    """
    filled = 0
    for (top, left), (bottom, right) in ranges:
        if top >= len(rows) or left >= len(rows[top]):
            continue
        covered, width = rows[top : bottom + 1], len(rows[top][left : right + 1])
        filled += len(covered) * width
        _check_cell_count(filled, file)  # Ranges that overlap could take for ever.
        if any(rows[top][:left]) or any(rows[top][right + 1 :]):
            for row in covered:
                row[left : right + 1] = [rows[top][left]] * width


def _safe_to_read(raw: bytes, file: str) -> bytes:
    """Return the workbook with numbers as they are shown, and UNCALCULATED for a formula without a value.

    A workbook that would use up the memory, or that has an error value in a cell, raises a DataError.
    """
    cell_count = 0
    changed_parts = {}
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        limits.check_size(file, sum(member.file_size for member in archive.infolist()))
        # Other formats than .xlsx would escape the checks below. They lack this part, so they fail here.
        never_calculated = b'fullCalcOnLoad="1"' in archive.read("xl/workbook.xml")
        has_styles = "xl/styles.xml" in archive.namelist()
        styles = number_formats.changing_styles(archive.read("xl/styles.xml")) if has_styles else {}
        for name in archive.namelist():
            if "worksheets/" in name and name.endswith(".xml"):
                xml = archive.read(name)
                cell_count += _cells_spanned(xml)
                _check_cell_count(cell_count, file)
                _check_error_values(xml, file)
                marked = number_formats.as_shown(_mark_uncalculated(xml, never_calculated), styles)
                if marked != xml:
                    changed_parts[name] = marked
        if not changed_parts:
            return raw
        copy = io.BytesIO()
        with zipfile.ZipFile(copy, "w") as new_archive:
            for name in dict.fromkeys(archive.namelist()):
                new_archive.writestr(name, changed_parts.get(name) or archive.read(name))
    return copy.getvalue()


def _cells_spanned(xml: bytes) -> int:
    """Return the number of cells from A1 to the last row and column in use. Calamine makes room for all."""
    last_row, columns = 0, {b"A"}
    for address in _CELL_ADDRESS.finditer(xml):
        columns.add(address["column"])
        last_row = max(last_row, int(address["row"]))
    return last_row * max(map(_column_number, columns))


def _column_number(letters: bytes) -> int:
    number = 0
    for letter in letters:
        number = 26 * number + letter - ord("A") + 1
    return number


def _check_cell_count(cell_count: int, file: str) -> None:
    if cell_count > limits.WORKBOOK_CELLS:
        raise file_error(
            file,
            f"the workbook spans more than the limit of {limits.WORKBOOK_CELLS:,} cells",
            "Delete any cells far from the table, or save it as CSV.",
        )


def _check_error_values(xml: bytes, file: str) -> None:
    """Raise a DataError for an error value. Calamine reads it as empty, which suits only #N/A and #NULL!."""
    found = _ERROR_CELL.search(xml)
    if found:
        cell_start = xml.rfind(b"<", 0, found.start())
        address = re.search(rb' r="([A-Z]+\d+)"', xml[cell_start : found.end()])
        where = f"cell {address[1].decode()}" if address else "a cell"
        message = f"{where} holds the error {found['error'][:20].decode(errors='replace')!r}"
        raise file_error(file, message, "Correct the formula, or empty the cell.")


def _mark_uncalculated(xml: bytes, never_calculated: bool) -> bytes:
    """Return a worksheet with UNCALCULATED in place of each formula that has no value.

    A program that writes formulas without calculating them stores either no values, or 0 for every one.
    """
    if not re.search(rb"[<:]f[ >]", xml):
        return xml
    zeros_are_placeholders = never_calculated and all(
        cell["value"] in (None, b"", b"0") for cell in _FORMULA_CELL.finditer(xml)
    )

    def marked(cell: re.Match[bytes]) -> bytes:
        gives_text = b' t="str"' in cell["attributes"] and cell["value"] != b"0"  # The text may be empty.
        if gives_text or (cell["value"] and not zeros_are_placeholders):
            return cell[0]
        return number_formats.text_cell(cell, UNCALCULATED)

    return _FORMULA_CELL.sub(marked, xml)


def _as_text(cell: object) -> str:
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0")
    if isinstance(cell, datetime):
        # Excel stores a time as a fraction of a day, so it has to be rounded to the second.
        return str((min(cell, _LAST_SECOND) + timedelta(seconds=0.5)).replace(microsecond=0))
    return str(cell)
