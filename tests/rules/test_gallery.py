"""Each reform of the gallery does in a simulation what it says."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

from elasdsl.language.loading.load import BASELINE, load_policy
from elasdsl.simulation.settings import Settings
from elasdsl.synth import synthesize
from tests.simulation import builder as b

# Each test simulates four years of a quarter of the synthetic cohort.
pytestmark = pytest.mark.slow

DAY = pd.Timedelta(days=1)


@cache
def cohort():
    return synthesize(scale=0.25)


@cache
def result(name):
    run = b.Runs(load_policy(name), Settings(), cohort(), log_offers=True).run(1)
    return {table: getattr(run, table)() for table in ("transplants", "obligations", "offers", "discards")}


def transplants(name, where="run == 1"):
    return result(name)["transplants"].query(where)


def both(where):
    """Return the baseline's transplants of some kind, and a function that gives a reform's."""
    return transplants(BASELINE, where), lambda name: transplants(name, where)


def test_acuity_circles():
    got = transplants("acuity_circles", "tier == 'elective'")
    bands = got[got["layer"].astype(str).str.startswith("meld_")]
    assert (bands["national_meld"] >= bands["layer"].astype(str).str[5:].astype(int)).all()
    abroad, under = both("geography == 'international'")
    assert len(under("acuity_circles")) > 1.5 * len(abroad)


def test_median_meld_exceptions():
    got = transplants("median_meld_exceptions", "tier == 'elective'")
    counted, checked = got.query("age >= 16 and dcd == 0"), 0
    for row in got.query(
        "exception != 'none' and geography != 'international' and remainder == 0"
    ).itertuples():
        own = counted[(counted["candidate_country"] == row.candidate_country) & (counted.index < row.Index)]
        median = own.loc[own["date"] > row.date - 365 * DAY, "match_meld"].median()
        points = max((25 if np.isnan(median) else np.floor(median + 0.5)) - 3, 15)
        assert row.match_meld == max(row.national_meld, points)
        checked += points > row.national_meld
    assert checked > 50


def test_hcc_delay():
    got = transplants("hcc_delay", "exception == 'hcc' and national_meld > lab_meld + 1 and age >= 16")
    got = got[
        got["date"] - got["days_listed"] * DAY > "2016-01-02"
    ]  # earlier grants keep their recorded start
    assert len(got) > 20
    assert got["national_meld"].between(28, 34).all()
    assert (got["days_listed"] >= 182).all()


def test_delta_meld():
    got = transplants(
        "delta_meld", "tier == 'elective' and exception == 'none' and age > 19 and lab_meld < 37"
    )
    got = got[got["national_meld"] > 6]  # The others may be marked down.
    extra = got["national_meld"] - np.floor(got["lab_meld"] + 0.5)
    assert set(extra) == {0, 2}
    assert (got.loc[extra == 2, "days_listed"] >= 30).all()


def test_machine_perfusion():
    def first_offers(name):
        offers = result(name)["offers"].dropna(subset="p_center").drop_duplicates("donor_id")
        return offers.set_index(["donor_id", "registration_id", "offered_to"])["p_center"]

    # Where both policies make the same first offer, the odds are half as high again for DCD livers alone.
    before, after = first_offers(BASELINE).align(first_offers("machine_perfusion"), join="inner")
    ratios = (after / (1 - after) / (before / (1 - before))).droplevel([1, 2])
    dcd = ratios.index.isin(transplants(BASELINE, "dcd == 1")["donor_id"])
    assert (ratios[dcd].median(), ratios[~dcd].median()) == pytest.approx((1.5, 1), rel=1e-3)
    same = transplants(BASELINE, "dcd == 1").merge(
        transplants("machine_perfusion"), on=["donor_id", "registration_id"]
    )
    assert (np.log(same["survival_1y_y"]) / np.log(same["survival_1y_x"])).median() == pytest.approx(
        0.8, rel=1e-3
    )


def test_peld():
    before, under = both("age < 12 and tier == 'elective'")
    got = under("peld")
    assert got["national_meld"].median() < 22 < before["national_meld"].median()
    assert (got["national_meld"] != np.floor(got["lab_meld"] + 0.5)).mean() > 0.5


def test_transplant_benefit():
    before, under = both("tier == 'elective'")
    assert under("transplant_benefit")["survival_1y"].mean() > before["survival_1y"].mean()


def test_ukeld_minimum():
    before, under = both("lab_meld < 8 and exception == 'none' and urgent == 0 and age >= 16")
    assert len(under("ukeld_minimum")) < len(before) / 2


def test_distance_decay():
    before, under = both("tier == 'elective' and geography != 'international'")
    got = under("distance_decay")
    assert got["travel_hours"].mean() < 0.95 * before["travel_hours"].mean()
    assert (got["match_meld"] <= got["national_meld"]).all()


def test_share_15():
    before, under = both("tier in ['elective', 'meld_15']")
    got = under("share_15")
    assert ((got["national_meld"] >= 15) == (got["tier"] == "meld_15")).all()
    assert (got["national_meld"] < 15).sum() < (before["national_meld"] < 15).sum()
    assert {"obligation", "national"} <= set(got.loc[got["tier"] == "meld_15", "layer"])


def test_more_german_donors():
    before, got = transplants(BASELINE), transplants("more_german_donors")
    added = got[got["donor_id"].str.endswith("+1")]
    assert set(added["donor_country"]) == {"Germany"}
    assert len(added) / (before["donor_country"] == "Germany").sum() == pytest.approx(0.2, abs=0.05)
    assert set(before["donor_id"]) <= {
        *got["donor_id"],
        *result("more_german_donors")["discards"]["donor_id"],
    }


def test_german_dcd():
    before, under = both("dcd == 1 and donor_country == 'Germany'")
    got = under("german_dcd")
    assert before.empty
    assert got["donor_id"].str.endswith("+1").all()
    assert (got["candidate_country"] == "Germany").mean() > 0.5


def test_low_sodium_exception():
    got = transplants("low_sodium_exception", "exception == 'low_sodium' and age >= 16")
    assert len(got) > 5
    assert (got["lab_meld"] < 22).all()
    assert set(got["national_meld"]) <= {22, 24, 26, 28, 30}


def test_expiring_obligations():
    got = result("expiring_obligations")["obligations"]
    lasted = got["end_date"] - got["start_date"]
    assert (got["outcome"] == "expired").sum() > 10
    assert set(lasted[got["outcome"] == "expired"]) == {180 * DAY}
    assert (lasted.dropna() <= 180 * DAY).all()


def test_balance_points():
    got = transplants("balance_points")
    crossing, checked = got[got["geography"] == "international"], 0
    exporter = (
        crossing["allocating_center"].astype(str).map(lambda code: b.reform().geography.center(code).country)
    )
    for row in crossing.query("layer == 'abroad' and exception == 'none' and age >= 16").itertuples():
        recent = (crossing.index < row.Index) & (crossing["date"] > row.date - 365.25 * DAY)
        net = (exporter[recent] == row.candidate_country).sum()
        net -= (crossing.loc[recent, "candidate_country"] == row.candidate_country).sum()
        assert row.match_meld == row.national_meld + np.clip(np.floor(net / 5 + 0.5), -5, 5)
        checked += abs(net) >= 3
    assert checked > 5


def test_mandatory_splitting():
    donors = cohort().donors.query(
        "donor_age < 40 and d_weight > 50 and graft_dcd == 0 and donor_marginal == 0"
    )
    whole = donors.loc[donors["type_offer_detailed"] == "whole", "id_donor"]
    got = transplants("mandatory_splitting", "urgent == 0 and remainder == 0")
    fit = got["donor_id"].isin(whole)
    assert fit.sum() > 50
    assert got.loc[fit, "split"].all()
    assert got.loc[~fit, "split"].mean() < 0.05


def test_sodium_from_2018():
    before, under = both("date < '2018-07-01'")
    columns = ["donor_id", "registration_id", "match_meld"]
    assert b.rows_of(under("sodium_from_2018"), *columns) == b.rows_of(before, *columns)
    got = transplants("sodium_from_2018", "date >= '2018-07-01' and exception == 'none' and age >= 16")
    assert (got["national_meld"] > got["lab_meld"] + 1).mean() > 0.1


def test_size_matching():
    donors = cohort().donors.query("d_weight >= 46 and d_weight * d_height < 3600 * 1.6 ** 2")

    def share_small(got):
        got = got[got["donor_id"].isin(donors["id_donor"])]
        return (got["weight"] * got["height"] < 3600 * 1.7**2).mean()

    before, under = both("tier == 'elective' and age >= 16")
    assert share_small(under("size_matching")) > share_small(before) + 0.1


def test_fast_track_rescue():
    got, offers = transplants("fast_track_rescue"), result("fast_track_rescue")["offers"]
    assert set(got.query("donor_age >= 75 and urgent == 0")["mechanism"]) == {"rescue"}
    old = offers[offers["donor_id"].isin(got.query("donor_age >= 75")["donor_id"])]
    urgent = old["tier"].isin(["high_urgency", "combined"])
    assert urgent.any()
    assert urgent.groupby(old["donor_id"]).is_monotonic_decreasing.mean() > 0.98  # a fitted rescue can be due


def test_exception_quota():
    def share(got):
        return (got["match_meld"] > got["lab_meld"] + 1).mean()

    before, under = both("tier == 'elective' and candidate_country == 'Belgium' and age >= 16")
    assert share(under("exception_quota")) < 0.3 < share(before)


def german_offers(name):
    """Return the standard offers of whole German livers at home, each with its centre."""
    offers = result(name)["offers"].query("layer == 'national' and tier == 'elective' and rescue == 0")
    centers = cohort().recipients.set_index("id_registration")["recipient_center"].astype(str)
    offers = offers.assign(center=offers["registration_id"].str.rstrip("+").map(centers))
    whole = cohort().donors.query("type_offer_detailed == 'whole' and donor_country == 'Germany'")
    return offers[offers["donor_id"].isin(whole["id_donor"]) & (offers["remainder"] == 0)]


def test_center_lottery():
    offers = german_offers("center_lottery")
    changes = (
        (offers["center"] != offers.groupby("donor_id")["center"].shift()).groupby(offers["donor_id"]).sum()
    )
    assert (changes == offers.groupby("donor_id")["center"].nunique()).all()
    assert offers.drop_duplicates("donor_id")["center"].value_counts(normalize=True).max() < 0.1


def test_center_rota():
    def unevenness(got):
        counts = got["candidate_center"].astype(str).value_counts()
        return counts.std() / counts.mean()

    before, under = both("layer == 'national' and candidate_country == 'Germany'")
    assert unevenness(under("center_rota")) < 0.6 * unevenness(before)


def test_strict_recertification():
    before, under = both("exception == 'none' and age >= 16 and lab_meld > 10 and national_meld == 6")
    assert len(under("strict_recertification")) > len(before) + 10


def test_benelux():
    two = "['Belgium', 'Netherlands']"
    before, under = both(f"donor_country in {two} and candidate_country in {two} and tier == 'elective'")
    got = under("benelux")
    assert not got["layer"].isin(["abroad", "obligation"]).any()
    assert (got["geography"] == "international").sum() > 2 * (before["geography"] == "international").sum()
    parties = set(result("benelux")["obligations"]["debtor"])
    assert "Benelux" in parties
    assert parties.isdisjoint(["Belgium", "Netherlands"])


def test_short_stature_below():
    got = transplants("short_stature_below", "age >= 18 and exception == 'none' and 7 < lab_meld < 39")
    extra = got["national_meld"] - np.floor(got["lab_meld"] + 0.5)
    assert extra[got["height"].between(156, 159.9)].median() == 1
    assert extra[got["height"] >= 160].median() == 0


def test_weighted_score():
    columns = ["registration_id", "match_meld"]
    assert transplants("weighted_score")[columns].equals(transplants("continuous_score")[columns])


def test_donors_2024():
    def by_country(name, where="remainder == 0"):
        return transplants(name, where).groupby("donor_country", observed=True).size()

    growth = by_country("donors_2024") / by_country("eurotransplant_2025")
    wanted = {"Austria": 137 / 155, "Belgium": 330 / 267, "Germany": 834 / 792, "Netherlands": 218 / 164}
    assert growth[list(wanted)].to_dict() == pytest.approx(wanted, abs=0.08)
    dcd = by_country("donors_2024", "remainder == 0 and dcd == 1") / by_country("donors_2024")
    assert dcd.dropna().to_dict() == pytest.approx(
        {"Austria": 0.13, "Belgium": 0.36, "Netherlands": 0.48}, abs=0.07
    )


@pytest.mark.parametrize(("name", "cap"), [("belgium_capped_28", 28), ("belgium_capped_28_old_scale", 23)])
def test_belgiums_cap(name, cap):
    got = transplants(name, "candidate_country == 'Belgium' and exception == 'hcc' and age >= 18")
    listed_since = got[got["date"] - got["days_listed"] * DAY > "2016-01-02"]
    assert len(listed_since) > 20
    assert (listed_since["national_meld"] <= np.maximum(cap, listed_since["lab_meld"] + 0.5)).all()
