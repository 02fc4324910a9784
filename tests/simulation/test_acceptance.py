"""Going down the offers: refusals, rescue allocation and forced placement."""

from collections import Counter
from math import exp

import pytest

from tests.models.made_up import KEEN, NO, THE_KEEN, YES, odds
from tests.simulation.builder import (
    BERLIN,
    BUDAPEST,
    ESSEN,
    GHENT,
    HANNOVER,
    LEIDEN,
    LEUVEN,
    RIGHT_LOBE,
    ROSTOCK,
    aco,
    candidate,
    donor,
    donors_on,
    order,
    profile,
    rows_of,
    simulate,
    simulation,
)


def answers(run, *more):
    return rows_of(run.offers(), "registration_id", "answer", *more)


def refusing(day=0):
    return profile(day, max_donor_age=10)


def test_a_centre_decides_once_and_is_not_asked_for_the_urgent(models):
    run = simulate(
        candidate("hu", BERLIN, refusing(), status="HU"),
        candidate("aco", BERLIN, refusing(), aco(0)),
        candidate("filtered", BERLIN, refusing(), meld=30, **KEEN),
        candidate("first in Berlin", BERLIN, meld=29),
        candidate("keen in Berlin", BERLIN, meld=27, **KEEN),
        donor("d"),
        models=models(candidate=THE_KEEN, center=THE_KEEN),
        unplaced="discard",
    )
    assert answers(run) == [
        ("hu", "declined"),
        ("aco", "declined"),
        ("filtered", "filtered"),
        ("first in Berlin", "center_declined"),
        ("keen in Berlin", "center_declined"),
    ]


def test_five_refusals_count_per_centre_and_the_rest_are_still_asked(models):
    run = simulate(
        *[candidate(f"berlin {n}", BERLIN, meld=39 - n) for n in range(8)],
        candidate("filtered", ESSEN, refusing(), meld=30),
        *[candidate(f"unwilling {n}", HANNOVER, meld=29 - n) for n in range(3)],
        candidate("seventh refusal", ESSEN, meld=20),
        candidate("in rescue", ESSEN, meld=10, **KEEN),
        donor("d"),
        models=models(
            candidate=THE_KEEN, center=YES | {f"recipient_center={HANNOVER}": -100}, rescue_after=7
        ),
    )
    assert answers(run, "rescue") == [
        *[(f"berlin {n}", "declined", 0) for n in range(8)],
        ("filtered", "filtered", 0),
        *[(f"unwilling {n}", "center_declined", 0) for n in range(3)],
        ("seventh refusal", "declined", 0),
        ("in rescue", "accepted", 1),
    ]
    assert rows_of(run.transplants(), "mechanism") == ["rescue"]


RESCUE = [
    candidate("essen 30", ESSEN, meld=30),
    candidate("essen 25", ESSEN, meld=25),
    candidate("no rescue", BERLIN, profile(0, rescue=0), meld=20),
    candidate("rostock 10", ROSTOCK, meld=10),
    donor("german", BERLIN),
    *[candidate(f"leuven {meld}", LEUVEN, meld=meld, group="B") for meld in (30, 25)],
    candidate("ghent 10", GHENT, meld=10, group="B"),
    donor("belgian", GHENT, day=11, group="B"),
]


def test_rescue_reorders_the_offers_not_yet_made(models):
    run = simulate(*RESCUE, models=models(candidate=NO, rescue_after=1), unplaced="discard")
    assert order(run.offers()) == [
        "essen 30",
        "no rescue",
        "rostock 10",
        "essen 25",
        "leuven 30",
        "ghent 10",
        "leuven 25",
    ]
    assert answers(run)[1] == ("no rescue", "filtered")


def test_rescue_can_be_switched_off(models):
    run = simulate(*RESCUE, models=models(candidate=NO, rescue_after=1), unplaced="discard", rescue=False)
    assert order(run.offers()) == [row.cells["id_registration"] for row in RESCUE if row.history]
    assert not run.offers()["rescue"].any()


def test_rescue_can_begin_at_once_but_for_dcd_only_in_the_netherlands(models):
    run = simulate(
        *[candidate(f"c{n}", GHENT) for n in range(3)],
        donor("dbd", GHENT, 1),
        donor("belgian dcd", GHENT, 2, graft_dcd=1),
        donor("dutch dcd", LEIDEN, 3, graft_dcd=1),
        models=models(hazards={1: 1e9}),
    )
    assert rows_of(run.transplants(), "mechanism") == ["rescue", "score", "rescue"]


def test_the_refusals_before_rescue_follow_the_hazard(models):
    folder = models(candidate=NO, hazards={1: 0.1, 3: 0.5}, rescue={"intercept": 0.6931})
    rows = [*(candidate(f"c{n}") for n in range(4)), *donors_on(*range(1, 1001))]
    offers = simulate(*rows, models=folder, unplaced="discard").offers()
    counts = Counter(offers[offers["rescue"] == 0].groupby("donor_id").size())
    assert set(counts) == {1, 3}
    assert counts[3] == pytest.approx(368, abs=50)  # exp(−1)
    assert counts[1] == pytest.approx(819 - 368, abs=50)  # exp(−0.2), less those


