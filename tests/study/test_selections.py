"""What `simulate` and `compare` say about `--where` and `--by`."""

from pathlib import Path

import pytest

from elasdsl.report.cautions import about_selection
from elasdsl.report.wording import level_alone
from tests.simulation import builder as b
from tests.study.conftest import read


@pytest.mark.parametrize("command", [["simulate"], ["compare", "eurotransplant_2016", "share_35"]])
@pytest.mark.parametrize(
    ("where", "caution"),
    [
        ("age > 200", "Nobody matches the selection"),
        ("not dcd", "Measures of the waiting list are left out"),
        ("not active", "Measures of transplants are left out"),
        ("offers > 0", "Measures of the waiting list and of transplants are left out"),
    ],
)
def test_an_empty_or_absent_table_is_pointed_out(run, tiny, command, where, caution):
    _, out, _ = run(*command, *tiny, "--runs", 1, "--where", where, "--out", "out")
    assert caution in " ".join(out.split())
    assert caution in Path("out/report.html").read_text(encoding="utf-8")


def test_simulate_shows_the_groups_that_were_asked_for(run, tiny):
    _, out, _ = run("simulate", *tiny, "--by", "sex", "--where", "age < 200")
    rows = [line.split()[:4] for line in out.splitlines()]
    assert ["female", "2", "0", "0"] in rows
    assert ["male", "1", "2", "1"] in rows


def test_a_selection_with_candidates_and_transplants_gets_no_caution():
    assert list(about_selection("age < 200", {"registrations": 3, "transplants": 0})) == []


def test_a_group_without_a_transplant_shows_a_zero(run, tiny):
    _, out, _ = run("simulate", *tiny, "--by", "listing_meld")
    assert ["0–10", "0", "1", "0", "1", "0"] in [line.split() for line in out.splitlines()]


def test_compare_says_where_to_find_groups_that_are_too_many(run, tiny, monkeypatch):
    command = ("compare", "eurotransplant_2016", "share_35", *tiny, "--runs", 1, "--by", "sex")
    assert "Transplants: female" in run(*command)[1]
    monkeypatch.setattr("elasdsl.report.comparison._MOST_GROUPS", 1)
    assert "too many to show" in run(*command)[1]


def test_only_a_band_gets_a_dash():
    assert level_alone((("age", "16-39"),)) == "16–39"
    assert level_alone((("disease", "1-antitrypsin"),)) == "1-antitrypsin"


def test_rates_give_each_day_to_the_group_of_that_day(run):
    worsens = b.candidate("worsens", b.BERLIN, b.lab(100, 35), listed=0, meld=15, leaves=(110, "D"))
    data = b.write_folder(Path("data"), worsens, *b.donors_on(0, 200, group="B"))
    run("simulate", "--data", data, "--by", "lab_meld", "--out", "out")
    years = read("out/summary.csv")["mean"]
    days = [years[f"person_years[lab_meld={band}]"] * b.YEAR for band in ("11-20", "31+")]
    assert days == pytest.approx([100, 10])
