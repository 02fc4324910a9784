"""Excel workbooks, as rows of text."""

import io
import re
import zipfile
import zlib
from datetime import datetime, timedelta

from elasdsl.registry import limits
from elasdsl.registry.problems import refusal


def read_pages(raw: bytes, file: str) -> dict[str, list[list[str]]]:
    """The rows of each sheet, from row 1, by the sheet's name."""
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        _inspect(raw, file)
        with CalamineWorkbook.from_filelike(io.BytesIO(raw)) as book:
            pages = {name: book.get_sheet_by_name(name).to_python(False) for name in book.sheet_names}
    except (CalamineError, zipfile.BadZipFile, zlib.error, EOFError, KeyError, RuntimeError) as error:
        raise refusal(file, "this is not a workbook, or it is damaged", "Save it again as .xlsx.") from error
    return {name: [[_text(cell) for cell in row] for row in rows] for name, rows in pages.items()}


def _inspect(raw: bytes, file: str) -> None:
    """Refuse what would use up the memory, or be misread."""
    cells = 0
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        limits.check_size(file, sum(member.file_size for member in archive.infolist()))
        archive.getinfo("xl/workbook.xml")  # other kinds of workbook would escape these checks
        for name in archive.namelist():
            if "worksheets/" in name and name.endswith(".xml") and cells <= limits.WORKBOOK_CELLS:
                xml = archive.read(name)
                cells += _extent(xml)
                _check_formulas(xml, file)
    if cells > limits.WORKBOOK_CELLS:
        raise refusal(
            file,
            f"the workbook spans more than the limit of {limits.WORKBOOK_CELLS:,} cells",
            "Delete stray cells far from the table, or save it as CSV.",
        )


def _check_formulas(xml: bytes, file: str) -> None:
    """The reader takes a formula's error for an empty cell, which is right only for #N/A."""
    if failed := re.search(rb' t="e"[^>/]*>(?:<f[^>]*>(?:[^<]*</f>)?)?<v>(?!#N/A)([^<]*)', xml):
        place = re.search(rb' r="([A-Z]+\d+)"', xml[xml.rfind(b"<", 0, failed.start()) : failed.end()])
        where = f"cell {place[1].decode()}" if place else "a cell"
        message = f"{where} holds the error {failed[1][:20].decode(errors='replace')!r}"
        raise refusal(file, message, "Mend the formula, or empty the cell.")


def _extent(xml: bytes) -> int:
    """The cells from A1 to the last row and column in use, for all of which the reader sets aside room."""
    rows, letters = 0, {b"A"}
    for cell in re.finditer(rb""" r=["']([A-Z]{1,7})(\d{1,10})["'][^>/]*>""", xml):
        letters.add(cell[1])
        rows = max(rows, int(cell[2]))
    last = max(letters, key=lambda name: (len(name), name))
    return rows * sum((letter - ord("A") + 1) * 26**i for i, letter in enumerate(reversed(last)))


def _text(cell: object) -> str:
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0")
    if isinstance(cell, datetime):  # stored as a fraction of a day, so a hair off the second
        return str((cell + timedelta(seconds=0.5)).replace(microsecond=0))
    return str(cell)
