import json
from math import nan
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from elasdsl.cli.synth import synth
from elasdsl.errors import ElasError
from elasdsl.measures.observed import read_observed
from tests.study.conftest import read
from tests.survival import survival_on


@pytest.fixture
def validate(run):
    return lambda *arguments: run("validate", "--jobs", 1, "--runs", 2, *arguments)


def table(text):
    Path("observed.csv").write_text(text, encoding="utf-8")
    return Path("observed.csv")


def test_against_the_exits_that_the_data_record(validate, tiny):
    status, out, _ = validate(*tiny, "--out", "out")
    found = read("out/validation.csv")[["observed", "mean", "outside"]]
    expected = {
        "transplants": [2, 3, 1],
        "transplants[country=Germany]": [2, 2, 0],
        "died": [2, 1, 1],
        "died[sex=male]": [1, 1, 0],
        "removed": [1, 1, 0],
        "removed_not_recovered": [0, 1, 1],
        "registrations": [6, 6, 0],
        "waiting_at_end": [1, 1, 0],
    }
    assert status == 0
    assert {name: found.loc[name].tolist() for name in expected} == expected
    assert "ranges are too narrow" in out
    assert Path("out/report.html").read_text(encoding="utf-8").count(">outside<") == found["outside"].sum()


def test_against_a_table_with_groups_of_its_own(validate, tiny):
    observed = table("measure,observed\ndied[center=GBCTP],1\ntransplants,7\n")
    _, out, _ = validate(*tiny, "--observed", observed, "--by", "center", "--format", "json")
    assert [(row["difference"], row["outside"]) for row in json.loads(out)["validation"]] == [(0, 0), (-4, 1)]
    assert {path.name for path in Path().iterdir()} == {"tiny", "observed.csv"}


@pytest.mark.slow
def test_the_built_in_cohort_goes_against_the_papers_figures_and_is_marked(validate):
    _, out, _ = validate("--runs", 1, "--out", "out")
    assert read("out/validation.csv").loc["died", "observed"] == 1686
    assert read("out/validation.csv").loc["percent_failed_2y[country=Croatia]", "observed"] == 30
    assert "not an independent validation" in " ".join(out.split())
    assert "<b>Synthetic cohort.</b>" in Path("out/report.html").read_text(encoding="utf-8")


@pytest.mark.slow
def test_recorded_graft_failure_and_relisting_agree_with_statsmodels(run, validate):
    synth(Path("export"), years=2, scale=0.05, as_recorded=True)
    rows = pd.read_csv("export/transplants.csv", dtype=str)
    dates = rows.filter(like="date").apply(pd.to_datetime)
    # Some recipients are lost to follow-up, and some grafts end in a retransplant.
    lost = dates["death_date"].isna() & dates["relisting_date"].isna() & (rows.index % 3 == 0)
    dates.loc[lost, "last_seen_date"] = dates["date"] + pd.Timedelta(days=40)
    dates["retransplant_date"] = dates["death_date"].where(dates["relisting_date"].notna())
    dates["death_date"] = dates["death_date"].where(dates["relisting_date"].isna())
    rows.assign(**dates).to_csv("export/transplants.csv", index=False)

    start, end = pd.Timestamp("2016-03-01"), pd.Timestamp("2017-10-01")
    run("impute", "--data", "export", "--out", "completed", "--copies", 1)
    validate("--data", "completed", "--start", start.date(), "--end", f"{end:%Y-%m-%d %H:%M}", "--out", "out")
    observed = read("out/validation.csv")["observed"]
    centers = read("export/recipients.csv", "id_registration")["recipient_center"].rename(index=str)
    german = rows["id_registration"].map(centers).str.startswith("G")
    dates["failed"] = dates["retransplant_date"].fillna(dates["death_date"])
    for group, members in (("", True), ("[country=Germany]", german)):
        own = dates[dates["date"].between(start, end) & members]
        for name, event in (("failed", "failed"), ("relisted", "relisting_date")):
            stop = own[[event, "failed", "last_seen_date"]].assign(end=end).min(axis=1)
            days = np.ceil((stop - own["date"]) / pd.Timedelta(days=1))
            expected = 100 * (1 - survival_on([14, 90, 365], days, own[event] == stop))
            assert expected[-1] > 0
            found = [observed[f"percent_{name}_{horizon}{group}"] for horizon in ("14d", "90d", "1y")]
            assert found == pytest.approx(expected)
    assert not observed.index.str.contains("_2y").any()  # Nobody was followed for so long.


