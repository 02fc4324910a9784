"""The data are checked against what one study needs."""

import json
from datetime import datetime

import pandas as pd
import pytest
from attrs import evolve

from elasdsl.models.load import load_models
from elasdsl.registry.checks.rows import EXPORT_WHOLE_HISTORIES
from elasdsl.registry.read.reader import registry_from_frames
from elasdsl.simulation.inputs import check_data, check_inputs
from elasdsl.simulation.settings import Settings
from elasdsl.synth import synthesize
from tests.registry.sample import SAMPLE, place, sample_text, save
from tests.simulation.builder import reform

SODIUM = "replace let lab_meld = inherited + (140 - (candidate.sodium otherwise 140))"


@pytest.fixture
def tables():
    return sample_text()


@pytest.fixture
def problems(tables, tmp_path):
    def check(changes="", **settings):
        return check_data(reform(changes), Settings(data=save(tables, tmp_path), **settings)).problems

    return check


@pytest.fixture(scope="module")
def cohort():
    return synthesize(seed=3, years=3, scale=0.2)


def messages(registry, **settings):
    found = check_inputs(registry, reform(), load_models(), Settings(**settings)).problems
    return [problem.message for problem in found]


def test_clean_data_are_quiet(problems, cohort):
    assert problems() == problems(SODIUM, start="2016-01-01", end="2017-01-01") == ()
    assert messages(cohort) == messages(cohort, start="2016-01-01", end="2019-01-01") == []


@pytest.mark.parametrize(
    "spoil", [lambda f: f.drop(columns="graft_hcvab"), lambda f: f.assign(graft_hcvab="NA")]
)
def test_a_fact_of_the_policy_that_is_absent_or_empty(spoil, tables, problems):
    tables["donors"] = spoil(tables["donors"])
    (warning,) = problems()
    assert (warning.file, warning.column, warning.fatal) == ("donors.csv", "graft_hcvab", False)
    assert "the policy reads" in warning.message
    assert "taken as 0" in warning.message


def test_a_fact_is_missed_only_by_a_policy_that_reads_it(tables, problems):
    tables["patstat1"] = tables["patstat1"].rename(columns={"sodium": "Serum Na"})
    assert problems() == ()
    (warning,) = problems(SODIUM)
    assert "`serum_na` to `sodium`" in warning.hint


def test_facts_that_only_the_models_read_share_one_warning(tables, problems):
    tables["donors"] = (
        tables["donors"].drop(columns=["d_height", "graft_diabetes"]).assign(donor_death_cause_group="")
    )
    tables["recipients"] = tables["recipients"].drop(columns=["listed_kidney", "prev_txp_living"])
    (warning,) = problems()
    for column in (
        "d_height",
        "graft_diabetes",
        "donor_death_cause_group",
        "listed_kidney",
        "prev_txp_living",
    ):
        assert column in warning.message


def test_empty_cells_that_say_something_are_no_lack(tables, problems):
    tables["donors"]["graft_dcd"] = tables["donors"]["graft_dcd"].replace("0", "")
    tables["profiles"]["profile_max_weight"] = ""
    assert problems() == ()


def test_one_donor_without_a_height(tables, problems):
    tables["donors"].loc[2, "d_height"] = ""
    (warning,) = problems()
    assert place(warning) == ("donors.csv", 4, "d_height", "")
    assert "170 cm" in warning.message
    assert problems(start="2016-03-01") == ()


def test_an_empty_cell_that_would_stop_the_run(tables, problems):
    tables["donors"].loc[2, "d_weight"] = ""
    assert [(place(one), "stops the run" in one.message) for one in problems()] == [
        (("donors.csv", 4, "d_weight", ""), True)
    ]


def test_removals_without_a_reason(tables, problems):
    tables["patstat1"] = tables["patstat1"].rename(columns={"removal_reason": "Abmeldegrund"})
    (warning,) = problems()
    assert "the measures read" in warning.message
    assert "`abmeldegrund`" in warning.hint


def test_the_person_under_another_name(tables, problems):
    tables["recipients"] = tables["recipients"].rename(columns={"id_recipient": "patient_id"})
    assert [one.column for one in problems()] == ["id_recipient"]


def test_a_table_that_is_absent_but_not_one_that_is_empty(tables, problems):
    profiles = tables.pop("profiles")
    assert ["profiles (so everyone accepts" in one.message for one in problems()] == [True]
    tables["profiles"] = profiles[:0]
    assert problems() == ()


def test_a_status_file_that_is_cut_short_is_not_sent_to_impute(tables, problems):
    tables["patstat1"] = tables["patstat1"][:120]
    errors = [one for one in problems() if one.fatal]
    assert "may be incomplete" in errors[0].message
    assert [error.hint for error in errors] == [
        EXPORT_WHOLE_HISTORIES,
        "First check that the file is complete.",
    ]


@pytest.mark.parametrize(
    ("period", "gap"),
    [({"end": "2019-03-01"}, "to 2019-03-01"), ({"start": "2015-11-01"}, "from 2015-11-01")],
)
def test_a_period_beyond_the_donors(period, gap, cohort):
    (message,) = messages(cohort, **period)
    assert message.startswith("no donor is reported")
    assert gap in message


