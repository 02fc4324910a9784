"""Graft failure, and the re-listings that it leads to."""

from itertools import product
from math import exp

import pytest

from tests.models.made_up import fails_after
from tests.simulation.builder import (
    BERLIN,
    GHENT,
    aco,
    candidate,
    day_of,
    disease,
    donor,
    donors_on,
    grant,
    lab,
    order,
    profile,
    rows_of,
    simulate,
    simulation,
)

# The graft fails after 100 days, and its recipient is listed again after 60.
RELISTED = {"failure": fails_after(100), "relisting": [(10_000, 0, 0.4)]}


def recorded(name, center=BERLIN, *history, after=60, stay=40, leaves="D", **cells):
    """Return an old re-listing whose history can be copied. Its days count from −1000."""
    return candidate(
        name, center, *history, listed=-1000, leaves=(stay - 1000, leaves), time_since_prev_txp=after, **cells
    )


def relistings(run):
    table = run.candidates()
    return table[table["simulated"] == 1]


def test_a_relisting_is_the_same_person_with_a_copied_history(models):
    history = [
        lab(-990, 33),
        aco(-990),
        disease(-990, "Metabolic"),
        grant(-990, 87, 65),
        profile(-999, max_donor_age=5),
    ]
    run = simulate(
        candidate("a", "GESTP", id_recipient="Ann", patient_sex="Female", weight=60, age=40),
        recorded("pool", BERLIN, *history, stay=150, group="B"),
        donor("d"),
        models=models(**RELISTED),
    )
    (transplant,), (again,) = run.transplants().itertuples(), relistings(run).itertuples()
    assert (day_of(transplant.relisting_date), day_of(transplant.failure_date)) == pytest.approx(
        (70, 110), abs=1e-4
    )
    assert (again.registration_id, again.person_id, again.center, again.sex) == (
        "a+",
        "Ann",
        "GESTP",
        "female",
    )
    assert (again.weight, again.blood_group, again.retransplant) == (60, "A", 1)
    assert (again.lab_meld, again.urgent, again.disease, again.exception) == (33, 1, "Metabolic", "hcc")
    # It ends with the copied history, long after the graft would have failed.
    assert (again.outcome, day_of(again.exit_date)) == ("died", pytest.approx(220, abs=1e-4))


def test_exceptions_and_profiles_of_a_relisting(models):
    run = simulate(
        candidate("german", meld=30),
        candidate("belgian", GHENT, meld=30),
        candidate("child", GHENT, meld=20, age=5),
        candidate("choosy", GHENT, profile(0, max_donor_age=60)),
        recorded(
            "pool",
            BERLIN,
            grant(-1000, 87, 65),
            grant(-1000, 801, 95, "PED"),
            profile(-1000, max_donor_age=5),
            meld=10,
            leaves="R",
        ),
        *donors_on(1, 2, 3, 4),
        donor("old", GHENT, day=80, donor_age=70),
        donor("older", GHENT, day=81, donor_age=71),
        donor("oldest", GHENT, day=82, donor_age=72),
        models=models(**RELISTED),
        end="2016-04-01",
    )
    assert rows_of(run.transplants(), "registration_id", "national_meld")[4:] == [
        ("child+", 28),  # its own country's PED, from the start
        ("belgian+", 10),  # not a German exception
        ("german+", 22),  # which starts afresh
    ]
    assert ("choosy+", "filtered") in rows_of(run.offers(), "registration_id", "answer")


def test_a_relisting_can_be_transplanted_and_listed_again(models):
    run = simulate(candidate("a"), recorded("pool"), *donors_on(10, 69, 71), models=models(**RELISTED))
    assert order(run.transplants()) == ["a", "a+"]
    assert rows_of(relistings(run), "registration_id", "outcome") == [("a+", "transplanted"), ("a++", "died")]


