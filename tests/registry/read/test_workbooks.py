"""Workbooks are read as the user sees them."""

import zipfile
from datetime import datetime
from pathlib import Path
from xml.sax.saxutils import escape

import pandas as pd
import pytest
import xlsxwriter

from elasdsl.registry.layout import ColumnKind, ColumnLayout
from elasdsl.registry.read.cells import ColumnReader
from elasdsl.registry.read.formats import read_sheet
from elasdsl.registry.read.reader import read_registry
from tests.registry.sample import (
    STEMS,
    assert_same,
    edited,
    errors_of,
    place,
    typed,
)

NAMES = ["id", "country", "share", "age", "weight"]


def workbook(path, **sheets):
    """Write a bare .xlsx file. Each sheet is a list of rows, or the XML of its rows."""

    def cell(value):
        if isinstance(value, datetime):
            return f'<c s="1"><v>{(value - datetime(1899, 12, 30)).total_seconds() / 86400}</v></c>'
        if isinstance(value, str):
            return f'<c t="inlineStr"><is><t>{escape(value)}</t></is></c>'
        return f"<c><v>{value}</v></c>"

    links = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
    with zipfile.ZipFile(path, "w") as archive:
        link = f'<Relationship Id="r" Type="{links}/officeDocument" Target="xl/workbook.xml"/>'
        archive.writestr("_rels/.rels", f"<Relationships>{link}</Relationships>")
        listed = "".join(f'<sheet name="{name}" r:id="{name}"/>' for name in sheets)
        archive.writestr(
            "xl/workbook.xml", f'<workbook xmlns:r="{links}"><sheets>{listed}</sheets></workbook>'
        )
        listed = "".join(
            f'<Relationship Id="{name}" Type="{links}/worksheet" Target="worksheets/{name}.xml"/>'
            for name in sheets
        )
        archive.writestr("xl/_rels/workbook.xml.rels", f"<Relationships>{listed}</Relationships>")
        styles = '<xf numFmtId="0"/><xf numFmtId="22"/>'
        archive.writestr("xl/styles.xml", f"<styleSheet><cellXfs>{styles}</cellXfs></styleSheet>")
        for name, rows in sheets.items():
            if not isinstance(rows, str):
                rows = "".join(
                    f"<row>{''.join('<c/>' if pd.isna(v) else cell(v) for v in row)}</row>" for row in rows
                )
            archive.writestr(
                f"xl/worksheets/{name}.xml", f"<worksheet><sheetData>{rows}</sheetData></worksheet>"
            )


def cells(path="book.xlsx"):
    sheet = read_sheet(Path(path), NAMES)
    return {name: column.to_pylist() for name, column in zip(sheet.header, sheet.columns, strict=True)}


def test_workbooks(clean, tmp_path):
    for stem in STEMS:
        frame = typed(stem)
        rows = [["A title"], [], frame.columns, *frame.itertuples(index=False), [], ["Source: the registry"]]
        rows = [[None, *row] for row in rows]
        workbook(tmp_path / f"{stem}.xlsx", notes=[["Read me"]], table=rows)
    registry = read_registry(tmp_path)
    assert_same(registry, clean)
    assert registry.donors["line"][0] == 4


def test_a_workbook_with_whole_rows_in_its_first_column(clean, tmp_path):
    path = edited(tmp_path) / "donors.csv"
    workbook(
        tmp_path / "donors.xlsx", table=[[line] for line in path.read_text(encoding="utf-8").splitlines()]
    )
    path.unlink()
    assert_same(read_registry(tmp_path), clean)


def with_last_cells(folder, stem, header, row, *cells):
    """Replace a table with a workbook of one row, whose last cells are given as XML."""
    (edited(folder) / f"{stem}.csv").unlink()
    first, second = ("".join(f'<c t="str"><v>{cell}</v></c>' for cell in line) for line in (header, row))
    workbook(folder / f"{stem}.xlsx", table=f"<row>{first}</row><row>{second}{''.join(cells)}</row>")
    return folder


PROFILE = ("profiles", ["id_registration", "tstart", "profile_dcd", "remark"], [5001, 0])


@pytest.mark.parametrize(
    "cell", ["<c><f>1-1</f><v/></c>", "<c><f>1-1</f><v></v></c>", '<c s="0"><f t="shared" si="0"/></c>']
)
def test_a_formula_without_a_value_is_an_error_where_it_is_read(cell, tmp_path):
    (error,) = errors_of(with_last_cells(tmp_path, *PROFILE, cell))
    assert (error.column, error.cells[0].line, "save it in Excel" in error.hint) == ("profile_dcd", 2, True)
    assert (
        read_registry(with_last_cells(tmp_path, *PROFILE, "<c><v>0</v></c>", cell)).profiles["profile_dcd"][0]
        == 0
    )


