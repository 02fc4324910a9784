"""Excel workbooks, as rows of text."""

import io
import re
import zipfile
import zlib
from datetime import datetime, timedelta

from elasdsl.registry.problems import refusal
from elasdsl.registry.read import limits

_LAST_SECOND = datetime.max.replace(microsecond=0)
UNCALCULATED = "#UNCALCULATED!"  # stands for a formula whose value was never stored
_FORMULA = re.compile(
    rb"<(?P<c>(?P<prefix>\w+:|)c)(?P<about>(?: [^>]*)?)(?<!/)>\s*"
    rb"<(?P=prefix)f\b[^>]*?(?:/>|>[^<]*</(?P=prefix)f>)\s*"
    rb"(?:<(?P=prefix)v\s*/>|<(?P=prefix)v>(?P<value>[^<]*)</(?P=prefix)v>)?\s*</(?P=c)>"
)


def read_pages(raw: bytes, file: str) -> dict[str, list[list[str]]]:
    """The rows of each sheet, from row 1, by the sheet's name."""
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        with CalamineWorkbook.from_filelike(io.BytesIO(_inspected(raw, file))) as book:
            pages = {name: book.get_sheet_by_name(name).to_python(False) for name in book.sheet_names}
    except (CalamineError, zipfile.BadZipFile, zlib.error, EOFError, KeyError, RuntimeError) as error:
        raise refusal(file, "this is not a workbook, or it is damaged", "Save it again as .xlsx.") from error
    return {name: [[_text(cell) for cell in row] for row in rows] for name, rows in pages.items()}


def _inspected(raw: bytes, file: str) -> bytes:
    """Refuse what would use up the memory, and mark what would be misread."""
    cells, marked = 0, {}
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        limits.check_size(file, sum(member.file_size for member in archive.infolist()))
        book = archive.read("xl/workbook.xml")  # other kinds of workbook would escape these checks
        for name in archive.namelist():
            if "worksheets/" in name and name.endswith(".xml"):
                xml = archive.read(name)
                cells += _extent(xml)
                _check_extent(cells, file)
                _check_errors(xml, file)
                if (changed := _with_marks(xml, never_calculated=b'fullCalcOnLoad="1"' in book)) != xml:
                    marked[name] = changed
        if not marked:
            return raw
        with zipfile.ZipFile(copy := io.BytesIO(), "w") as other:
            for name in dict.fromkeys(archive.namelist()):
                other.writestr(name, marked.get(name) or archive.read(name))
    return copy.getvalue()


def _check_extent(cells: int, file: str) -> None:
    if cells > limits.WORKBOOK_CELLS:
        raise refusal(
            file,
            f"the workbook spans more than the limit of {limits.WORKBOOK_CELLS:,} cells",
            "Delete any cells far from the table, or save it as CSV.",
        )


def _with_marks(xml: bytes, never_calculated: bool) -> bytes:
    """Programs that write formulas without working them out store no value, or 0 for every one."""
    if not re.search(rb"[<:]f[ >]", xml):
        return xml
    zeros = never_calculated and all(cell["value"] in (None, b"", b"0") for cell in _FORMULA.finditer(xml))

    def marked(cell: re.Match[bytes]) -> bytes:
        empty_text = b' t="str"' in cell["about"] and cell["value"] != b"0"
        if empty_text or (cell["value"] and not zeros):
            return cell[0]
        about, v = re.sub(rb' t="\w+"', b"", cell["about"]), cell["prefix"] + b"v"
        return b'<%b%b t="str"><%b>%b</%b></%b>' % (cell["c"], about, v, UNCALCULATED.encode(), v, cell["c"])

    return _FORMULA.sub(marked, xml)


def _check_errors(xml: bytes, file: str) -> None:
    """The reader takes an error for an empty cell, which is right only for #N/A and for SPSS's #NULL!."""
    if failed := re.search(rb' t="e"[^>/]*>(?:<f[^>]*>(?:[^<]*</f>)?)?<v>(?!#N/A|#NULL!)([^<]*)', xml):
        place = re.search(rb' r="([A-Z]+\d+)"', xml[xml.rfind(b"<", 0, failed.start()) : failed.end()])
        where = f"cell {place[1].decode()}" if place else "a cell"
        message = f"{where} holds the error {failed[1][:20].decode(errors='replace')!r}"
        raise refusal(file, message, "Correct the formula, or empty the cell.")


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
        return str((min(cell, _LAST_SECOND) + timedelta(seconds=0.5)).replace(microsecond=0))
    return str(cell)
