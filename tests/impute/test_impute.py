"""`elasdsl impute` as it is used, and its proof on a cohort whose truth is known."""

import json

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from typer.testing import CliRunner

from benchmarks.imputation import METHODS, completed, cut, deaths, mortality
from elasdsl.cli.main import app
from elasdsl.errors import ElasError
from elasdsl.impute.folder import own_columns
from elasdsl.impute.imputer import fit_imputer
from elasdsl.registry.read.reader import read_registry
from elasdsl.synth import synthesize
from tests.impute.exports import export, random_people
from tests.registry.sample import sample_text, save, unfinished


@pytest.fixture(scope="module")
def truth():
    return synthesize(scale=0.1)


@pytest.fixture(scope="module")
def imputer(truth):
    return fit_imputer(cut(truth, seed=101))


@pytest.fixture(scope="module")
def ours(imputer):
    return completed(imputer, 4)


def test_deaths_are_within_a_tenth_of_those_from_the_true_histories(truth, ours):
    assert deaths(ours, 4) == pytest.approx(deaths(truth, 4), rel=0.1)


@pytest.mark.slow
def test_mortality_after_the_cut_is_near_the_truth_and_the_papers_weights_help():
    # In a small synthetic cohort chance hides the difference, so here transplants select more sharply.
    truth, recorded = (export(*random_people(1200, 1, transplants)) for transplants in (False, True))
    errors = {}
    for name, method in METHODS.items():
        imputer = fit_imputer(recorded, method)
        errors[name] = mortality(completed(imputer, 10), imputer.records) - mortality(truth, imputer.records)
    assert abs(errors["nearest"]) < 1.5 < abs(errors["paper"]) < abs(errors["unweighted"])


def test_histories_keep_their_record_and_gain_one_ending(imputer, ours):
    updates, recorded = ours.status_files[0].read().updates, imputer.registry.status_files[0].read().updates
    kept = updates[~updates["imputed"]].reset_index(drop=True)
    pd.testing.assert_frame_equal(kept, recorded, check_categorical=False)
    added = updates[updates["imputed"]]
    assert (added["tstart"] > imputer.records.end[added["registration"]]).all()
    assert not (added["urgency"] == "FU").any()
    exits = updates["urgency"].isin(["D", "R"])
    assert (exits == ~updates["registration"].duplicated(keep="last")).all()
    assert exits.sum() == len(ours.recipients)


@pytest.fixture
def tables():
    """Return the sample, with every third history cut at a transplant and one left open."""
    tables = sample_text()
    statuses = tables["patstat1"]
    exits = statuses.index[statuses["variable_value"].isin(["D", "R"])]
    statuses.loc[exits[::3], ["variable_value", "removal_reason"]] = "FU", ""
    return tables | {"patstat1": statuses.drop(exits[1])}


@pytest.fixture
def data(tables, tmp_path):
    (tmp_path / "data").mkdir()
    return save(tables, tmp_path / "data")


def impute(data, out, *flags):
    arguments = ["impute", "--data", data, "--out", out, "--copies", 2, *flags]
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


def test_the_folder_is_a_complete_registry(data, tmp_path):
    result = impute(data, tmp_path / "out")
    assert "25 complete, 14 stopped by a transplant, 1 still open" in result.stdout
    registry = read_registry(tmp_path / "out")
    assert [file.name for file in registry.status_files] == ["patstat1.csv", "patstat2.csv"]
    for file in registry.status_files:
        assert not unfinished(registry, file.read()).any()
        assert not file.read().warnings
    assert not registry.warnings
    assert {"SLAB", "SURG", "LAB", "URG"} <= set(pd.read_csv(tmp_path / "out/patstat1.csv")["type_status"])
    note = json.loads((tmp_path / "out/imputation.json").read_text(encoding="utf-8"))
    assert sum(note["matched"].values()) == 15


def test_the_method_is_chosen_and_noted(data, tmp_path):
    impute(data, tmp_path / "nearest")
    impute(data, tmp_path / "paper", "--method", "paper")
    for name in ("nearest", "paper"):
        assert json.loads((tmp_path / name / "imputation.json").read_bytes())["method"] == name
    assert (tmp_path / "nearest/patstat1.csv").read_bytes() != (tmp_path / "paper/patstat1.csv").read_bytes()


