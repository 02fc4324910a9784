"""We inspect a workbook's XML for what calamine would misread, miss or find too large."""

import io
import re
import zipfile
from collections.abc import Iterator
from xml.etree import ElementTree

from elasdsl.registry.read import limits, number_formats

UNCALCULATED = "#UNCALCULATED!"  # This text stands for a formula whose value was never stored.

# A cell is <c>, its formula is <f> and its stored value is <v>. Each tag can have a namespace prefix.
_FORMULA_CELL = re.compile(
    rb"<(?P<tag>(?P<prefix>\w+:|)c)(?P<attributes>(?: [^>]*)?)(?<!/)>\s*"
    rb"<(?P=prefix)f\b[^>]*?(?:/>|>[^<]*</(?P=prefix)f>)\s*"
    rb"(?:<(?P=prefix)v\s*/>|<(?P=prefix)v>(?P<value>[^<]*)</(?P=prefix)v>)?\s*</(?P=tag)>"
)
# Calamine reads an error value as an empty cell, which suits only #N/A and #NULL!.
_ERROR_TYPE = re.compile(rb' t="e"(?=[^>/]*>(?:<f[^>]*>(?:[^<]*</f>)?)?<v>(?!#N/A|#NULL!))')
_CELL_ADDRESS = re.compile(rb""" r=["'](?P<column>[A-Z]{1,7})(?P<row>\d{1,10})["'][^>/]*>""")
_HIDDEN_ROW = re.compile(rb"""row(?=[^<>]* hidden=["'](?:1|true))[^<>]* r=["'](\d{1,10})""")


def as_shown(raw: bytes, file: str) -> bytes:
    """Return a workbook with numbers and error values as they are shown, and UNCALCULATED where none is.

    A workbook that would use up the memory raises a DataError.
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
                limits.check_workbook(file, cell_count)
                shown = number_formats.as_shown(_mark_uncalculated(xml, never_calculated), styles)
                shown = _ERROR_TYPE.sub(b' t="str"', shown)
                if shown != xml:
                    changed_parts[name] = shown
        if not changed_parts:
            return raw
        copy = io.BytesIO()
        with zipfile.ZipFile(copy, "w") as new_archive:
            for name in dict.fromkeys(archive.namelist()):
                new_archive.writestr(name, changed_parts.get(name) or archive.read(name))
    return copy.getvalue()


def hidden_rows(raw: bytes, worksheet: str) -> Iterator[int]:
    """Yield the numbers of the rows that are hidden or filtered out on the worksheet of this name."""
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        sheets = ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind("{*}sheets/{*}sheet")
        attributes = {sheet.get("name"): sheet.attrib for sheet in sheets}[worksheet]
        link_ids = [value for name, value in attributes.items() if name.endswith("}id")]
        for link in ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels")):
            if link.get("Id") in link_ids:
                part = link.attrib["Target"].removeprefix("/").removeprefix("xl/")
                yield from map(int, _HIDDEN_ROW.findall(archive.read(f"xl/{part}")))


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
