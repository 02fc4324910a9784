"""Splitting a liver, and allocating what remains."""

from tests.models.made_up import KEEN, THE_KEEN, YES
from tests.simulation.builder import (
    BERLIN,
    ESSEN,
    GHENT,
    GRONINGEN,
    LEFT_LATERAL,
    LEIDEN,
    ROSTOCK,
    aco,
    candidate,
    donor,
    profile,
    rows_of,
    simulate,
)

PARTS = ("registration_id", "graft", "remainder")


def test_which_part_is_kept_and_who_can_split(models):
    def case(day, center, graft=4, **cells):
        stay = {"listed": day - 0.5, "leaves": (day + 0.5, "R")}
        return (
            candidate(f"first {day}", center, meld=30, **stay, **cells),
            candidate(f"next {day}", ESSEN, **stay),
            donor(f"d{day}", day=day, graft=graft),
        )

    run = simulate(
        *case(1, BERLIN, age=11.9),
        *case(2, BERLIN, age=12, weight=49.9),
        *case(3, BERLIN, weight=50),
        *case(4, ROSTOCK),
        *case(5, BERLIN, graft=LEFT_LATERAL),
        models=models(split=YES),
    )
    assert rows_of(run.transplants(), *PARTS) == [
        ("first 1", "left_lateral", 0),
        ("next 1", "extended_right", 1),
        ("first 2", "extended_right", 0),
        ("next 2", "left_lateral", 1),
        ("first 3", "right_lobe", 0),
        ("next 3", "left_lobe", 1),
        ("first 4", "whole", 0),
        ("first 5", "left_lateral", 0),
    ]


def test_the_remainder_goes_from_the_recipients_centre_to_those_below(models):
    run = simulate(
        candidate("above", GRONINGEN, status="HU", listed=-200),
        candidate("recipient", GRONINGEN, status="HU", **KEEN),
        candidate("urgent below", GRONINGEN, aco(0), **KEEN),
        candidate("german", BERLIN, meld=40, **KEEN),
        candidate("whole only", GRONINGEN, profile(0, ll=0), meld=12, **KEEN),
        candidate("dutch", LEIDEN, meld=10, **KEEN),
        donor("d"),
        models=models(split=YES, candidate=THE_KEEN),
    )
    offers = run.offers()
    assert rows_of(offers[offers["remainder"] == 1], "registration_id", "tier", "answer") == [
        ("urgent below", "local_combined", "split_declined"),
        ("whole only", "local_elective", "filtered"),
        ("dutch", "elective", "accepted"),
    ]
    assert rows_of(run.transplants(), "allocating_center", "donor_country") == [
        (BERLIN, "Germany"),
        (GRONINGEN, "Germany"),
    ]
    assert rows_of(run.obligations(), "debtor", "creditor") == [("Netherlands", "Germany")]


def test_a_remainder_creates_no_obligation(models):
    run = simulate(
        candidate("recipient", status="HU"),
        candidate("combined", GHENT, aco(0)),
        donor("d"),
        models=models(split=YES),
        acceptance="always",
    )
    assert rows_of(run.transplants(), *PARTS) == [
        ("recipient", "right_lobe", 0),
        ("combined", "left_lobe", 1),
    ]
    assert run.obligations().empty


def test_in_a_centre_offer_those_after_the_chosen_member_stood_below(models):
    run = simulate(
        candidate("before", "AIBTP", meld=30),
        candidate("chosen", "AIBTP", meld=20, **KEEN),
        candidate("after", "AIBTP", meld=10),
        donor("d", "AIBTP"),
        models=models(split=YES, choice=THE_KEEN),
    )
    assert rows_of(run.transplants(), *PARTS) == [("chosen", "right_lobe", 0), ("after", "left_lobe", 1)]


def test_a_remainder_with_nobody_below_is_discarded(models):
    run = simulate(candidate("only"), donor("d"), models=models(split=YES))
    assert rows_of(run.discards(), "graft", "remainder") == [("left_lobe", 1)]


def test_splits_can_be_switched_off(models):
    run = simulate(candidate("a"), candidate("b"), donor("d"), models=models(split=YES), splits=False)
    assert rows_of(run.transplants(), *PARTS) == [("a", "whole", 0)]