def test_a_folder_whose_note_names_no_method_opens_and_can_be_replaced(data, tmp_path):
    out = tmp_path / "out"
    impute(data, out, "--method", "paper")
    note = json.loads((out / "imputation.json").read_bytes())
    del note["method"], note["checksums"]
    (out / "imputation.json").write_text(json.dumps(note), encoding="utf-8")
    assert len(read_registry(out).status_files) == 2
    assert impute(data, out, "--overwrite").exit_code == 0


def test_a_copy_depends_on_the_seed_and_its_number_alone(data, tmp_path):
    impute(data, tmp_path / "a")
    impute(tmp_path / "a", tmp_path / "again", "--copies", 3)
    impute(data, tmp_path / "b", "--seed", 2)
    a1, a2, again, b = (
        (tmp_path / f"{name}.csv").read_bytes()
        for name in ("a/patstat1", "a/patstat2", "again/patstat2", "b/patstat2")
    )
    assert a2 == again
    assert len({a1, a2, b}) == 3


def test_a_users_own_columns_are_kept_and_follow_copied_rows(tables, data, tmp_path):
    tables["recipients"]["Study arm"] = "Zürich, 1"
    statuses = tables["patstat1"]
    statuses["Urea"] = statuses["bili"].str.replace(".", ",")
    statuses["sample, no"], statuses["line"], statuses["remark"] = "007", "x", "=1+1"
    save(tables, data)
    statuses.to_csv(data / "patstat1.csv", sep=";", index=False)
    impute(data, tmp_path / "out")
    assert (tmp_path / "out/recipients.csv").read_bytes() == (data / "recipients.csv").read_bytes()
    labs = pd.read_csv(tmp_path / "out/patstat2.csv", dtype={"sample_no": str}).query("type_status == 'SLAB'")
    assert len(labs)
    assert np.array_equal(labs["urea"], labs["bili"])
    assert labs[["sample_no", "line_", "remark"]].drop_duplicates().to_numpy().tolist() == [
        ["007", "x", "'=1+1"]
    ]


def test_own_columns_of_a_statistical_file_keep_what_their_labels_say(data):
    statuses = pd.read_csv(data / "patstat1.csv", nrows=2).assign(frail=[0, 1], urea=[999, 7.5])
    (data / "patstat1.csv").unlink()
    labels = {"frail": {0: "yes", 1: "no"}, "urea": {999: "unknown"}}
    pyreadstat.write_sav(statuses, data / "patstat1.sav", variable_value_labels=labels)
    np.testing.assert_equal(
        own_columns(data).to_dict("list"), {"frail": ["yes", "no"], "urea": [np.nan, 7.5]}
    )


def test_only_earlier_output_is_replaced_and_only_when_asked(data, tmp_path):
    out = tmp_path / "out"
    impute(data, out, "--copies", 3)
    with pytest.raises(ElasError, match="already exists"):
        impute(data, out)
    impute(data, out, "--overwrite")
    assert not (out / "patstat3.csv").exists()
    with pytest.raises(ElasError, match="did not write"):
        impute(out, data, "--overwrite")
    with pytest.raises(ElasError, match="the folder of the data"):
        impute(out, out, "--overwrite")
    (out / "mine.txt").touch()
    with pytest.raises(ElasError, match="did not write"):
        impute(data, out, "--overwrite")


def test_data_with_an_error_leave_no_folder(tables, data, tmp_path):
    tables["recipients"]["r_dob"], tables["recipients"]["inc_date_time"] = "01/02/1960", "01/02/2016"
    save(tables, data)
    with pytest.raises(ElasError, match="day first or month first"):
        impute(data, tmp_path / "out")
    assert [path.name for path in tmp_path.iterdir()] == ["data"]
    assert "--date-order dmy" in impute(data, tmp_path / "out", "--date-order", "dmy").stderr


@pytest.mark.parametrize("flags", [("--copies", 0), ("--copies", 1001), ("--seed", -1), ("--method", "x")])
def test_values_out_of_range_are_refused(data, tmp_path, flags):
    assert impute(data, tmp_path / "out", *flags).exit_code == 2
