"""How exceptions start, rise and end. Each list of figures is a candidate's equivalents on the DAYS."""

from math import log

import pytest

from elasdsl.registry.problems import DataError
from tests.simulation.builder import (
    BERLIN,
    GHENT,
    LEIDEN,
    LJUBLJANA,
    YEAR,
    candidate,
    donor,
    donors_on,
    grant,
    match_list,
    match_lists,
    reform,
    rows_of,
    simulate,
    withdrawal,
)

DAYS = (5, 89, 90, 100, 190, 280, 900)
HCC, POLYCYSTIC, ATRESIA, PSC, NSE, BELGIAN_HCC = 87, 86, 150, 142, 901, 57
UNDER_12, FROM_12 = 801, 701
PEOPLE = [
    candidate("granted", BERLIN, grant(10, HCC, 50)),
    candidate("carried in", BERLIN, grant(-70, HCC, 45), grant(-30, HCC, 70)),
    candidate("at the start", BERLIN, grant(0, HCC, 45)),
    candidate("repeated", BERLIN, grant(10, HCC, 20), grant(95, None, 22)),
    candidate("withdrawn", BERLIN, grant(10, HCC, 15), withdrawal(150)),
    candidate("granted again", BERLIN, grant(0, HCC, 45), withdrawal(95, HCC), grant(150, HCC, 65)),
    candidate("replaced", BERLIN, grant(0, HCC, 45), grant(95, NSE, 15, "NSE"), withdrawal(150, HCC)),
    candidate("infant", BERLIN, grant(10, ATRESIA, 60), age=1 - 170 / YEAR),
    candidate("turns 12", BERLIN, grant(10, UNDER_12, 35, "PED"), age=12 - 190 / YEAR),
    candidate("turns 16", BERLIN, grant(10, FROM_12, 15, "PED"), age=16 - 191 / YEAR),
    candidate(
        "ped carried in", BERLIN, grant(-80, UNDER_12, 80, "PED"), grant(95, FROM_12, 15, "PED"), age=3
    ),
    candidate("slovenian", LJUBLJANA, grant(10, 805, 35, "PED"), age=12 - 50 / YEAR),
    candidate(
        "both", BERLIN, grant(1, UNDER_12, 35, "PED"), grant(10, HCC, 15), withdrawal(150, kind="PED"), age=3
    ),
    candidate("psc", BERLIN, grant(10, PSC, 15), meld=25.4),
    candidate("old psc", BERLIN, grant(10, PSC), meld=25.4),
    candidate("belgian", GHENT, grant(10, BELGIAN_HCC, 15)),
    candidate("belgian carried in", GHENT, grant(-1, BELGIAN_HCC, 65)),
    candidate("polycystic", BERLIN, grant(10, POLYCYSTIC, 10)),
]


def scores(*equivalents):
    """Return the MELD score of each equivalent, on the baseline's curve."""

    def score(equivalent):
        if equivalent == 0:
            return 0
        if equivalent == 100:
            return 40
        return round(10 + log(log(1 - equivalent / 100) / log(0.98037)) / 0.17557, 2)

    return [score(equivalent) for equivalent in equivalents]


def courses(**changes):
    """Return a function that gives a candidate's values in one column of the match lists on the DAYS."""
    lists = match_lists(*PEOPLE, *donors_on(*DAYS), **changes)
    return lambda name, column="exception_meld": [
        dict(rows_of(table, "registration_id", column))[name] for table in lists
    ]


@pytest.fixture(scope="module")
def course():
    return courses()