def test_a_declined_centre_offer_counts_only_if_a_profile_accepts(models):
    run = simulate(
        candidate("young donors only", BUDAPEST, profile(0, max_donor_age=30)),
        candidate("none", BUDAPEST, refusing(), meld=30),
        *[candidate(f"german {n}") for n in range(2)],
        donor("old", BUDAPEST, 1),
        donor("young", BUDAPEST, 2, donor_age=20),
        models=models(center=YES | {"offered_to=center_offer": -100}, rescue_after=1),
    )
    assert rows_of(run.transplants(), "offer", "mechanism") == [(2, "score"), (2, "rescue")]


def test_a_centre_chooses_with_the_square_of_the_probability(models):
    rows = []
    for day in range(1, 601):
        stay = {"listed": day - 0.5, "leaves": (day + 0.25, "R")}
        rows += [
            candidate(f"keen {day}", BUDAPEST, **stay, **KEEN),
            candidate(f"other {day}", BUDAPEST, meld=30, **stay),
            candidate(f"filtered {day}", BUDAPEST, refusing(day - 0.5), meld=35, **stay, **KEEN),
            donor(f"d{day}", BUDAPEST, day),
        ]
    table = simulate(*rows, models=models(choice={"listed_kidney": 50}, candidate=NO)).transplants()
    chosen = Counter(name.split()[0] for name in order(table))
    assert set(table["offered_to"]) == {"center_offer"}
    assert set(chosen) == {"keen", "other"}
    assert chosen["other"] == pytest.approx(600 * 0.25 / 1.25, abs=30)


def test_each_candidate_is_asked_by_the_right_model(models):
    people = [
        candidate("ped_huaco", status="HU", age=17.5),
        candidate("adult_huaco", BERLIN, aco(0), age=18),
        candidate("ped_reg", age=17.5, meld=20),
        candidate("adult_reg", age=18),
    ]
    ages = {
        "ped_huaco": 20,
        "adult_huaco": 30,
        "ped_reg": 40,
        "adult_reg": 50,
    }  # the one donor age that each takes
    only_of_age = {
        name: {"intercept": 50, f"donor_age over_{age}": -50, f"donor_age under_{age}": -50}
        for name, age in ages.items()
    }
    donors = [donor(name, day=60 - age, donor_age=age) for name, age in ages.items()]
    table = simulate(*people, *donors, models=models(**only_of_age)).transplants()
    assert rows_of(table, "donor_id", "registration_id", "forced") == [
        (name, name, 0) for name in reversed(ages)
    ]


def test_the_urgent_tiers_refuse_split_grafts(models):
    run = simulate(
        candidate("hu", status="HU"), candidate("elective"), donor("d", graft=RIGHT_LOBE), models=models()
    )
    assert answers(run) == [("hu", "split_declined"), ("elective", "accepted")]


def test_an_unwanted_liver_is_forced_on_the_likeliest_whatever_the_profile(models):
    run = simulate(
        candidate("first", meld=30),
        candidate("likeliest", GHENT, refusing(), **KEEN),
        candidate("last", GHENT, meld=10),
        donor("d"),
        donor("fits nobody", day=11, group="B"),
        models=models(candidate={"intercept": -60, "listed_kidney": 20}, split=YES),
    )
    assert rows_of(run.transplants(), "registration_id", "forced", "mechanism", "graft") == [
        ("likeliest", 1, "rescue", "whole")
    ]
    assert rows_of(run.discards(), "donor_id", "listed") == [("fits nobody", 0)]


def test_or_else_it_is_discarded(models):
    run = simulate(
        candidate("a"), candidate("b"), donor("d"), models=models(candidate=NO), unplaced="discard"
    )
    assert run.transplants().empty
    assert rows_of(run.discards(), "donor_id", "listed", "offers") == [("d", 2, 2)]
    assert rows_of(run.candidates(), "outcome") == ["waiting", "waiting"]


def test_always_accepting_goes_to_the_first_whom_no_profile_filters(models):
    run = simulate(
        candidate("filtered member", BUDAPEST, refusing(), meld=30),
        candidate("second member", BUDAPEST, meld=20),
        candidate("third member", BUDAPEST, meld=10),
        candidate("german", meld=40),
        *donors_on(1, 2, 3, 4, center=BUDAPEST),
        models=models(candidate=NO, center=NO, rescue_after=0),
        acceptance="always",
    )
    assert rows_of(run.transplants(), "registration_id", "mechanism") == [
        ("second member", "score"),
        ("third member", "score"),
        ("german", "score"),
        ("filtered member", "rescue"),
    ]


def test_a_registrations_random_effect_lasts_a_run(models):
    # The candidates differ only in that effect, so forced livers follow one order, which changes by run.
    people = [candidate(f"c{n}", status="HU") for n in range(20)]
    folder = models(candidate=NO)
    early, late = (
        simulation(*people, *donors, models=folder) for donors in (donors_on(1, 2, 3), [donor("x")])
    )
    first, second = (order(early.run(run).transplants()) for run in (1, 2))
    assert first != second
    assert [order(late.run(run).transplants()) for run in (1, 2)] == [first[:1], second[:1]]


def test_an_offer_has_the_chances_that_decided_it(models):
    folder = models(center=odds(0.999), candidate=odds(0.001), failure={"intercept": 7}, spread=1)
    run = simulate(candidate("a", meld=30), candidate("b"), donor("d"), models=folder)
    offers = run.offers()
    assert list(offers["p_center"]) == pytest.approx([0.999, float("nan"), float("nan")], nan_ok=True)
    assert offers["p_candidate"].between(0, 0.05).all()
    assert rows_of(run.transplants(), "survival_1y") == pytest.approx([exp(-365 / exp(7))], abs=1e-6)