def test_who_fails_and_who_is_listed_again(models):
    # Here the weight sets the time to failure, at one day for each kg.
    curve = [(50, 0, 0), (100, 0, 0.5), (100, 1, 0.9), (200, 1, 0.5), (1e5, 0, 0.5)]
    folder = models(
        failure={"r_weight log": 1, "listed_kidney": 5},
        relisting=curve,
        urgent_failure=fails_after(20),
        urgent_relisting=[(30, 0, 0.75)],
    )
    people = {
        "none left": {"weight": 40},
        "relisted": {"weight": 80},
        "no row below": {"weight": 150},
        "after the end": {"weight": 20, "listed_kidney": 1},
        "past 20 years": {"weight": 50, "listed_kidney": 1},
        "urgent": {"status": "HU"},
    }
    run = simulate(
        *[candidate(name, **cells) for name, cells in people.items()],
        recorded("pool"),
        *donors_on(*[0] * len(people)),
        models=folder,
    )
    table = run.transplants().set_index("registration_id").loc[list(people)]
    failures, again = (
        [round(day_of(date), 2) if date == date else None for date in table[column]]
        for column in ("failure_date", "relisting_date")
    )
    assert failures == [40, 80, 150, round(20 * exp(5), 2), None, 20]
    assert again == [None, 40, None, round(10 * exp(5), 2), None, 5]
    assert sorted(order(relistings(run))) == ["relisted+", "urgent+"]


def test_failure_times_have_the_weibull_distribution(models):
    rows = [*(candidate(f"c{n}") for n in range(600)), *donors_on(*[0] * 600)]
    run = simulate(*rows, models=models(failure=fails_after(100), spread=0.5))
    days = run.transplants()["failure_date"].map(day_of)
    for day in (50, 100, 150):
        assert (days > day).mean() == pytest.approx(exp(-((day / 100) ** 2)), abs=0.06)


def five(meld, center=BERLIN, count=5, **cells):
    return [recorded(f"{meld}-{n}", center, meld=meld, **{"age": 53 + n / 10} | cells) for n in range(count)]


SCATTERED = [
    recorded(str(case), meld=12, age=case[0], after=case[1], stay=case[2])
    for case in product((38, 68), (1, 13), (5, 300))
]


# The recipients are Germans of 50, listed again after 10 days, with 40 to go. MELD tells who was copied.
@pytest.mark.parametrize(
    ("pool", "copied"),
    [
        ([*five(11, after=2, stay=300), *five(12, GHENT, after=10), *five(13, after=14)], {11}),
        (
            [*five(11, after=2, stay=300, count=4), *five(12, GHENT, after=10, count=1), *five(13, after=14)],
            {11, 12},
        ),
        (
            [*five(11, after=10, count=2), *five(13, after=300, count=3), *five(14, after=10, age=74)],
            {11, 13},
        ),
        ([*five(11, after=10, count=1), *five(14, after=400, count=2)], {11, 14}),
        ([*five(11, after=10), *SCATTERED], {11}),
    ],
    ids=["same country", "then any country", "then either side of 14 days", "then anyone", "the nearest"],
)
def test_which_history_is_copied(models, pool, copied):
    rows = [*(candidate(f"c{n}") for n in range(60)), *donors_on(*[0] * 60)]
    run = simulate(*rows, *pool, models=models(failure=fails_after(50), relisting=[(10_000, 0, 0.8)]))
    assert set(relistings(run)["lab_meld"]) == copied


LISTED_AGAIN = [
    candidate("a", meld=30),
    candidate("since the start", listed=50, time_since_prev_txp=50),
    candidate("before the start", listed=50, time_since_prev_txp=51),
    candidate("living donor", listed=50, time_since_prev_txp=20, prev_txp_living=1),
    donor("d"),
]


@pytest.mark.parametrize(
    ("relisting", "added"), [("simulated", {"a+"}), ("recorded", {"since the start"}), ("none", set())]
)
def test_where_relistings_come_from(models, relisting, added):
    run = simulate(*LISTED_AGAIN, models=models(**RELISTED), relisting=relisting)
    assert set(order(run.candidates())) == {"a", "before the start", "living donor", *added}


def test_without_a_history_to_copy_there_is_a_warning(models):
    study = simulation(candidate("a"), donor("d"), models=models(**RELISTED))
    assert relistings(study.run(1)).empty
    assert any("no history to copy" in problem.message for problem in study.cohorts[0].inputs.problems)
