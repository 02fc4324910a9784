import json
import pickle

import numpy as np
import pandas as pd
import pytest

from elasdsl import paths
from elasdsl.measures.curves import follow_up_days
from elasdsl.measures.names import measure_name, split_name
from elasdsl.measures.quantities import quantities
from elasdsl.measures.rows import DERIVED
from elasdsl.measures.run_measures import RunMeasures
from elasdsl.registry.window import dates
from tests.measures.runs import measured
from tests.survival import survival_on

DAY = pd.Timedelta(days=1)


def end_of(one_run):
    return pd.Timestamp(dates(np.array([one_run[1].end]))[0])


def labelled(frame):
    """The levels of every usual group, worked out with pandas."""
    frame = frame.rename(columns={"candidate_country": "country"})
    levels = frame[
        [c for c in ("country", "sex", "blood_group", "mechanism", "geography", "graft") if c in frame]
    ].astype(str)
    levels["age_group"] = np.where(frame["age"] < 16, "child", "adult")
    levels["urgent"] = frame["urgent"].map({0: "no", 1: "yes"})
    kinds = frame["exception_kind"].astype(str).replace("SE", "other SE")
    levels["exception_group"] = kinds.mask(frame["exception"] == "hcc", "HCC")
    kinds = frame["recorded_exception_kind"].astype(str).replace("SE", "other SE")
    levels["recorded_exception_group"] = kinds.mask(frame["recorded_exception"] == "hcc", "HCC")
    for flag in ("recorded_urgent", "listing_dialysis", "dialysis", "kidney"):
        levels[flag] = frame[flag].map({0: "no", 1: "yes"})
    size = np.where(frame["height"] * frame["weight"] < 3600 * 1.7**2, "small adult", "other adult")
    levels["body_size"] = np.where(frame["listing_age"] < 16, "child", size)
    for score in {"lab_meld", "match_meld", "unos_meld", "listing_meld"} & set(frame):
        bands = pd.cut(
            frame[score].replace(0, np.nan),
            [0, 10.5, 20.5, 30.5, 99],
            right=False,
            labels=["0-10", "11-20", "21-30", "31+"],
        )
        levels[score] = bands.astype(object).fillna("unknown")
    if "mechanism" in frame:
        levels["decided_by"] = frame["decided_by"].astype(str)
        levels["allocation"] = np.where(frame["mechanism"] == "rescue", "rescue", "standard")
        levels["reach"] = levels["geography"].replace(["local", "regional"], "local or regional")
    return levels


def kaplan_meier(rows, event, end, days):
    if rows.empty:
        return np.full(len(days), np.nan)
    stop = rows[["failure_date", event]].assign(end=end).min(axis=1)
    followed = np.ceil((stop - rows["date"]) / DAY)
    percent = 100 * (1 - survival_on(days, followed, rows[event] == stop))
    return np.where((np.array(days) <= followed.max()) | (percent == 100), percent, np.nan)


def per_100_years(rows, outcome):
    return 36_525 * (rows["outcome"] == outcome).sum() / rows["days_at_risk"].sum() if len(rows) else np.nan


def women_over_men(rows, outcome):
    women, men = (per_100_years(rows[rows["sex"] == sex], outcome) for sex in ("female", "male"))
    return women / men


def variance_of_medians(rows, area):
    areas = rows.query("urgent == 0").groupby(area, observed=True)["match_meld"]
    assert (areas.size() >= 10).sum() > 2
    return areas.median()[areas.size() >= 10].var()


def gone(rows, *but):
    return ((rows["outcome"] == "removed") & ~rows["removal_reason"].isin(but)).sum()