def test_formulas_that_all_hold_a_placeholder_of_zero(tmp_path):
    path = with_last_cells(tmp_path, *PROFILE, "<c><f>1*1</f><v>0</v></c>") / "profiles.xlsx"
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    with zipfile.ZipFile(path, "w") as archive:
        for name, part in parts.items():
            archive.writestr(name, part.replace(b"</sheets>", b'</sheets><calcPr fullCalcOnLoad="1"/>'))
    assert [error.column for error in errors_of(tmp_path)] == ["profile_dcd"]


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        ("<c><f>1-1</f><v>0</v></c>", 0),
        ('<c t="str"><f>""</f><v></v></c>', 1),
        ('<c t="e"><v>#NULL!</v></c>', 1),
    ],
)
def test_a_stored_value_is_read_and_may_be_empty(cell, value, tmp_path):
    assert read_registry(with_last_cells(tmp_path, *PROFILE, cell)).profiles["profile_dcd"][0] == value


@pytest.mark.parametrize("serial", ["2958465", "2958465.9999988", "2958465.99999999"])
def test_an_obligation_that_ends_in_9999_is_open(serial, tmp_path):
    header = ["obl_insert_date", "obl_start_date", "obl_bg", "obl_creditor", "obl_debtor", "obl_end_date"]
    row = ["2015-01-01", "2015-01-01", "A", "Germany", "Belgium"]
    with_last_cells(tmp_path, "obligations", header, row, f'<c s="1"><v>{serial}</v></c>')
    assert read_registry(tmp_path).obligations["obl_end_date"].isna().tolist() == [True]


def test_a_date_past_9999_is_an_error(tmp_path):
    with_last_cells(
        tmp_path,
        "aco_statuses",
        ["id_registration", "tstart", "aco_status"],
        [5001, 0],
        '<c s="1"><v>2958466</v></c>',
    )
    assert [error.column for error in errors_of(tmp_path)] == ["aco_status"]


@pytest.mark.parametrize(
    ("format_", "stored", "read"),
    [
        ("0%", 0.07, "7%"),
        ("0.00%", 0.12345, "12.345%"),
        ("[Red]0.0\\ %;-0%", 1, "100%"),
        ('0"%"', 40, "40"),
        ("0\\%", 40, "40"),
        ("00000", 701, "00701"),
        ("0.0", 1.26, "1.26"),
        ("0%", "high", "high"),
        ("[<1]0%;0", 0.4, "40%"),
        ("[<1]0%;0", 40, "40"),
        ("[>=1]0;0%", 0.4, "40%"),
        ("0;-0%", -0.4, "-40%"),
        ("#,##0", 1234, "1234"),
        ("#,##0,", 75500, "75.5"),
        ('0.0,"k"', 75500, "75.5k"),
        ('0 "kg; %"', 75, "75"),
        ('"no";;"yes"', 0, "yes"),
        ('[=1]"Male";[=2]"Female"', 2, "Female"),
        ('0;-0;"-"', 0, "0"),
        ("[$-407]00000;@", 701, "00701"),
        ('"D&"0000', 701, "D&0701"),
        ("dddd\\,\\ d mmmm yyyy", 42370, "2016-01-01"),
    ],
)
def test_a_number_is_read_as_it_is_shown(format_, stored, read):
    with xlsxwriter.Workbook("book.xlsx") as book:
        sheet, style = book.add_worksheet(), book.add_format({"num_format": format_})
        sheet.write_row(0, 0, NAMES)
        sheet.write_row(1, 0, [1, "Austria"])
        sheet.write(1, 2, stored, style)
        sheet.write_row(2, 0, [2, "Austria"])
        sheet.write_formula(2, 2, "=C2", style, stored)
        sheet.write_formula(2, 3, "=A2", None, 1)  # This shows that a 0 beside it was calculated too.
    assert cells()["share"] == [read, read]


