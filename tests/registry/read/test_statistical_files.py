"""The files of SAS, SPSS and Stata are read as their programs show them."""

from datetime import datetime
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pyreadstat
import pytest

from elasdsl.registry.read.formats import read_sheet
from elasdsl.registry.read.reader import read_registry
from tests.registry.sample import assert_same, errors_of, place, warnings_of

WRITERS = {
    "sav": pyreadstat.write_sav,
    "dta": pyreadstat.write_dta,
    "xpt": lambda frame, path: pyreadstat.write_xport(frame, path, file_format_version=8),
}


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


@pytest.mark.parametrize(
    ("ending", "format_", "stored"),
    [
        ("xpt", "EURDFDD10.", 20458),
        ("xpt", "NLDATE20.", 20458),
        ("xpt", "DDMMYYP10.", 20458),
        ("xpt", "DTDATE9.", 20458 * 86400),
        ("xpt", "NLDATM20.", 20458 * 86400),
        ("dta", "%tdDD/NN/CCYY", 20458),
        ("dta", "%tcDDmonCCYY_HH:MM:SS", 20458 * 86400e3),
        ("sav", "EDATE10", 13671331200),
    ],
)
def test_date_formats(ending, format_, stored):
    write = getattr(pyreadstat, {"xpt": "write_xport"}.get(ending, f"write_{ending}"))
    frame = pd.DataFrame({"id": [1, 2], "day": [stored, np.nan]})
    write(frame, f"table.{ending}", variable_format={"day": format_})
    assert read_sheet(Path(f"table.{ending}"), []).columns[1].to_pylist() == [datetime(2016, 1, 5), None]


@pytest.mark.filterwarnings("ignore::pandas.errors.ValueLabelTypeMismatch")
def test_encoded_ids_and_numbers_are_their_labels(without, clean, tmp_path):
    donors = without("donors", "d_date")
    encoded = dict.fromkeys(["id_donor", "donor_age", "type_offer_detailed", "d_sex"], "category")
    donors.astype(encoded).to_stata(tmp_path / "donors.dta", write_index=False)
    assert_same(read_registry(tmp_path), clean)


def test_the_short_floats_of_stata_are_the_numbers_that_it_shows(without, clean, tmp_path):
    updates = without("patstat1")
    updates = updates.astype(dict.fromkeys(updates.select_dtypes("number"), "float32"))
    updates = updates.fillna(dict.fromkeys(["removal_reason", "urgency_reason", "variable_value"], ""))
    updates.to_stata(tmp_path / "patstat1.dta", write_index=False)
    assert_same(read_registry(tmp_path), clean)


def test_labels_of_text_and_rows_without_values(without, clean, tmp_path):
    donors = without("donors", "d_date")
    donors["d_sex"] = donors["d_sex"].map({"Male": "1", "Female": "2"})
    labels = {"d_sex": {"1": "1. Male", "2": "2 = Female"}, "donor_alloc_center": {"GBCTP": "Berlin"}}
    donors = donors.reindex(range(len(donors) + 2))
    pyreadstat.write_sav(donors, tmp_path / "donors.sav", variable_value_labels=labels)
    assert_same(read_registry(tmp_path), clean)


def test_a_flag_with_other_labels_than_yes_and_no_gets_a_warning(without, clean, tmp_path):
    labels = {"graft_dcd": {0: "DBD", 1: "DCD"}, "graft_smoking": {0: "nein", 1: "ja"}}
    pyreadstat.write_sav(without("donors", "d_date"), tmp_path / "donors.sav", variable_value_labels=labels)
    assert_same(read_registry(tmp_path), clean)
    assert [warning.column for warning in warnings_of(tmp_path)] == ["graft_dcd"]


def test_a_catalogue_gives_its_labels_whatever_the_width(without, clean, tmp_path, monkeypatch):
    donors = without("donors", "d_date")
    donors["d_sex"] = donors["d_sex"].map({"Male": 1, "Female": 2})
    pyreadstat.write_xport(donors, tmp_path / "donors.xpt", variable_format={"d_sex": "SEXFMT8."})
    # No Python library writes a catalogue.
    catalogue = SimpleNamespace(value_labels={"SEXFMT.": {1.0: "Male", 2.0: "Female"}})
    monkeypatch.setattr(pyreadstat, "read_sas7bcat", lambda path, encoding: (None, catalogue))
    (tmp_path / "formats.sas7bcat").write_bytes(b"first")
    first = read_registry(tmp_path)
    assert_same(first, clean)
    (tmp_path / "formats.sas7bcat").write_bytes(b"second")
    assert read_registry(tmp_path).digest != first.digest


def test_names_that_were_cut_to_eight_characters(without, clean, tmp_path):
    donors = without("donors", "d_date")
    labels = {
        f"V{number:07}": name for number, name in enumerate(donors) if name.startswith(("donor", "graft"))
    }
    short = {name: name[:8].upper() for name in donors} | {name: cut for cut, name in labels.items()}
    donors, path = donors.rename(columns=short), tmp_path / "donors.xpt"
    pyreadstat.write_xport(donors, path, file_format_version=5, column_labels=labels)
    assert_same(read_registry(tmp_path), clean)
    pyreadstat.write_xport(donors, path, file_format_version=5)
    assert all("version 8" in error.hint for error in errors_of(tmp_path))


def test_text_in_an_encoding_that_the_file_does_not_name(without, tmp_path):
    path = tmp_path / "tv_disease.xpt"
    pyreadstat.write_xport(without("tv_disease").assign(disease_group="Gr__e"), path)
    path.write_bytes(path.read_bytes().replace(b"Gr__e", "Größe".encode("cp1252")))
    assert [place(warning)[2:] for warning in warnings_of(tmp_path)] == [("disease_group", "Größe")]
