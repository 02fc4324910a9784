"""A person with several registrations is one person."""

import pytest

from elasdsl.registry.window import times
from tests.simulation import builder as b
from tests.simulation.builder import ESSEN, candidate, donor, donors_on, order, rows_of, simulate

ONE = {"id_recipient": "p"}


def fates(*rows, **changes):
    table = simulate(*rows, **changes).candidates()
    return [
        (name, fate, b.day_of(day))
        for name, fate, day in rows_of(table, "registration_id", "outcome", "exit_date")
    ]


def test_a_transplant_ends_the_other_registrations():
    twice = candidate("a", meld=30, leaves=(200, "D"), **ONE), candidate("b", ESSEN, leaves=(200, "D"), **ONE)
    run = simulate(*twice, candidate("other", meld=10), *donors_on(10, 10))
    assert order(run.transplants()) == ["a", "other"]
    assert rows_of(run.candidates(), "outcome", "removal_reason")[1] == ("removed", "Other registration")
    assert [order(run.snapshot(times(b.date(day)))) for day in (9, 11)] == [["a", "b", "other"], []]


def test_the_remainder_of_a_split_does_not_go_to_the_same_person():
    people = candidate("a", meld=30, **ONE), candidate("b", meld=20, **ONE), candidate("other")
    run = simulate(*people, donor("d"), policy=b.reform("amend splitting { required = yes }"))
    assert order(run.transplants()) == ["a", "other"]


def test_a_later_registration_never_begins_after_a_transplant():
    moved = candidate("a", leaves=(100, "R"), **ONE), candidate("b", listed=100, leaves=(160, "D"), **ONE)
    assert fates(*moved, *donors_on(10, 120)) == [("a", "transplanted", 10)]
    assert fates(*moved, donor("d", day=120)) == [("a", "removed", 100), ("b", "transplanted", 120)]


@pytest.mark.parametrize("second_death", [50, 80])
def test_a_person_dies_once_and_gets_no_liver_after(second_death):
    rows = [
        candidate("a", leaves=(50, "D"), **ONE),
        candidate("b", leaves=(second_death, "D"), **ONE),
        candidate("c", **ONE),
        candidate("d", listed=60, **ONE),
    ]
    assert sorted(fate[1:] for fate in fates(*rows, donor("late", day=70))) == [
        ("died", 50),
        ("removed", 50),
        ("removed", 50),
    ]


def test_a_recorded_relisting_follows_a_transplant_but_not_a_death():
    first = candidate("a", leaves=(50, "D"), **ONE)
    again = candidate("b", listed=100, leaves=(200, "D"), time_since_prev_txp=70, **ONE)
    assert fates(first, again, donor("d"), relisting="recorded") == [
        ("a", "transplanted", 10),
        ("b", "died", 200),
    ]
    assert fates(first, again, donor("d", day=150), relisting="recorded") == [("a", "died", 50)]
