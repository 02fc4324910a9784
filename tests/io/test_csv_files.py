import csv
from io import BytesIO, StringIO

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from elasdsl.io.csv_files import write_csv

THOUSANDTHS = np.arange(50_000) / 1000


def written(table, header=False):
    file = BytesIO()
    write_csv(table, file, header)
    return file.getvalue().decode()


@pytest.mark.parametrize(
    "numbers",
    [
        THOUSANDTHS,
        np.arange(4_950_000, 5_000_000) / 1000,
        np.arange(0, 500_000, 7) / 100,
        np.arange(5000.0),
        np.arange(5001),
        np.arange(-3, 3),
        np.arange(128, dtype=np.int8),
        *(np.append(THOUSANDTHS[:6000], odd) for odd in (np.nan, -1.5, 5000, 1e300, 1e-9, 0.1 + 0.2)),
    ],
)
def test_every_number_has_the_digits_that_arrow_gives_it(numbers):
    expected = pa.array(numbers, from_pandas=True).cast(pa.string()).fill_null("").to_pylist()
    assert written({"number": numbers}).splitlines() == expected


@pytest.mark.parametrize("other", [1, 1.5, -1.5])
def test_infinity_is_empty_and_zero_has_no_sign(other):
    numbers = np.array([other, np.nan, np.inf, -np.inf, -0.0])
    assert written({"number": numbers}).splitlines() == [str(other), "", "", "", "0"]


def test_each_kind_of_column_keeps_its_missing_values():
    frame = pd.DataFrame(
        {
            "flag": [True, False],
            "unknown_flag": pd.array([True, None], "boolean"),
            "count": pd.array([7, None], "Int64"),
            "large": pd.array([2**60 + 1, None], "Int64"),
            "word": pd.Categorical(["A", None]),
            "text": ["é", None],
            "date": pd.to_datetime(["2016-02-03 04:05:06", None]),
        }
    )
    assert written(frame) == f"1,1,7,{2**60 + 1},A,é,2016-02-03 04:05:06\n0,,,,,,\n"


@pytest.mark.parametrize("kind", [object, "category"])
def test_texts_and_names_are_read_back_as_they_were(kind):
    texts = ["plain", "a, b", 'say "no"', "two\nlines"]
    frame = pd.DataFrame({'died[center=A,"B"]': pd.Series(texts, dtype=kind), "n": range(4)})
    rows = list(csv.reader(StringIO(written(frame, header=True), newline="")))
    assert rows == [list(frame), *([text, str(n)] for n, text in enumerate(texts))]


def test_a_table_without_rows_has_its_header():
    assert written(pd.DataFrame({"a": [], "b": pd.Categorical([])}), header=True) == "a,b\n"
