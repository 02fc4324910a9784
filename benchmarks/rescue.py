"""Calibrate staged rescue on one synthetic cohort, and test it on others.

    python benchmarks/rescue.py calibrate [--competitive N] [--runs N]
    python benchmarks/rescue.py test [--runs N] [--seeds N ...]

`calibrate` prints the figures for data/models/staged_rescue.elas. Of data/rescue_2016_2019.csv, it reads
only the rows marked `calibration`. `test` compares all its rows, and those of `elasdsl validate`.
"""

import argparse
from time import process_time

import numpy as np
import pandas as pd
from attrs import evolve

from elasdsl import paths
from elasdsl.compiler.program import compile_policy
from elasdsl.language import terms
from elasdsl.language import types as t
from elasdsl.language.loading.load import BASELINE, load_policy
from elasdsl.language.parameters import parameters_of
from elasdsl.measures.observed import read_observed
from elasdsl.measures.quantities import quantities
from elasdsl.measures.rows import ResultRows
from elasdsl.measures.run_measures import Subgroups, measure, measure_run
from elasdsl.models.load import load_models
from elasdsl.simulation.inputs import check_inputs
from elasdsl.simulation.prepare import Logging
from elasdsl.simulation.settings import Settings
from elasdsl.simulation.simulator import Simulator
from elasdsl.study.request import TABLES
from elasdsl.study.validate import PUBLISHED
from elasdsl.synth import synthesize

TABLE = pd.read_csv(paths.DATA / "rescue_2016_2019.csv", index_col="measure")
# The search works on the figures' logarithms. It starts at these values, and is drawn weakly back to them.
START = {
    "rescue_hazard_germany": 0.75,
    "rescue_hazard_elsewhere": 0.4,
    "rescue_center_odds": 2,
    "rescue_candidate_odds": 4,
    "rescue_odds_below_peak": 0.25,
    "rescue_odds_above_peak": 0.4,
    "rescue_speed_per_hour": 0.8,
    "rescue_speed_abroad": 0.1,
    "rescue_speed_austria": 1,
    "rescue_speed_belgium": 0.5,
    "rescue_speed_netherlands": 0.5,
    "rescue_speed_elsewhere": 0.05,
}
CALIBRATED_ON = 1  # This is the seed of the built-in cohort.
PULL = 1.5  # This is how strongly the figures are drawn back to START.
SPREAD = 0.2  # A logarithm is moved this far up and down to find the slopes.
ROUNDS = 4


def outside_standard(tables):
    """Return the number of transplants outside standard allocation, in each group."""
    transplants = tables.transplants().query("phase != 'standard'")
    counts = dict(measure(quantities()["transplants"], ResultRows(transplants, np.datetime64("NaT"))))
    competitive = transplants.query("phase == 'competitive'")
    moved = competitive.query("donor_country == 'Belgium' and candidate_country == 'Germany'")
    return counts | {
        "competitive": len(competitive),
        "from Belgium to Germany": len(moved),
        "forced": transplants["forced"].sum(),
    }


def calibrate(options):
    """Print the figures that best fit the observed counts, found by Gauss-Newton steps.

    The slopes come from pairs of runs whose figures differ in a random direction.
    """
    observed = TABLE.query("use == 'calibration'")["observed"].copy()
    observed["competitive"] = options.competitive
    # A count has a Poisson error. The smallest counts get some slack.
    error = np.sqrt(observed.to_numpy() + 10)
    policy, unknown = load_policy(BASELINE), {name: terms.parameter(name, t.NUMBER) for name in START}
    program = compile_policy(policy, evolve(load_models(), given=unknown))
    inputs = check_inputs(synthesize(CALIBRATED_ON), policy, program.models, Settings(rescue="staged"))
    simulator = Simulator(program, inputs)

    def residuals(logs, seed, number):
        values = dict(zip(unknown.values(), map(terms.constant, np.exp(logs)), strict=True))
        counts = outside_standard(simulator.run(evolve(parameters_of(policy), values=values), seed, number))
        return (pd.Series(counts)[observed.index] - observed).to_numpy() / error

    logs = start = np.log(list(START.values()))
    for seed in range(ROUNDS):
        steps = SPREAD * np.random.default_rng(seed).choice([-1, 1], (options.runs or 50, len(logs)))
        up, down = (
            np.array([residuals(logs + sign * step, seed, n) for n, step in enumerate(steps, 1)])
            for sign in (1, -1)
        )
        here = (up + down).mean(axis=0) / 2
        slopes = np.linalg.lstsq(steps, (up - down) / 2)[0].T
        print(f"# Summed error before step {seed + 1}: {np.abs(here * error).sum():.0f}", flush=True)
        system = np.vstack([slopes, PULL * np.eye(len(logs))])
        logs = logs - np.linalg.lstsq(system, np.append(here, PULL * (logs - start)))[0]
    for name, value in zip(START, np.exp(logs), strict=True):
        print(f"let {name} = {value:.2g}")