def record_transplants(tiny, *rows):
    donors = pd.read_csv(tiny[1] / "donors.csv")["id_donor"]
    lines = [f"{donor},whole,0,standard,{row}\n" for donor, row in zip(donors, rows, strict=False)]
    header = "id_donor,graft,split,phase,id_registration,date"
    follow_up = "relisting_date,retransplant_date,death_date,last_seen_date"
    (tiny[1] / "transplants.csv").write_text(f"{header},{follow_up}\n{''.join(lines)}")


def test_a_transplant_without_follow_up_is_left_out_with_a_caution(validate, tiny):
    record_transplants(tiny, "bob,2016-01-11,,,2016-01-20,", "dan,2016-01-31,,,,")
    _, out, _ = validate(*tiny, "--out", "out")
    assert read("out/validation.csv").loc["percent_failed_14d", "observed"] == 100
    assert "transplants.csv, line 3" in " ".join(out.split())


@pytest.mark.parametrize("row", ["bob,2016-01-11,,,2015-01-20,", "nobody,2016-01-11,,,,2017-01-01", None])
def test_without_a_usable_table_of_transplants_the_published_figures_stand_in(validate, tiny, row):
    if row:
        record_transplants(tiny, row)
    status, out, _ = validate(*tiny, "--out", "out")
    assert status == 0
    assert read("out/validation.csv").loc["percent_failed_90d[country=Germany]", "observed"] == 15
    assert "Eurotransplant's for 2016 to 2019" in " ".join(out.split())
    assert ("transplants.csv, line 2" in " ".join(out.split())) == bool(row)


def test_data_without_transplants_are_not_taken_for_what_happened(validate, four_years):
    status, _, errors = validate("--data", four_years)
    assert status == 2
    assert "record no transplant" in errors


def test_a_misspelt_group_is_not_taken_for_nobody(validate, tiny):
    status, _, errors = validate(*tiny, "--observed", table("measure,observed\ndied[country=Belgum],0\n"))
    assert status == 2
    assert "Did you mean `died[country=Belgium]`" in errors


def test_a_table_is_read_as_a_spreadsheet_saves_it():
    text = "\ufeffMeasure;Observed\ndied;1.686\nmean_lab_meld;17,5\nremoved;\ndied[urgent=no][sex=male];3\n"
    expected = {"died": 1686, "mean_lab_meld": 17.5, "removed": nan, "died[sex=male][urgent=no]": 3}
    assert read_observed(table(text)) == pytest.approx(expected, nan_ok=True)


def test_person_years_keep_their_decimals():
    assert read_observed(table("measure,observed\nperson_years,123.456\n")) == {"person_years": 123.456}


def test_measures_without_a_figure_are_named(validate, tiny):
    status, out, _ = validate(*tiny, "--observed", table("measure,observed\ndied,1\nremoved,NA\ndiscards,\n"))
    assert status == 0
    assert "1 figure." in out
    assert "It has none for removed, discards." in " ".join(out.split())


def test_a_study_file_gives_the_policy_and_the_selection(validate, tiny):
    Path("study.yaml").write_text("policies: [share_35, belgium_slower]\nwhere: sex == female\nby: center\n")
    observed = table("measure,observed\ntransplants,2\n")
    _, out, _ = validate(*tiny, "--study", "study.yaml", "--observed", observed, "--format", "json")
    answer = json.loads(out)
    assert answer["manifest"]["policy"]["name"] == "share_35"
    assert answer["manifest"]["slicing"] == {"by": ["center"], "where": "sex == female"}
    assert answer["validation"][0]["mean"] == 2


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("measure,count\ndied,1\n", "`observed` are needed"),
        ("measure,observed\n", "no observed figures"),
        ("measure,observed\ndied,NA\n", "no observed figures"),
        ("measure,observed\ndeid,1\n", "line 2: not a measure"),
        ("measure,observed\ndied[sex],1\n", "line 2: not a measure"),
        ("measure,observed\ndied,1\ndied,2\n", "line 3: this measure is given twice"),
        ("measure,observed\ndied,many\n", "line 2: not a number, or its decimal mark is unclear"),
    ],
)
def test_a_faulty_table_is_explained(text, message):
    with pytest.raises(ElasError, match=message):
        read_observed(table(text))