def test_donors_that_are_missing_in_the_middle_or_at_the_end(cohort):
    year = cohort.donors["d_date"].dt.year
    (message,) = messages(evolve(cohort, donors=cohort.donors[year != 2017]))
    assert message.startswith("no donor is reported from 2016-12")
    short = evolve(cohort, donors=cohort.donors[year < 2018])
    assert ["incomplete" in message for message in messages(short)] == [True]
    assert messages(short, end="2018-01-01") == []


def test_histories_that_do_not_end_when_the_registration_does(cohort):
    recipients = cohort.recipients.assign(time_to_dereg=cohort.recipients["time_to_dereg"] / 7)
    found = check_inputs(evolve(cohort, recipients=recipients), reform(), load_models(), Settings()).problems
    assert [(problem.column, problem.fatal) for problem in found] == [("time_to_dereg", False)]


def test_a_country_without_donors(cohort):
    donors = cohort.donors[cohort.donors["donor_country"] != "Belgium"]
    assert messages(evolve(cohort, donors=donors, synthetic=False)) == [
        "there are candidates but no donors in Belgium"
    ]


def steady(listings, updates):
    """A donor on each day of 2016, a listing on each of some days, and an update for the first on others."""
    sample, first = sample_text(), pd.Timestamp(2016, 1, 1)
    donors = (
        sample["donors"].loc[[0] * 366].assign(id_donor=range(366), d_date=pd.date_range(first, periods=366))
    )
    listed = [first + pd.Timedelta(days=day) for day in listings]
    people = (
        sample["recipients"]
        .loc[[0] * len(listed)]
        .assign(id_registration=listings, id_recipient=listings, inc_date_time=listed)
    )
    statuses = [(who, 0, "T") for who in listings] + [(who, 9000, "D") for who in listings]
    statuses += [(listings[0], day - listings[0], "T") for day in updates]
    frame = pd.DataFrame(statuses, columns=["id_registration", "tstart", "variable_value"])
    return registry_from_frames(people, donors, frame.assign(type_status="URG"))


@pytest.mark.parametrize(
    ("listings", "updates", "said"),
    [
        (range(-50, 200), range(366), "nobody is listed from 2016-07-18 to 2016-12-31"),
        (range(366), range(366), "the waiting list starts empty"),
        (range(-3000, 366, 120), range(100), "no status is updated"),
    ],
)
def test_a_period_beyond_the_listings_or_updates(listings, updates, said):
    assert sum(said in message for message in messages(steady(listings, updates))) == 1


def test_a_setting_that_overrides_a_reform_is_named(problems):
    slower = "amend exceptions where name == hcc { step = 2% }"
    assert problems(slower) == problems(SODIUM, exceptions="recorded") == ()
    assert ["`exceptions: recorded`" in one.message for one in problems(slower, exceptions="recorded")] == [
        True
    ]


def test_the_profile_counts_what_the_files_hold(tables):
    profile = check_data(
        reform(),
        Settings(data=SAMPLE, start=datetime(2016, 1, 1), end=datetime(2017, 1, 1), relisting="recorded"),
    ).profile
    donors, people = tables["donors"], tables["recipients"]
    assert list(profile.years) == [2016]
    assert profile.years[2016]["donors"] == 15
    assert profile.years[2016]["listings"] == people["inc_date_time"].str.startswith("2016").sum()
    assert profile.donors["% DCD"] == round(100 * (donors["graft_dcd"] == "1").mean(), 1)
    assert profile.donors["median age"] == donors["donor_age"].astype(float).median()
    assert profile.registrations["% Germany"] == 100 * (people["recipient_country"] == "Germany").mean()
    first = (
        tables["patstat1"].query("type_status == 'LAB'").groupby("id_registration")["variable_value"].first()
    )
    assert profile.registrations["median first MELD, as recorded"] == first.astype(float).median()
    assert profile.registrations["median first MELD, from lab values"] == pytest.approx(
        first.astype(float).median(), abs=0.5
    )


def test_the_profile_counts_retransplants_as_the_simulation_does(tables, tmp_path):
    tables["recipients"]["n_previous_transplants"] = "0"
    report = check_data(reform(), Settings(data=save(tables, tmp_path), relisting="recorded"))
    people = tables["recipients"]
    assert report.counts[1].used == len(people)
    assert report.profile.registrations["% retransplants"] == 7.5  # 3 of 40 have time_since_prev_txp.


def test_the_years_of_the_profile_count_those_who_take_no_part_too():
    simulated, recorded = (
        check_data(reform(), Settings(data=SAMPLE, relisting=relisting))
        for relisting in ("simulated", "recorded")
    )
    assert simulated.counts[1].used < recorded.counts[1].used
    assert simulated.profile.years == recorded.profile.years


def test_check_ends_with_the_profile(run):
    status, out, _ = run("check", "--data", SAMPLE)
    assert (status, "median first MELD" in out, "no problems" in out) == (0, True, True)
    (report,) = json.loads(run("check", "--data", SAMPLE, "--format", "json")[1])["policies"]
    assert (report["complete"], report["data"]["profile"]["years"]["2016"]["donors"]) == (True, 15)


def test_data_that_could_not_be_checked_do_not_pass(run, tmp_path):
    status, out, _ = run("check", "--data", tmp_path / "absent")
    verdict = out.splitlines()[-1].partition(": ")[2]
    assert (status, verdict.split(", ")[0]) == (2, "data not checked")
    (report,) = json.loads(run("check", "--data", tmp_path / "absent", "--format", "json")[1])["policies"]
    assert (report["passed"], report["complete"]) == (False, False)
