import re

import numpy as np
import pandas as pd
import pytest

from elasdsl import paths
from elasdsl.errors import ElasError
from elasdsl.measures.rows import ResultRows
from elasdsl.measures.where import parse_where, select
from tests.measures.runs import measured

FOUR = pd.DataFrame(
    {
        "id": ["7", "R-2", "x", "y"],
        "age": [65.3, 64.99, 30, np.nan],
        "weight": [60, 90, 30, 70.0],
        "height": [110, 180, 160, 170.0],
        "days_listed": [1.1, 400, 0.5, 30],
        "travel_hours": [2, 3, 13, 1.0],
        "score": [10, np.nan, 30, 20],
        "urgent": np.array([0, 1, 0, 0], np.int8),
        "active": np.array([1, 1, 0, 0], np.int8),
        "reason": pd.Categorical(["Unfit", None, "Other", None]),
        "cause": pd.Categorical(["Unfit", "Other", "Unfit", None]),
        "date": np.array(["2018-07-01T10:00", "2018-07-02", "2018-06-30T23:59", "NaT"], "datetime64[s]"),
    }
)


def chosen(where):
    rows = ResultRows(FOUR, np.datetime64("2020-01-01"))
    return "".join(np.array(list("abcd"))[select(parse_where(where), rows, sorted(rows.columns))])


@pytest.mark.parametrize(
    ("where", "rows"),
    [
        ("score < 20", "a"),
        ("not (score >= 20)", "a"),
        ("score != 20", "ac"),
        ("score not in [10, 20]", "c"),
        ("reason != Unfit", "c"),
        ("reason != cause", "c"),
        ('not (date < "2018-07-01")', "ab"),
        ("score < 20 or urgent", "ab"),
        ("urgent or score < 20", "ab"),
        ("not (score < 20 and not urgent)", "bcd"),
        ("not (not urgent and score < 20)", "bcd"),
        ("90 in [score, weight]", "b"),
        ("not known(score)", "b"),
        ('(reason otherwise "none") != "Unfit"', "bcd"),
    ],
)
def test_a_comparison_with_a_missing_value_is_unknown(where, rows):
    assert chosen(where) == rows


@pytest.mark.parametrize(
    ("where", "rows"),
    [
        ("65 years <= age", "a"),
        ("65 <= age", "a"),
        ("age == 65.3 and age == 65.3 years", "a"),
        ("age + 1 > 65", "ab"),
        ("min(age, 40) == 40", "ab"),
        ("age > 2 * 32.5", "a"),
        ("height == 1.10 m", "a"),
        ("days_listed == 26.4 hours", "a"),
        ("days_listed / 365 > 1", "b"),
        ("weight / 1 kg / (height / 1 m) ^ 2 > 25", "ab"),
        ("travel_hours > days_listed", "c"),
        ("weight > age", "b"),
        ("score == age", "c"),
        ("urgent < active", "a"),
        ("urgent >= 1 and active == true", "b"),
        ("urgent in [no] and score > urgent", "acd"),
        ("Unfit == reason", "a"),
        ("id in [7, R-2, nobody]", "ab"),
        ('"2018-07-01" == date', "a"),
        ('date in ["30.06.2018", "2018-07-02"]', "bc"),
        ('date > "2018-07-01 00:00"', "ab"),
        ('date - "2018-07-01" > 12 hours', "b"),
        ("date <= 2018-07-01", "ac"),
        ("date != 2018-07-01", "bc"),
        ("days_listed > 6 months", "b"),
        ("1 < 2", "abcd"),
        (f"score in [{', '.join(map(str, range(15, 2000)))}]", "cd"),
    ],
    ids=lambda value: value[:40],
)
def test_a_value_is_read_as_the_column_beside_it_suggests(where, rows):
    assert chosen(where) == rows


@pytest.mark.parametrize(
    ("where", "message"),
    [
        ("days_listed + travel_hours > 5", "Give the number a unit"),
        ("date > 2018", "where a date is needed"),
        ("age == yes", "where a duration is needed"),
        ("time_held(urgent) > 1 day", "only in a policy"),
        ("survival_at(score) > 50%", "only in a policy"),
        ("date == never", "no column `never`"),
    ],
)
def test_what_has_no_one_meaning_is_refused(where, message):
    with pytest.raises(ElasError, match=message):
        chosen(where)


