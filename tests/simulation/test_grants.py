"""Exceptions by rule, after a delay and in points; and scores that change on a date."""

import pytest

from tests.simulation.builder import (
    BERLIN,
    BUDAPEST,
    candidate,
    disease,
    donors_on,
    grant,
    lab,
    match_lists,
    reform,
    simulation,
    update,
    withdrawal,
)  # fmt: skip

BY_RULE = 'grant hcc when candidate.disease == "HCC"\n'


def scores(text, days, *history, center=BERLIN, column="score", **cells):
    """Return one candidate's score, or another column of the match list, on each of these days."""
    person = candidate("a", center, *history, meld=10, listed=0, **cells)
    lists = match_lists(person, *donors_on(*days, center=center), policy=reform(text))
    return [one[column].iloc[0] for one in lists]


def test_a_grant_starts_and_ends_with_its_condition():
    history = disease(10, "HCC"), disease(200, "Other"), disease(300, "HCC")
    assert scores(BY_RULE, (9, 10, 89, 90, 199, 200, 300), *history) == [10, 22, 22, 25, 28, 10, 22]


def test_a_recorded_exception_goes_first():
    history = disease(0, "HCC"), grant(50, 91), withdrawal(100, 91)
    assert scores(BY_RULE, (1, 50, 100), *history, column="exception") == ["hcc", "portopulmonary", "hcc"]


def test_a_recorded_grant_of_the_same_exception_does_not_start_it_again():
    assert scores(BY_RULE, (80, 160), disease(0, "HCC"), grant(50, 87), disease(100, "Other")) == [25, 28]


def test_there_is_no_grant_where_the_exception_does_not_exist():
    assert scores(BY_RULE, (1,), disease(0, "HCC"), center=BUDAPEST) == [10]


def test_a_grant_does_not_undo_itself():
    assert scores("grant hcc when national_meld < 15", (1, 80, 160), lab(40, 11), lab(100, 12)) == [
        22,
        25,
        28,
    ]


def test_one_known_reason_is_enough():
    text = "grant hcc when candidate.sodium < 130 or candidate.dialysis"
    assert scores(text, (1, 10), lab(10, dial_biweekly=1), column="exception") == ["none", "hcc"]


def test_a_ped_exception_by_rule():
    assert scores("grant ped_under_12 when candidate.age < 12 years", (1,), age=5) == [28]


def test_a_grant_sees_a_ped_exception_of_the_same_moment():
    text = """grant ped_under_12 when candidate.age < 12 years and not candidate.dialysis
    grant hcc when candidate.ped_equivalent == 0%"""
    history = lab(50, dial_biweekly=1), lab(70)
    assert scores(text, (0, 49, 50, 70), *history, age=5, column="exception") == [
        "none",
        "none",
        "hcc",
        "none",
    ]


def test_a_recorded_ped_exception_replaces_another_by_rule():
    by_rule = scores(
        "grant ped_under_12 when candidate.age < 12 years", (1, 11), grant(10, 701, kind="PED"), age=5
    )
    assert by_rule == [28, *scores("", (11,), grant(10, 701, kind="PED"), age=5)]


@pytest.mark.parametrize("rows", [[withdrawal(200, 87)], [grant(50, 87), withdrawal(200, 87)]])
def test_a_recorded_withdrawal_leaves_a_grant_by_rule_to_its_rule(rows):
    assert scores(BY_RULE, (199, 200, 210), disease(0, "HCC"), *rows, disease(210, "Other")) == [28, 28, 10]


@pytest.mark.parametrize(("text", "row"), [(BY_RULE, disease(10, "HCC")), ("", grant(10, 87))])
def test_a_delay_counts_from_the_grant(text, row):
    text += "amend exceptions where name == hcc { delay = 180 days }"
    assert scores(text, (10, 189, 190, 269, 270), row) == [10, 10, 22, 22, 25]


def test_a_bonus_waits_for_its_delay():
    assert scores("amend exceptions { delay = 1 month }", (30, 31), grant(0, 90)) == [10, 24]


def test_steps_in_points():
    text = """exception new "New": SE { start 20 points, step 3 points every 10 days, limit 27 points }
    grant new when yes"""
    assert scores(text, (0, 10, 20, 30, 40)) == [20, 23, 26, 27, 27]


def test_a_score_changes_on_a_date_without_any_update():
    text = "replace let lab_points = if today >= 2016-01-11 then inherited + 2 else inherited"
    assert scores(text, (9.99, 10, 15)) == [10, 12, 12]
    assert scores(text, (9.99, 15), column="waiting_days") == [10, 5]


@pytest.mark.parametrize(
    ("comparison", "wanted"),
    [
        ("<=", [1, 1, 1, 0]),
        ("<", [1, 0, 0, 0]),
        ("==", [0, 1, 1, 0]),
        (">", [0, 0, 0, 1]),
        ("!=", [1, 0, 0, 1]),
    ],
)
@pytest.mark.parametrize(
    ("term", "date"),
    [("lab_points", "today"), pytest.param("match_meld", "offer.date", marks=pytest.mark.slow)],
)
def test_a_date_is_a_whole_day(term, date, comparison, wanted):
    got = scores(f"replace let {term} = 10 * ({date} {comparison} 2016-01-11)", (9.99, 10, 10.99, 11))
    assert got == [10 * holds for holds in wanted]


def test_lab_values_lapse_and_are_renewed():
    lasts = "(if lab_meld > 20 then 5 days else 20 days)"
    text = f"replace let lab_points = if candidate.time_since_labs > {lasts} then 6 else inherited"
    assert scores(text, (20, 20.1, 35, 35.1), lab(30, 25)) == [10, 6, 25, 6]


def test_the_data_are_checked_against_a_grant():
    people = candidate("a", BERLIN, disease(0, "Other")), candidate("b"), candidate("c")
    study = simulation(*people, *donors_on(1), policy=reform(BY_RULE))
    messages = [problem.message for problem in study.cohorts[0].inputs.problems]
    assert "2 registrations lack `candidate.disease`, which `grant hcc` reads" in messages
    assert 'the policy names the disease "HCC", which nobody has' in messages


def test_a_grant_after_a_time_on_the_list():
    assert scores("grant hcc when today - candidate.listing_date >= 100 days", (99.9, 100, 180)) == [
        10,
        22,
        25,
    ]


def test_the_score_on_a_mark_down():
    text = (
        "replace let lab_points = if candidate.marked_down then candidate.marked_down_meld otherwise 6 else 9"
    )
    assert scores(text, (5, 15, 25), update(10, "DM", 8), update(20, "DM")) == [9, 8, 6]
