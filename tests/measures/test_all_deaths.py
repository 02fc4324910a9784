"""All deaths, flights and the adjusted ratios, each against a separate calculation from the tables."""

import numpy as np
import pandas as pd
import pytest

from elasdsl.measures.quantities import FIXED_GROUPS
from elasdsl.registry.window import dates
from elasdsl.simulation.settings import Settings
from elasdsl.synth import synthesize
from tests.measures.runs import measured, run_of
from tests.simulation import builder as b

PARTS = ("died", "removed_unfit", "removed_cancer", "died_after_transplant")


def failed_grafts(run):
    frames, window, _ = run
    grafts = frames["transplants"]
    return grafts[grafts["failure_date"] <= pd.Timestamp(dates(np.array([window.end]))[0])]


def test_a_failed_graft_is_a_death_unless_the_recipient_is_listed_again(one_run):
    failed, candidates = failed_grafts(one_run), one_run[0]["candidates"]
    fatal = failed[~(failed["registration_id"] + "+").isin(candidates["registration_id"])]
    found = measured(one_run)
    assert 0 < len(fatal) < len(failed)
    assert found["died_after_transplant"] == len(fatal)
    lost = candidates[
        (candidates["outcome"] == "died") | candidates["removal_reason"].isin(["Unfit", "HCC or cancer"])
    ]
    for country, count in fatal["candidate_country"].value_counts().items():
        assert found[f"died_after_transplant[country={country}]"] == count
        assert found[f"all_deaths[country={country}]"] == count + (lost["country"] == country).sum()
    assert found["all_deaths"] == len({*fatal["person_id"], *lost["person_id"]})


def test_without_simulated_relistings_every_failed_graft_is_a_death():
    run = run_of(b.Runs(b.reform(), Settings(relisting="none"), synthesize(scale=0.05)).run(1))
    assert measured(run)["died_after_transplant"] == len(failed_grafts(run)) > 0


@pytest.mark.parametrize("column", FIXED_GROUPS)
def test_all_deaths_are_the_sum_of_their_parts_in_every_fixed_group(one_run, column):
    found = measured(one_run)
    groups = [
        name.removeprefix("all_deaths") for name in found.names if name.startswith(f"all_deaths[{column}=")
    ]
    for group in groups:
        assert found[f"all_deaths{group}"] == sum(found[part + group] for part in PARTS)
    assert sum(found[f"all_deaths{group}"] for group in groups) == found["all_deaths"]


def test_flights_are_the_grafts_that_were_flown(one_run):
    assert measured(one_run)["flights"] == one_run[0]["transplants"]["flown"].sum() > 0


def mantel_haenszel(people, outcome):
    bands = [
        np.digitize(people["listing_age"], [16, 40, 55, 65]),
        np.digitize(people["listing_meld"], [10.5, 20.5, 30.5]),
    ]
    above = below = 0
    for _, alike in people.groupby(
        ["country", "disease", "recorded_urgent", *bands], observed=True, dropna=False
    ):
        women, men = alike[alike["sex"] == "female"], alike[alike["sex"] == "male"]
        if days := alike["days_at_risk"].sum():
            above += (women["outcome"] == outcome).sum() * men["days_at_risk"].sum() / days
            below += (men["outcome"] == outcome).sum() * women["days_at_risk"].sum() / days
    return above / below


@pytest.mark.parametrize(("event", "outcome"), [("transplant", "transplanted"), ("death", "died")])
def test_the_adjusted_ratio_compares_like_with_like(one_run, event, outcome):
    people, name = one_run[0]["candidates"], f"adjusted_female_to_male_{event}_rate"
    found = measured(one_run)
    assert found[name] == pytest.approx(mantel_haenszel(people, outcome), rel=1e-3)
    german = people[people["country"] == "Germany"]
    assert found[f"{name}[country=Germany]"] == pytest.approx(mantel_haenszel(german, outcome), rel=1e-3)
    assert found[name] != pytest.approx(found[name.removeprefix("adjusted_")], rel=1e-3)
    assert measured(one_run, by=["disease", "age"])[name] == pytest.approx(found[name])
