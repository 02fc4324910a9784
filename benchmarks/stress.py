"""Measure how often the interval of `other_cohorts` covers a reform's effect on fresh synthetic cohorts.

    python benchmarks/stress.py [--policy FILE] [--scale X] [--cohorts N] [--stressed N]

The effect is measured on each cohort by a plain comparison. The first few also get the scenario
`other_cohorts`, and each of their intervals is set against the effects on all the other cohorts.
"""

import argparse
from pathlib import Path
from tempfile import TemporaryDirectory
from time import process_time

import pandas as pd

from elasdsl.language.loading.load import BASELINE, load_policy
from elasdsl.measures.comparison import HEADLINES, comparison_table
from elasdsl.measures.stress import stress_table
from elasdsl.simulation.scenarios import stress_scenarios
from elasdsl.study.request import Request
from elasdsl.study.runner import run_study
from elasdsl.study.tasks import Study
from elasdsl.study.watcher import Watcher
from elasdsl.synth import synthesize

REFORM = f"""policy "Germany: HCC exceptions rise at half speed" extends {BASELINE}
amend exceptions where country == Germany and name == hcc {{ step = 5% }}
"""
SHOWN = [*HEADLINES, "transplants[exception_group=HCC]"]


def the_reform():
    with TemporaryDirectory() as folder:
        path = Path(folder, "hcc.elas")
        path.write_text(REFORM, encoding="utf-8")
        return load_policy(path)


def compare(policies, seed, scale, stressed):
    """Return the plain effects on one cohort, and those of `other_cohorts` or None if not `stressed`."""
    request = Request(runs=50, seed=seed, tables="none", jobs=1)
    scenarios = [scenario for scenario in stress_scenarios(request) if scenario.resample] if stressed else []
    study = Study(request, policies, folders=("baseline", "reform"), stress=scenarios)
    with run_study(study, Watcher(), synthesize(seed, scale=scale)) as (_, in_order):
        results = dict(zip(study.folders, in_order, strict=True))
        table = comparison_table({name: list(result.measures) for name, result in results.items()})
        stress = stress_table(table, results, scenarios, 1).assign(cohort=seed) if stressed else None
    return table.assign(cohort=seed), stress


def covered(intervals, effects):
    """Return a row for each interval and each other cohort. `covered` is 100 or 0, so its mean is in %."""
    pairs = intervals.merge(
        effects[["measure", "cohort", "difference"]], on="measure", suffixes=("", "_fresh")
    )
    pairs = pairs.query("cohort != cohort_fresh").dropna(subset="low")
    return pairs.assign(covered=100 * pairs["difference_fresh"].between(pairs["low"], pairs["high"]))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--policy", help="by default, the reform of the README")
    parser.add_argument(
        "--scale", type=float, default=0.25, help="of the cohorts; 1 is Eurotransplant's size"
    )
    parser.add_argument("--cohorts", type=int, default=24)
    parser.add_argument("--stressed", type=int, default=6)
    options = parser.parse_args()
    policies = [load_policy(BASELINE), load_policy(options.policy) if options.policy else the_reform()]
    tables = [
        compare(policies, seed, options.scale, seed <= options.stressed)
        for seed in range(1, options.cohorts + 1)
    ]
    effects, stress = (pd.concat(parts, ignore_index=True) for parts in zip(*tables, strict=True))
    # Any interval covers a measure that the reform never moves.
    effects = effects[effects["difference"].ne(0).groupby(effects["measure"]).transform("any")]
    pairs, plain = covered(stress, effects), covered(effects, effects)
    # A 95% interval from 50 runs is 4.02 standard errors wide.
    standard_errors = effects.eval("(high - low) / 4.02")
    variances = stress["sd_between_cohorts"].pow(2).groupby(stress["measure"]).mean()
    table = pd.DataFrame(
        {
            "SD over cohorts": effects.groupby("measure")["difference"].std(),
            "standard error": standard_errors.groupby(effects["measure"]).mean(),
            "sd_between_cohorts": variances**0.5,
            "covered, %": pairs.groupby("measure")["covered"].mean(),
            "by plain interval, %": plain.groupby("measure")["covered"].mean(),
        }
    )
    print(table.loc[SHOWN].round(2).to_string())
    for title, names in (("these", SHOWN), ("all", effects["measure"].unique())):
        by_stress = pairs.loc[pairs["measure"].isin(names), "covered"].mean()
        by_plain = plain.loc[plain["measure"].isin(names), "covered"].mean()
        shares = f"{by_stress:.1f}%; by the plain interval {by_plain:.1f}%"
        print(f"Covered, of {title} {len(names)} measures: {shares}")
    by_cohort = pairs.groupby("cohort")["covered"].mean()
    print("By stressed cohort:", ", ".join(f"{share:.1f}%" for share in by_cohort))
    print(f"{process_time():.0f} s of CPU")


if __name__ == "__main__":
    main()
