"""Parquet files give what the text gives, whatever types their columns have."""

from decimal import Decimal
from pathlib import Path

import pandas as pd
import pytest

from elasdsl.registry.read.formats import read_sheet
from elasdsl.registry.read.reader import read_registry
from tests.registry.sample import STEMS, assert_same, edited, errors_of, sample_text, typed, warnings_of


@pytest.mark.parametrize(("zone", "warnings"), [("Europe/Berlin", 0), ("+01:00", 0), ("UTC", 1)])
def test_parquet_with_a_time_zone(zone, warnings, clean, tmp_path):
    (edited(tmp_path) / "donors.csv").unlink()
    donors = typed("donors")
    donors.assign(d_date=donors["d_date"].dt.tz_localize(zone)).to_parquet(tmp_path / "donors.parquet")
    assert_same(read_registry(tmp_path), clean)
    assert len(warnings_of(tmp_path)) == warnings


@pytest.mark.parametrize("kind", ["typed", "text", "narrow"])
def test_parquet(kind, clean, tmp_path):
    for stem in STEMS:
        frame = sample_text()[stem] if kind == "text" else typed(stem)
        if kind == "narrow":
            frame = frame.astype(dict.fromkeys(frame.select_dtypes("number"), "float32"))
            frame = frame.assign(
                **{name: frame[name].dt.tz_localize("UTC") for name in frame.select_dtypes("datetime")}
            )
        frame.to_parquet(tmp_path / f"{stem}.parquet", row_group_size=30)
    assert_same(read_registry(tmp_path), clean)


def test_ids_that_pandas_saved_as_a_range():
    pd.DataFrame({"age": [60, 70]}, index=pd.RangeIndex(701, 705, 2, name="id")).to_parquet("table.parquet")
    sheet = read_sheet(Path("table.parquet"), ["id", "age"])
    assert (sheet.header, sheet.columns[1].to_pylist()) == (["age", "id"], [701, 703])


@pytest.mark.parametrize("places", [3, 10])
def test_decimals_an_index_and_a_column_of_lists(without, clean, tmp_path, places):
    donors = without("donors", "d_date")
    for name in donors.select_dtypes("number"):
        donors[name] = [Decimal(f"{number:.{places}f}") for number in donors[name]]
    donors["notes"] = [["a", "b"]] * len(donors)
    donors.set_index(["id_donor", "d_date"]).to_parquet(tmp_path / "donors.snappy.parquet")
    assert_same(read_registry(tmp_path), clean)


def test_a_period_is_not_taken_for_seconds_since_1970(without, tmp_path):
    donors = without("donors", "d_date")
    donors.assign(d_date=donors["d_date"].dt.to_period("D")).to_parquet(tmp_path / "donors.parquet")
    assert [error.file for error in errors_of(tmp_path)] == ["donors.parquet"]
