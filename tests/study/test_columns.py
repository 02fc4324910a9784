"""The terms and facts that `--columns` adds to the table of transplants."""

from pathlib import Path

import pandas as pd
import pytest

import elasdsl
from elasdsl.language.loading.load import BASELINE
from elasdsl.models.load import load_models
from elasdsl.study.manifest import identity_of
from elasdsl.study.request import read_request
from elasdsl.study.tasks import Study
from elasdsl.study.worker import Worker

OWN_SCORE = "let bonus = 3\nlet own = lab_points + bonus\nreplace let international_meld = own"


def test_each_type_of_value_is_as_it_was_at_the_transplant(run, tiny):
    expected = {
        "lab_points": [30, 20, 25],
        "national": [1, 1, 0],
        "waiting": [110, 130, 500],
        "donor.age": [50, 50, 50],
        "candidate.sex": ["female", "male", "female"],
        "listing": ["2015-09-23 00:00:00"] * 3,
        "obligation": [""] * 3,
        "candidate.albumin": [""] * 3,
    }
    status, _, _ = run("simulate", *tiny, "--columns", ", ".join(expected), "--out", "out")
    table = pd.read_csv("out/transplants.csv", keep_default_na=False).round(6)
    assert status == 0
    assert table.iloc[:, -len(expected) :].to_dict("list") == expected


def test_a_policy_that_lacks_a_name_has_no_such_column(run, tiny, reform_file):
    Path("study.yaml").write_text("columns: [own, high]\n")
    arguments = ("--vary", "bonus=1,2", "--study", "study.yaml", "--runs", 1, "--jobs", 1, "--out", "out")
    run("compare", BASELINE, reform_file(OWN_SCORE), *tiny, *arguments)
    assert "own" not in pd.read_csv(f"out/{BASELINE}/transplants.csv")
    for bonus in (1, 2):
        table = pd.read_csv(f"out/reform1-bonus={bonus}/transplants.csv")
        assert (table["own"] - table["lab_meld"]).tolist() == pytest.approx([bonus] * 3, abs=0.01)


def test_python_keeps_the_tables_for_them(four_years):
    result = elasdsl.simulate(BASELINE, data=four_years, columns=["hu", "travel.distance"])
    table = result.table("transplants")
    assert (table["hu"] == 1).tolist() == (table["status"] == "HU").tolist()
    assert table["travel.distance"].tolist() == pytest.approx(table["travel_km"].tolist(), abs=0.5)


@pytest.mark.parametrize(
    ("arguments", "named"),
    [(["lab_point"], "lab_points"), (["lab_meld"], "already"), (["high", "--tables", "none"], "`tables`")],
)
def test_a_name_that_cannot_be_a_column_is_an_error(run, tiny, arguments, named):
    status, _, messages = run("simulate", *tiny, "--out", "out", "--columns", *arguments)
    assert status == 2
    assert named in messages
    assert not list(Path().glob("out*"))


def test_a_study_with_other_columns_is_another_study_to_resume(baseline, four_years):
    def identity(columns):
        request = read_request("simulate", {"data": four_years, "columns": columns})
        return identity_of(Worker(Study(request, [baseline]), request.read_registry(), load_models(None)))

    assert identity("high") == identity(["high"]) != identity("high,hu")
