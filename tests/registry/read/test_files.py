"""The tables are found among the files of a folder, and none is left out without a word."""

import pytest

from elasdsl.registry.read.reader import read_registry
from tests.registry.sample import STEMS, assert_same, edited, errors_of, sample_text, save, warnings_of


def test_the_names_of_the_original_simulator(clean, tmp_path):
    (tmp_path / "patient_statuses").mkdir()
    names = {stem: f"fake_{stem}" for stem in STEMS} | {
        "patstat1": "patient_statuses/fake_patstat1",
        "donors": "DONORS",
    }
    save({names[stem]: frame for stem, frame in sample_text().items()}, tmp_path)
    assert_same(read_registry(tmp_path), clean)


@pytest.mark.parametrize(
    "name", ["profiles.rds", "Profiles.xls", "profiles.csv.zip", "profiles.sas7bdat", "profiles.dta.gz"]
)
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


def test_a_table_that_is_a_folder_is_never_left_out(without, tmp_path):
    without("profiles").to_parquet(tmp_path / "profiles.parquet", partition_cols=["profile_dcd"])
    assert [error.file for error in errors_of(tmp_path)] == ["profiles.parquet"]


def test_an_ending_that_windows_hid_and_the_user_typed_again(clean, tmp_path):
    (edited(tmp_path) / "donors.csv").rename(tmp_path / "donors.csv.csv")
    assert_same(read_registry(tmp_path), clean)
