"""What a spreadsheet makes of the files that we write."""

import csv
import io
import zipfile
from datetime import datetime
from math import inf
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pytest
from python_calamine import CalamineWorkbook

from elasdsl.io.csv_files import write_csv
from elasdsl.io.xlsx_files import write_xlsx

TEXTS = ["=1+1", "a;=1+1", 'a;"=1', "a; @b;-c", "a\t+1", "a\n=1", "{=1}", "007", "<r><t>a</t></r>", "a;b-c"]


def sheets(path):
    with CalamineWorkbook.from_path(path) as book:
        return {name: book.get_sheet_by_name(name).to_python() for name in book.sheet_names}


@pytest.mark.parametrize("separator", ",;\t")
@pytest.mark.parametrize("kind", [object, "category"])
def test_no_cell_of_a_csv_file_is_a_formula_whatever_the_separator(separator, kind):
    file = io.BytesIO()
    write_csv(pd.DataFrame({"run": 1, "id": pd.Series(TEXTS, dtype=kind)}), file)
    text = file.getvalue().decode()
    cells = [cell for row in csv.reader(io.StringIO(text), delimiter=separator) for cell in row]
    assert [cell for cell in cells if cell.lstrip(' "').startswith(tuple("=+-@"))] == []
    assert "a;b-c" in text


def test_text_in_a_workbook_stays_as_it_is():
    write_xlsx([pa.table({"id": TEXTS})], Path("ids.xlsx"))
    assert sheets("ids.xlsx") == {"ids": [["id"], *([text] for text in TEXTS)]}
    with zipfile.ZipFile("ids.xlsx") as book:
        assert b"<f" not in book.read("xl/worksheets/sheet1.xml")


def test_numbers_and_dates_are_real():
    late = datetime(2016, 2, 3, 4, 5, 6)
    table = pa.table(
        {"x": [-1.5, inf, 0], "flag": [True, None, False], "date": [late, datetime(1850, 1, 1), None]}
    )
    write_xlsx([table], Path("t.xlsx"))
    assert sheets("t.xlsx")["t"][1:] == [[-1.5, 1, late], ["", "", "1850-01-01 00:00:00"], [0, 0, ""]]


@pytest.mark.parametrize(("rows", "expected"), [(0, [[]]), (2, [[0, 1, 0, 1]]), (3, [[0, 1, 2, 0], [1, 2]])])
def test_rows_past_the_limit_go_on_a_further_sheet(monkeypatch, rows, expected):
    monkeypatch.setattr("elasdsl.io.xlsx_files.ROWS_PER_SHEET", 4)
    assert write_xlsx([pa.table({"n": range(rows)})] * 2, Path("t.xlsx")) == len(expected)
    assert list(sheets("t.xlsx").values()) == [[["n"], *([n] for n in sheet)] for sheet in expected]
    assert list(Path().iterdir()) == [Path("t.xlsx")]