def test(options):
    """Print how well each kind of rescue matches the observed figures, on other cohorts."""
    policy, observed = load_policy(BASELINE), pd.Series(read_observed(PUBLISHED))
    program = compile_policy(policy, load_models())
    counts, measures, seconds = [], [], {True: 0.0, "staged": 0.0}
    for seed in options.seeds:
        registry = synthesize(seed)
        for rescue in seconds:
            inputs = check_inputs(registry, policy, program.models, Settings(rescue=rescue))
            simulator = Simulator(program, inputs)
            logged = Simulator(program, inputs, logging=Logging(offers=True))
            simulator.run(parameters_of(policy), seed, 1)  # The first run lays out the timelines.
            for number in range(1, 1 + (options.runs or 20)):
                began = process_time()
                simulator.run(parameters_of(policy), seed, number)
                seconds[rescue] += process_time() - began
                tables = logged.run(parameters_of(policy), seed, number)
                key = {"rescue": str(rescue).lower(), "seed": seed}
                cancelled = (tables.offers()["answer"] == "cancelled").sum()
                counts.append(key | outside_standard(tables) | {"cancelled": cancelled})
                frames = {name: getattr(tables, name)() for name in TABLES}
                found = measure_run(frames, inputs.window, Subgroups(), tables.stays())
                measures.append(key | {name: found[name] for name in observed.index})
    # A run has no count for a group such as `match_meld=unknown` if nobody was in it.
    all_counts = pd.DataFrame(counts).fillna(0)
    report(means_over_runs(all_counts), means_over_runs(pd.DataFrame(measures)), observed)
    print(f"\nCPU time of the engine, staged against true: {seconds['staged'] / seconds[True]:.2f}")


def means_over_runs(runs):
    """Return a table with a column for each kind of rescue and each cohort."""
    return runs.groupby(["rescue", "seed"]).mean().T


def report(counts, measures, observed):
    """Print the simulated counts beside the observed ones, and then the summed errors."""
    means = counts.T.groupby("rescue").mean().T
    print(TABLE.join(means.round().astype(int)).to_string())
    print(means.loc[["competitive", "from Belgium to Germany", "forced", "cancelled"]].round().to_string())
    simulated = counts.loc[TABLE.index].copy()
    simulated["published", ""] = TABLE["published"]
    errors = simulated.sub(TABLE["observed"], axis=0).abs().groupby(TABLE["use"]).sum()
    errors.loc["both"] = errors.sum()
    print("\nSummed error outside standard allocation\n" + errors.round().to_string())
    errors = measures.sub(observed, axis=0).abs()
    parts = np.select(
        [errors.index.str.contains(word) for word in ("allocation=standard", "transplants")],
        ["standard transplants", "all transplants"],
        "the waiting list",
    )
    errors = errors.groupby(parts).sum()
    errors.loc["all"] = errors.sum()
    print("\nSummed error on the rows of `elasdsl validate`\n" + errors.round().to_string())


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("job", choices=["calibrate", "test"])
    parser.add_argument("--seeds", type=int, nargs="+", default=[2, 3, 4], help="of the cohorts for the test")
    parser.add_argument("--runs", type=int, help="50 pairs for each step, or 20 on each cohort")
    parser.add_argument("--competitive", type=int, default=480, help="the transplants assumed to be so")
    options = parser.parse_args()
    if options.job == "calibrate":
        calibrate(options)
    else:
        test(options)


if __name__ == "__main__":
    main()