@pytest.mark.parametrize(
    ("where", "query"),
    [
        ("country == Belgium and not urgent", "country == 'Belgium' and urgent == 0"),
        ("age < 16 years or weight >= 90 kg", "age < 16 or weight >= 90"),
        ("height <= 1.7 m and urgent == no", "height <= 170 and urgent == 0"),
        ("days_at_risk > 1 year", "days_at_risk > 365.25"),
        ("blood_group not in [A, O] and has_exception", "blood_group in ['B', 'AB'] and exception != 'none'"),
        ('disease != "Acute liver failure"', "disease != 'Acute liver failure'"),
        ("urgent == true and retransplant == 0", "urgent == 1 and retransplant == 0"),
        ("national_meld > lab_meld", "national_meld > lab_meld"),
        ('not (listing_date < "2017-01-01")', "listing_date >= '2017-01-01'"),
    ],
)
def test_where_selects_as_pandas_does(one_run, where, query):
    people = one_run[0]["candidates"]
    assert 0 < measured(one_run, where=where)["registrations"] == len(people.query(query)) < len(people)


@pytest.mark.parametrize("sign", ["==", "!=", "<", "<=", ">", ">="])
def test_a_date_without_a_time_is_the_whole_day(one_run, sign):
    moments = one_run[0]["transplants"]["date"]
    day = moments.iloc[50].normalize()
    expected = len(pd.DataFrame({"day": moments.dt.normalize()}).query(f"day {sign} @day"))
    assert measured(one_run, where=f'date {sign} "{day.date()}"')["transplants"] == expected > 0


def test_a_date_with_a_time_is_that_moment(one_run):
    moments = one_run[0]["transplants"]["date"]
    at = moments.iloc[50]
    assert measured(one_run, where=f'date < "{at}"')["transplants"] == (moments < at).sum()


def test_a_table_without_the_columns_of_where_is_left_out(one_run):
    run = measured(one_run, where="country != donor_country")
    assert run["transplants"] == measured(one_run)["imported"]
    assert not {"died", "discards", "net_import"} & set(run.names)


def test_a_word_goes_before_a_column_of_the_same_name(one_run):
    assert (
        measured(one_run, where="mechanism == urgent")["transplants"]
        == measured(one_run)["transplants[urgent=yes]"]
    )


@pytest.mark.parametrize(
    ("subgroups", "message"),
    [
        ({"where": "country == Belgum"}, "Did you mean `Belgium`"),
        ({"where": "candidate.age > 3"}, "Did you mean `age`"),
        ({"where": "age"}, "where yes or no is needed"),
        ({"where": "age > 3 kg"}, "where a duration is needed"),
        ({"where": "age > sex"}, "where a duration is needed"),
        ({"where": "sex < male"}, "no order"),
        ({"where": 'date > "soon"'}, "a date such as"),
        ({"where": 'open("file")'}, "no function `open`"),
        ({"where": "urgent == 2"}, "Give yes or no"),
        ({"where": "run == 1"}, "no column `run`"),
        ({"by": "run"}, "no column `run`"),
        ({"where": "age >"}, "--where"),
        ({"where": "dcd and active"}, "no table has all"),
        ({"where": "dcd", "by": "outcome"}, "no table has both"),
        ({"by": "contry"}, "no column `contry`"),
        ({"by": "registration_id,center"}, "more than 2,000 groups"),
    ],
)
def test_a_faulty_slice_is_explained(one_run, subgroups, message):
    with pytest.raises(ElasError, match=message) as caught:
        measured(one_run, **subgroups)
    assert caught.value.exit_status == 2


def test_the_manuals_conditions_work(one_run):
    manual = (paths.RULES.parent / "docs/reference/comparing.md").read_text(encoding="utf-8")
    examples = re.findall("`(.*?)`", manual.split("| Kind | Example |")[1].split("\n\n")[0])
    assert len(examples) > 5
    for where in examples:
        assert measured(one_run, where=where)["registrations"] > 0, where