OBVIOUS = {
    "died": lambda rows: (rows["outcome"] == "died").sum(),
    "removed": gone,
    "removed_unfit": lambda rows: (rows["removal_reason"] == "Unfit").sum(),
    "removed_cancer": lambda rows: (rows["removal_reason"] == "HCC or cancer").sum(),
    "removed_recovered": lambda rows: (rows["removal_reason"] == "Recovered").sum(),
    "removed_living_donor": lambda rows: (rows["removal_reason"] == "Living donor").sum(),
    "removed_other": lambda rows: gone(rows, "Unfit", "HCC or cancer", "Recovered", "Living donor"),
    "removed_not_recovered": lambda rows: gone(rows, "Recovered", "Living donor"),
    "died_or_removed_not_recovered": lambda rows: (
        (rows["outcome"] == "died").sum() + gone(rows, "Recovered", "Living donor")
    ),
    "registrations": len,
    "relistings": lambda rows: rows["simulated"].sum(),
    "waiting_at_end": lambda rows: rows["exit_date"].isna().sum(),
    "active_at_end": lambda rows: rows["active"].sum(),
    "person_years": lambda rows: rows["days_at_risk"].sum() / 365.25,
    "died_per_100_years": lambda rows: per_100_years(rows, "died"),
    "transplants_per_100_years": lambda rows: per_100_years(rows, "transplanted"),
    "transplants": len,
    "livers_split": lambda rows: rows["split"].sum(),
    "split_transplants": lambda rows: (rows["graft"] != "whole").sum(),
    "forced_transplants": lambda rows: rows["forced"].sum(),
    "mean_lab_meld": lambda rows: rows["lab_meld"].mean(),
    "median_lab_meld": lambda rows: rows["lab_meld"].median(),
    "mean_match_meld": lambda rows: rows["match_meld"].replace(0, np.nan).mean(),
    "median_match_meld": lambda rows: rows["match_meld"].replace(0, np.nan).median(),
    "mean_days_to_transplant": lambda rows: rows["days_listed"].mean(),
    "median_days_to_transplant": lambda rows: rows["days_listed"].median(),
    "mean_travel_hours": lambda rows: rows["travel_hours"].mean(),
    "median_travel_hours": lambda rows: rows["travel_hours"].median(),
    "mean_travel_km": lambda rows: rows["travel_km"].mean(),
    "median_travel_km": lambda rows: rows["travel_km"].median(),
    "percent_flown": lambda rows: 100 * rows["flown"].mean(),
    "mean_unos_meld": lambda rows: rows["lab_meld"].mean(),
    "median_unos_meld": lambda rows: rows["lab_meld"].median(),
    "female_to_male_death_rate": lambda rows: women_over_men(rows, "died"),
    "female_to_male_transplant_rate": lambda rows: women_over_men(rows, "transplanted"),
    "meld_variance_between_countries": lambda rows: variance_of_medians(rows, "candidate_country"),
    "meld_variance_between_centers": lambda rows: variance_of_medians(rows, "candidate_center"),
}


def test_every_count_mean_and_median_agrees_with_pandas(one_run):
    run, frames = measured(one_run), one_run[0]
    levels = {name: labelled(frames[name]) for name in ("candidates", "transplants")}
    expected = {}
    for name in run.names:
        quantity, group = split_name(name)
        table = quantities()[quantity].table
        if quantity in OBVIOUS and not (table == "spells" and "age_group" in name):
            table = table.replace("spells", "candidates")
            inside = np.ones(len(frames[table]), bool)
            for column, level in group:
                inside &= (levels[table][column] == level).to_numpy()
            expected[name] = OBVIOUS[quantity](frames[table][inside])
    assert len(expected) > 500
    assert {name: run[name] for name in expected} == pytest.approx(expected, rel=1e-4, nan_ok=True)
    assert run["discards"] == len(frames["discards"]) > 0


@pytest.mark.parametrize(("name", "event"), [("failed", "failure_date"), ("relisted", "relisting_date")])
def test_kaplan_meier_agrees_with_statsmodels(one_run, name, event):
    run, rows, end = measured(one_run), one_run[0]["transplants"], end_of(one_run)
    assert run.curves[name][-1] > 5
    assert run.curves[name] == pytest.approx(kaplan_meier(rows, event, end, follow_up_days()))
    for country, own in rows.groupby("candidate_country", observed=False):
        days = {"14d": 14, "90d": 90, "1y": 365, "2y": 730, "3y": 1095}
        found = [run[f"percent_{name}_{horizon}[country={country}]"] for horizon in days]
        assert found == pytest.approx(kaplan_meier(own, event, end, list(days.values())), nan_ok=True)


def test_there_is_no_estimate_past_the_longest_follow_up(one_run):
    run = measured(one_run, where='date >= "2018-01-01"')
    assert run["percent_failed_1y"] > 0
    assert np.isnan(run["percent_failed_3y"])