def test_a_merged_value_counts_for_every_cell_but_a_merged_note_is_no_row():
    with xlsxwriter.Workbook("book.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.merge_range("A1:E1", "Donors of the year")
        sheet.write_row("A2", NAMES)
        sheet.write_column("A3", [1, 2, 3])
        sheet.write_column("C3", [5, 5, 5])
        sheet.merge_range("B3:B4", "Austria")
        sheet.merge_range("D5:E5", 60)
        sheet.merge_range("A6:E6", "Source: the registry")
    found = cells()
    assert found["country"] == ["Austria", "Austria", None]
    assert found["age"] == found["weight"] == [None, None, "60"]


@pytest.mark.parametrize(
    "header",
    [
        "id,country,share,Body,\n,,,age,weight",
        "id,Place,,Body,\n,country,share,age,weight",
        "id,country,share,Body,Body\nid,country,share,age,weight",
    ],
)
def test_a_header_of_two_rows(header):
    Path("table.csv").write_text(f"{header}\n1,Austria,5,60,70\n", encoding="utf-8")
    with xlsxwriter.Workbook("book.xlsx") as book:
        sheet = book.add_worksheet()
        for number, line in enumerate(Path("table.csv").read_text(encoding="utf-8").splitlines()):
            sheet.write_row(number, 0, line.split(","))
    expected = {"id": ["1"], "country": ["Austria"], "share": ["5"], "age": ["60"], "weight": ["70"]}
    assert cells() == cells("table.csv") == expected


def test_a_first_row_that_holds_a_column_s_name_is_still_data():
    Path("table.csv").write_text("id,country,share,note\n1,Austria,5,weight\n", encoding="utf-8")
    assert cells("table.csv")["note"] == ["weight"]


@pytest.mark.parametrize(("on_visible", "read"), [(NAMES[:3], "visible"), (["Read me"], "hidden")])
def test_a_hidden_sheet_is_read_only_if_no_visible_one_has_the_table(on_visible, read):
    with xlsxwriter.Workbook("book.xlsm") as book:
        for name, header in (("visible", on_visible), ("hidden", NAMES)):
            sheet = book.add_worksheet(name)
            sheet.write_row(0, 0, header)
            sheet.write_row(1, 0, [name, "Austria", 5][: len(header)])
        sheet.hide()
    assert cells("book.xlsm")["id"] == [read]


@pytest.mark.parametrize(
    ("sheets", "message"),
    [
        ({"a": '<row><c r="A1"><v>1</v></c></row><row><c r="XFD1048576"><v>1</v></c></row>'}, "limit"),
        ({"a": [["tstart"]], "b": [["tstart"]]}, "could both be the table"),
    ],
)
def test_workbooks_that_cannot_be_read(sheets, message, tmp_path):
    (edited(tmp_path) / "aco_statuses.csv").unlink()
    workbook(tmp_path / "aco_statuses.xlsx", **sheets)
    assert [message in error.message for error in errors_of(tmp_path)] == [True]


def test_an_error_value_matters_only_where_it_is_read(tmp_path):
    failed = '<c t="e"><f>1/0</f><v>#DIV/0!</v></c>'
    (error,) = errors_of(with_last_cells(tmp_path, *PROFILE, failed))
    assert place(error) == ("profiles.xlsx", 2, "profile_dcd", "#DIV/0!")
    assert len(read_registry(with_last_cells(tmp_path, *PROFILE, "<c><v>0</v></c>", failed)).profiles) == 1


def test_hidden_rows_of_the_table_are_read_with_a_warning():
    with xlsxwriter.Workbook("book.xlsx") as book:
        book.add_worksheet("notes").set_row(1, options={"hidden": True})
        sheet = book.add_worksheet("table")
        for number, row in enumerate([NAMES, [1, "Austria"], [2, "Belgium"], [3, "Croatia"]]):
            sheet.write_row(number, 0, row)
        for hidden in (2, 7):
            sheet.set_row(hidden, options={"hidden": True})
    (warning,) = read_sheet(Path("book.xlsx"), NAMES).warnings
    assert (warning.cells[0].line, warning.count, cells()["id"]) == (3, 1, ["1", "2", "3"])


def test_dates_that_count_from_1904():
    with xlsxwriter.Workbook("book.xlsx", {"date_1904": True, "default_date_format": "d.m.yy"}) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, NAMES)
        sheet.write_row(1, 0, [1, "Austria", datetime(2016, 1, 2, 3, 4)])
    assert cells()["share"] == ["2016-01-02 03:04:00"]


@pytest.mark.parametrize(
    ("cells", "doubtful_lines"),
    [(["1,234", 2.5], [2]), (["2,5", 1.234], [3]), ([1.234, 2.5], []), (["1,234", "2,5"], [])],
)
def test_a_number_that_only_other_cells_make_thousands_gets_a_warning(cells, doubtful_lines):
    workbook("days.xlsx", days=[["id", "days"], *enumerate(cells)])
    column, problems = ColumnLayout("days", ColumnKind.NUMBER), []
    sheet = read_sheet(Path("days.xlsx"), ["id", "days"])
    ColumnReader(sheet, [column], problems).read(column)
    assert [cell.line for problem in problems for cell in problem.cells] == doubtful_lines
    assert not any(problem.fatal for problem in problems)
