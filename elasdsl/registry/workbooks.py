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
        _check_limits(raw, file)
        with CalamineWorkbook.from_filelike(io.BytesIO(raw)) as book:
            pages = {name: book.get_sheet_by_name(name).to_python(False) for name in book.sheet_names}
    except (CalamineError, zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        raise refusal(file, "this is not a workbook, or it is damaged", "Save it again as .xlsx.") from error
    return {name: [[_text(cell) for cell in row] for row in rows] for name, rows in pages.items()}


def _check_limits(raw: bytes, file: str) -> None:
    """One stray cell far from the table would make the reader set aside room for all those between."""
    cells = 0
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        limits.check_size(file, sum(member.file_size for member in archive.infolist()))
        for name in archive.namelist():
            if "worksheets/" in name and name.endswith(".xml"):
                cells += _extent(archive.read(name))
    if cells > limits.WORKBOOK_CELLS:
        raise refusal(
            file,
            f"the workbook spans more than the limit of {limits.WORKBOOK_CELLS:,} cells",
            "Delete stray cells far from the table, or save it as CSV.",
        )


def _extent(xml: bytes) -> int:
    """The number of cells from A1 to the last row and column with something in them."""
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
