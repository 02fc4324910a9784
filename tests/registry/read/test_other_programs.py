"""Workbooks are read as the user sees them, and the files of statistical programs as they are meant."""

from pathlib import Path

import pandas as pd
import pyreadstat
import pytest
import xlsxwriter

from elasdsl.registry.read.reader import read_registry
from elasdsl.registry.read.sheets import read_sheet
from tests.registry.sample import SAMPLE, assert_same, errors_of, place, sample_text, save, warnings_of

NAMES = ["id", "country", "share", "age", "weight"]
WRITERS = {
    "sav": pyreadstat.write_sav,
    "dta": pyreadstat.write_dta,
    "xpt": lambda frame, path: pyreadstat.write_xport(frame, path, file_format_version=8),
}


@pytest.fixture(scope="module")
def clean():
    return read_registry(SAMPLE)


@pytest.fixture
def without(tmp_path):
    """Saves the sample without one table, and returns that table with its numbers and dates typed."""

    def table(stem, *dates):
        save(sample_text(), tmp_path)
        frame = pd.read_csv(tmp_path / f"{stem}.csv", parse_dates=list(dates))
        (tmp_path / f"{stem}.csv").unlink()
        return frame

    return table


def cells(path="book.xlsx"):
    sheet = read_sheet(Path(path), NAMES)
    return {name: column.to_pylist() for name, column in zip(sheet.header, sheet.columns, strict=True)}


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


def test_ids_that_pandas_saved_as_a_range():
    pd.DataFrame({"age": [60, 70]}, index=pd.RangeIndex(701, 705, 2, name="id")).to_parquet("table.parquet")
    assert cells("table.parquet") == {"age": [60, 70], "id": [701, 703]}


@pytest.mark.parametrize("ending", WRITERS)
def test_a_statistical_file_gives_what_the_text_does(without, clean, tmp_path, ending):
    WRITERS[ending](without("donors", "d_date"), tmp_path / f"donors.{ending}")
    assert_same(read_registry(tmp_path), clean)


@pytest.mark.parametrize("ending", ["sav", "dta"])
def test_value_labels(without, clean, tmp_path, ending):
    donors = without("donors", "d_date")
    groups = dict(enumerate(["A", "B", "AB", "O"]))  # The code 0 does not mean group O here.
    donors["d_bloodgroup"] = donors["d_bloodgroup"].map({group: code for code, group in groups.items()})
    donors["graft_dcd"] = 2 - donors["graft_dcd"]
    donors["d_height"] = [999, *[175] * (len(donors) - 1)]
    labels = {
        "d_bloodgroup": groups,
        "graft_dcd": {1: "Yes", 2: "No"},
        "type_offer_detailed": {int(code): f"Graft of type {code}" for code in donors["type_offer_detailed"]},
        "id_donor": {int(donors["id_donor"][0]): "The first donor"},
        "d_height": {999: "unknown"},
    }
    WRITERS[ending](donors, tmp_path / f"donors.{ending}", variable_value_labels=labels)
    read = read_registry(tmp_path).donors
    pd.testing.assert_frame_equal(read.drop(columns="d_height"), clean.donors.drop(columns="d_height"))
    assert sorted(read["d_height"]) == [170, *[175] * (len(read) - 1)]  # An unknown height gets the default.


def test_an_error_in_a_statistical_file_has_its_row(without, tmp_path):
    donors = without("donors", "d_date")
    donors.loc[2, "d_weight"] = -5
    pyreadstat.write_sav(donors, tmp_path / "donors.sav")
    assert [place(error)[:3] for error in errors_of(tmp_path)] == [("donors.sav", 4, "d_weight")]


@pytest.mark.parametrize("name", ["profiles.rds", "Profiles.xls", "profiles.csv.zip", "profiles.sas7bdat"])
def test_a_table_that_cannot_be_read_is_never_left_out(without, tmp_path, name):
    without("profiles")
    (tmp_path / name).write_bytes(b"\0\1\2")
    assert [error.file for error in errors_of(tmp_path)] == [name]


def test_an_export_is_read_in_place_of_its_source(clean, tmp_path):
    save(sample_text(), tmp_path)
    for name in ("donors.dta", "donors.rds"):
        (tmp_path / name).write_bytes(b"\0\1\2")
    assert_same(read_registry(tmp_path), clean)
    assert {"donors.dta", "donors.rds"} <= {warning.file for warning in warnings_of(tmp_path)}
