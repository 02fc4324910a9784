"""Tallies and lotteries: what a rule can learn from the run itself."""

import numpy as np
import pytest

from elasdsl.registry.problems import DataError
from tests.models.made_up import YES
from tests.simulation import builder as b
from tests.simulation.builder import (
    BERLIN,
    ESSEN,
    GHENT,
    candidate,
    donor,
    donors_on,
    reform,
    rows_of,
    simulate,
)
from tests.simulation.generated import complete_rows


def showing(value, tallies):
    """Return a policy that ranks by lab-MELD, and reports this value as the match-MELD."""
    return reform(
        f"{tallies}\nreplace key match_meld with highest lab_meld\nreplace let match_meld = {value}"
    )


PEOPLE = [candidate(f"c{meld}", meld=meld) for meld in (40, 30, 22, 20, 10)]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("what", "wanted"),
    [
        ("count", [0, 1, 2, 3, 2]),
        ("sum round(lab_meld)", [0, 40, 70, 92, 42]),
        ("mean round(lab_meld)", [-1, 40, 35, 92 / 3, 21]),
        ("median round(lab_meld)", [-1, 40, 35, 30, 21]),
        ("min round(lab_meld)", [-1, 40, 30, 22, 20]),
        ("max round(lab_meld)", [-1, 40, 40, 40, 22]),
        ("mean lab_meld > 25", [-1, 1, 1, 2 / 3, 0]),
    ],
)
def test_a_statistic_of_the_transplants_in_the_window(what, wanted):
    policy = showing("so_far otherwise -1", f"tally so_far = {what} of transplants over 10 days")
    run = simulate(*PEOPLE, *donors_on(1, 2, 3, 4, 12), policy=policy)
    assert rows_of(run.transplants(), "match_meld") == pytest.approx(wanted)


def test_a_score_can_read_a_tally_of_itself():
    policy = showing("1 + 2 * total", "tally total = sum match_meld of transplants")
    assert rows_of(simulate(*PEOPLE, *donors_on(1, 2, 3), policy=policy).transplants(), "match_meld") == [
        1,
        3,
        9,
    ]


def test_each_group_has_its_own_and_any_can_be_looked_up():
    tally = "tally served = count of transplants where lab_meld > 15 per candidate.center"
    people = [candidate(str(n), center, meld=30 - 4 * n) for n, center in enumerate([BERLIN, ESSEN] * 3)]
    policy = showing(f"10 * served(candidate.center) + served({ESSEN})", tally)
    run = simulate(*people, *donors_on(*range(1, 7)), policy=policy)
    assert rows_of(run.transplants(), "match_meld") == [0, 0, 11, 11, 22, 22]


@pytest.mark.parametrize(
    ("per", "value", "wanted"),
    [
        ("offer.year", "10 * served(offer.year - 1) + served(offer.year)", [0, 1, 2, 30, 31, 20]),
        ("offer.year", "served(offer.year + 0.5) + served(-1) + served(offer.year * 1000)", [0] * 6),
        ("candidate.center and offer.year", "served(candidate.center, offer.year)", [0, 0, 1, 0, 0, 0]),
        ("candidate.center and offer.year", f"served({ESSEN}, 2017)", [0, 0, 0, 0, 1, 1]),
        ("offer.year and lab_meld > 23", "served(offer.year, yes)", [0, 1, 2, 0, 0, 0]),
    ],
)
def test_a_tally_can_be_kept_for_each_calendar_year(per, value, wanted):
    new_year = (b.START.replace(year=b.START.year + 1, month=1, day=1) - b.START).days
    people = [candidate(str(n), center, meld=30 - 4 * n) for n, center in enumerate([BERLIN, ESSEN] * 3)]
    donors = donors_on(1, 2, new_year - 0.01, new_year, new_year + 1, new_year + 400)
    run = simulate(*people, *donors, policy=showing(value, f"tally served = count of transplants per {per}"))
    assert rows_of(run.transplants(), "match_meld") == wanted