@pytest.mark.parametrize(
    ("name", "equivalents"),
    [
        ("granted", [0, 15, 25, 25, 35, 45, 100]),
        ("carried in", [45, 55, 65, 65, 75, 85, 100]),
        ("at the start", [45, 55, 55, 55, 65, 75, 100]),
        ("repeated", [0, 15, 25, 25, 35, 45, 100]),
        ("withdrawn", [0, 15, 25, 25, 0, 0, 0]),
        ("granted again", [45, 55, 55, 0, 15, 25, 100]),
        ("replaced", [45, 55, 55, 15, 25, 35, 100]),
        ("infant", [0, 60, 75, 75, 75, 75, 75]),
        ("both", [0, 15, 25, 25, 35, 45, 100]),
        ("psc", [0, 15, 25, 25, 35, 45, 100]),
        # At a lab-MELD of 25.4 mortality is 26%, and the bonus adds 15%.
        ("old psc", [0, 41, 41, 41, 41, 41, 41]),
    ],
)
def test_the_policy_decides_the_rises(course, name, equivalents):
    assert course(name) == scores(*equivalents)


@pytest.mark.parametrize(
    ("name", "equivalents"),
    [
        ("turns 12", [0, 35, 35, 50, 60, 70, 100]),
        ("turns 16", [0, 15, 15, 25, 35, 35, 35]),
        ("slovenian", [0, 35, 35, 45, 55, 65, 100]),
        ("ped carried in", [35, 50, 50, 65, 80, 95, 100]),
        ("both", [35, 35, 35, 50, 0, 0, 0]),
    ],
)
def test_ped(course, name, equivalents):
    assert course(name, "ped_meld") == scores(*equivalents)


def test_the_match_meld_is_the_highest_of_all(course):
    assert course("both", "score") == [28, 28, 28, 30, 28, 29, 40]


def test_recorded_exceptions_are_used_as_they_are_and_rise_from_the_last():
    course = courses(exceptions="recorded")
    assert course("granted") == scores(0, 50, 60, 60, 70, 80, 100)
    assert course("repeated") == scores(0, 20, 20, 22, 32, 42, 100)
    assert course("carried in") == scores(70, 80, 80, 80, 90, 100, 100)
    assert course("withdrawn") == scores(0, 15, 15, 15, 0, 0, 0)
    assert course("ped carried in", "ped_meld") == scores(80, 80, 80, 15, 25, 35, 95)


def test_a_cap_also_holds_for_what_is_carried_in():
    course = courses(policy=reform(base="belgium_slower_capped_25"))
    assert course("belgian") == scores(0, 15, 20, 20, 25, 25, 25)
    assert course("belgian carried in") == scores(*[25] * 7)
    assert course("granted") == scores(0, 15, 25, 25, 35, 45, 100)


def test_an_abolished_exception_gives_nothing():
    course = courses(policy=reform("remove exceptions where country == Germany and name == hcc"))
    assert course("granted") == course("carried in") == [0] * 7
    assert course("replaced") == scores(0, 0, 0, 15, 25, 35, 100)
    assert course("belgian") == scores(0, 15, 25, 25, 35, 45, 100)
    assert course("polycystic") == scores(0, 10, 20, 20, 30, 40, 100)


def test_there_is_room_for_a_rise_every_day():
    course = courses(policy=reform("amend exceptions where name == hcc { step = 0.0625%, every = 1 day }"))
    assert course("granted") == scores(0, *(15 + (day - 10) / 16 for day in DAYS[1:]))


def test_an_id_that_the_policy_lacks_is_an_error():
    with pytest.raises(DataError) as caught:
        simulate(candidate("a", BERLIN, grant(10, 999, 15)), *donors_on(20))
    problem = caught.value.problems[0]
    assert (problem.column, problem.cells[0].line, problem.cells[0].value) == ("variable_detail", 4, "999")


@pytest.mark.parametrize(("earlier_grants", "points"), [("recorded", 29), ("policy", 20)])
def test_where_a_grant_before_the_start_begins(earlier_grants, points):
    rows = candidate("a", LEIDEN, grant(-5, 46, 40), meld=10), donor("d", LEIDEN)
    assert rows_of(match_list(*rows, earlier_grants=earlier_grants), "score") == [points]