def test_the_balance_between_countries(one_run):
    run, rows = measured(one_run), one_run[0]["transplants"]
    to, origin = rows["candidate_country"].astype(str), rows["donor_country"].astype(str)
    for country in set(to):
        imported, exported = (((one == country) & (to != origin)).sum() for one in (to, origin))
        found = [run[f"{name}[country={country}]"] for name in ("imported", "exported", "net_import")]
        assert found == [imported, exported, imported - exported]
    assert run["imported"] == run["exported"] > 0
    assert run["obligations_open"] == one_run[0]["obligations"]["end_date"].isna().sum()


def test_obligations_count_by_how_they_ended_whoever_the_parties_are(one_run):
    frames, *rest = one_run
    outcomes = pd.Categorical(["expired", "open", "expired", "linked", "redeemed"])
    debts = pd.DataFrame({"debtor": "Benelux", "creditor": "Germany", "outcome": outcomes})
    run = measured((frames | {"obligations": debts}, *rest))
    assert [run[f"obligations_{outcome}"] for outcome in ("open", "redeemed", "expired")] == [1, 1, 2]


def test_the_list_over_time_ends_where_the_counts_do(one_run):
    run, people = measured(one_run), one_run[0]["candidates"]
    middle = dates(np.array([(one_run[1].start + one_run[1].end) / 2]))[0]
    there = (people["listing_date"] <= middle) & ~(people["exit_date"] <= middle)
    assert run.curves["on_list"][len(run.curves["on_list"]) // 2] == there.sum()
    assert run.curves["on_list"][-1] == run["waiting_at_end"]
    assert run.curves["died"][-1] == run["died"]


def test_recipients_who_were_ranked_by_no_score_do_not_count_as_the_lowest(one_run):
    rows = one_run[0]["transplants"]
    scored = rows.loc[rows["match_meld"] > 0, "match_meld"]
    run = measured(one_run)
    assert run["transplants[match_meld=unknown]"] == len(rows) - len(scored) > 0
    assert run["mean_match_meld"] == pytest.approx(scored.mean())
    assert measured(one_run, where="match_meld < 15")["transplants"] == (scored < 15).sum()


def test_a_selection_of_nobody_has_counts_but_no_means(one_run):
    run = measured(one_run, where="age > 200 or registration_id == nobody", by="center")
    assert (run["died"], run["transplants"]) == (0, 0)
    assert np.isnan([run["median_lab_meld"], run["died_per_100_years"], run["percent_failed_1y"]]).all()


def test_by_gives_each_column_alone_and_all_crossed(one_run):
    run, rows = measured(one_run, by=["has_exception, dcd"]), one_run[0]["transplants"]
    assert run["transplants[dcd=no][has_exception=yes]"] == len(
        rows.query("dcd == 0 and exception != 'none'")
    )
    assert run["transplants[dcd=yes]"] == rows["dcd"].sum()
    assert run["died[has_exception=no]"] + run["died[has_exception=yes]"] == run["died"]
    assert not [name for name in run.names if name.startswith("died[dcd")]


def test_the_groups_of_any_column_add_up(one_run):
    for table, quantity in (("candidates", "registrations"), ("transplants", "transplants")):
        for column in set(one_run[0][table]) - {"run", "registration_id", "person_id", "donor_id"}:
            run = measured(one_run, by=column)
            parts = [
                run[name]
                for name in run.names
                if name.startswith(f"{quantity}[{column}=") and name.count("[") == 1
            ]
            assert sum(parts) == run[quantity], column


def test_a_digest_survives_json_and_pickling(one_run):
    run = measured(one_run)
    text = json.dumps(run.as_json(), allow_nan=False)
    for copy in (RunMeasures.from_json(json.loads(text)), pickle.loads(pickle.dumps(run))):
        np.testing.assert_equal((copy.values, copy.curves), (run.values, run.curves))
        assert copy.names is run.names


def test_a_name_splits_into_what_it_was_made_of():
    group = (("disease", "odd [text=]] here"), ("sex", "male"))
    assert split_name(measure_name("died", group[::-1])) == ("died", group)


def test_the_manual_names_every_quantity_and_derived_column():
    manual = (paths.RULES.parent / "docs/reference/measures.md").read_text(encoding="utf-8")
    assert [name for name in (*quantities(), *DERIVED) if f"`{name}`" not in manual] == []