def test_the_first_part_of_a_split_counts_before_the_remainder(models):
    policy = showing("done", "tally done = count of transplants")
    run = simulate(*PEOPLE, donor("d"), policy=policy, models=models(split=YES))
    assert rows_of(run.transplants(), "remainder", "match_meld") == [(0, 0), (1, 1)]


def test_a_tier_follows_a_tally_and_each_run_starts_afresh():
    text = """tally served = count of transplants per candidate.country
    insert tier unserved before elective when served(candidate.country) == 0"""
    people = candidate("g1", meld=30), candidate("g2", meld=29), candidate("belgian", GHENT)
    study = b.simulation(*people, *donors_on(1, 2, 3), policy=reform(text))
    assert [b.order(study.run(run).transplants()) for run in (1, 2)] == [["g1", "belgian", "g2"]] * 2


def test_a_missing_value_is_not_tallied_silently():
    policy = showing("n", "tally n = count of transplants where candidate.sodium < 130")
    with pytest.raises(DataError) as caught:
        simulate(*PEOPLE, donor("d"), policy=policy)
    (problem,) = caught.value.problems
    assert problem.column == "sodium"
    assert "`n`" in problem.message


@pytest.mark.slow
def test_tallies_agree_with_the_table_of_transplants():
    tally = """tally usual = median round(lab_meld) of transplants
    where national per candidate.blood_group over 95 days"""
    policy = showing("usual(candidate.blood_group) otherwise 0", tally)
    got = simulate(*complete_rows(3, 200, 120), policy=policy).transplants()
    for row in got.itertuples():
        own = got[: row.Index].query("geography != 'international' and blood_group == @row.blood_group")
        median = np.floor(own.loc[(row.date - own["date"]).dt.days < 95, "lab_meld"] + 0.5).median()
        assert row.match_meld == np.nan_to_num(median)


def lots(argument, text="", run=1):
    """Return the numbers that a lottery draws, with a row for each donor and a column for each candidate."""
    people = [candidate(f"{center}{n}", center) for center in (BERLIN, ESSEN) for n in range(2)]
    refused = f"replace let profile_accepts = no\n{text}"
    study = b.simulation(
        *people,
        *donors_on(*range(1, 101)),
        policy=showing(f"lottery({argument})", refused),
        unplaced="discard",
    )
    return study.run(run).offers().pivot(index="donor_id", columns="registration_id", values="match_meld")


@pytest.mark.slow
def test_a_lottery_is_the_same_for_one_run_graft_and_argument():
    drawn = lots("candidate.center")
    assert drawn[f"{BERLIN}0"].equals(drawn[f"{BERLIN}1"])
    assert drawn.stack().nunique() == 200
    assert (drawn.min().min(), drawn.mean().mean(), drawn.max().max()) == pytest.approx((0, 0.5, 1), abs=0.06)
    assert not drawn.equals(lots("candidate.center", run=2))
    assert lots("candidate.id").stack().nunique() > 395


@pytest.mark.slow
def test_a_lottery_does_not_depend_on_where_a_word_is_defined():
    assert lots("candidate.center").equals(lots("candidate.center", "replace country Austria { prefix A }"))


def test_an_explanation_shows_calls_tallies_and_grants(run, reform_file, tmp_path):
    text = """tally served = count of transplants per candidate.country
    let twice(x) = 2 * x
    grant hcc when lab_meld > 35
    insert key lowest served(candidate.country) + twice(lab_meld) after waiting"""
    data = b.write_folder(tmp_path / "data", *PEOPLE, donor("d"))
    status, shown, _ = run("match", reform_file(text), "--data", data, "--donor", "d", "--explain", "c40")
    assert status == 0
    for part in ("served(candidate.country) = 0", "twice(lab_meld) = 80", "the rule that grants `hcc`"):
        assert part in " ".join(shown.split())
