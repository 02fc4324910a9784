"""The built-in cohort under the baseline, against what Eurotransplant observed."""

import pandas as pd
import pytest

from elas_engine.columns import DAY, YEAR
from elasdsl.io.yaml_files import read_figures
from elasdsl.language.loading.load import BASELINE, load_policy
from elasdsl.measures.run_measures import Subgroups, measure_run
from elasdsl.measures.summary import summarize
from elasdsl.paths import DATA
from elasdsl.simulation.settings import Settings
from elasdsl.study.request import TABLES
from elasdsl.synth import synthesize
from tests.simulation.builder import Runs

RUNS = 20
OBSERVED = pd.read_csv(DATA / "observed_2016_2019.csv", index_col="measure")["observed"]
HEADLINES = (
    "registrations",
    "transplants",
    "died",
    "died[country=Germany]",
    "transplants[mechanism=urgent]",
    "transplants[reach=international]",
    "active_at_end",
)


def simulated(policy, registry, runs):
    simulation = Runs(load_policy(policy), Settings(), registry)
    slicing = Subgroups(("country", "has_exception", "urgent"))

    def measured(run):
        tables = simulation.run(run)
        frames = {name: getattr(tables, name)() for name in TABLES}
        return measure_run(frames, simulation.cohorts[0].inputs.window, slicing, tables.stays())

    return [measured(run) for run in range(1, runs + 1)]


def means(runs):
    return summarize(runs).set_index("measure")["mean"]


@pytest.fixture(scope="module")
def cohort():
    return synthesize()


@pytest.fixture(scope="module")
def runs(cohort):
    return simulated(BASELINE, cohort, RUNS)


@pytest.fixture(scope="module")
def baseline(runs):
    return means(runs)


@pytest.mark.slow
@pytest.mark.parametrize("measure", HEADLINES)
def test_a_headline_figure_is_within_a_tenth_of_the_observed(baseline, measure):
    assert baseline[measure] == pytest.approx(OBSERVED[measure], rel=0.1)


@pytest.fixture(scope="module")
def other():
    return means(simulated(BASELINE, synthesize(seed=2), 2))


@pytest.mark.slow
@pytest.mark.parametrize("per", ["transplants", "person_years"])
@pytest.mark.parametrize("quantity", ["died", "died_or_removed_not_recovered"])
def test_children_fare_no_worse_than_adults(other, quantity, per):
    children, adults = (
        other[f"{quantity}[age_group={group}]"] / other[f"{per}[age_group={group}]"]
        for group in ("child", "adult")
    )
    assert 0 < children < adults


@pytest.mark.slow
def test_the_headlines_do_not_rest_on_a_lucky_seed(other):
    assert other[list(HEADLINES)].tolist() == pytest.approx(OBSERVED[list(HEADLINES)].tolist(), rel=0.1)


@pytest.mark.slow
def test_exceptions_crowd_out_other_candidates_in_belgium(cohort, runs):
    def change(quantity, has_exception):
        measure = f"{quantity}[country=Belgium][has_exception={has_exception}][urgent=no]"
        return reform[measure] - baseline[measure]

    baseline, reform = means(runs[:5]), means(simulated("belgium_slowest_lowered", cohort, 5))
    assert change("transplants", "no") > 10
    assert change("transplants", "yes") < -10
    assert change("died", "no") < -3


def test_the_recorded_grants_are_those_of_the_baseline():
    rules = {rule.id: rule for rule in load_policy(BASELINE).exceptions.rules}
    figures = read_figures("cohort")["exceptions"]
    for name, entries in [*figures["kinds"].items(), (None, figures["paediatric"])]:
        for entry in entries:
            for country, number in entry["ids"].items():
                rule = rules[number]
                assert (rule.country, rule.kind) == (country, entry["type"]), number
                assert (rule.name == "hcc") == (name == "hcc")
                assert bool(rule.bonus) == ("start" not in entry), number
                if not rule.bonus:
                    assert (rule.start, rule.step) == (entry["start"], entry.get("step", 0)), number
                if "step" in entry:
                    assert rule.every == entry["every"] * DAY
                    assert rule.until == entry.get("until_age", float("inf")) * YEAR
