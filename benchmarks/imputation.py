"""Cut complete histories at simulated transplants, complete them, and compare with the truth.

    python benchmarks/imputation.py [--data DIR] [--cohort SEED] [--cuts N] [--copies N]

DIR must hold complete histories. Without it the synthetic cohort is used.
"""

import argparse
from functools import partial
from pathlib import Path
from time import perf_counter

import numpy as np
import pandas as pd
from attrs import evolve

from elasdsl.language.load import BASELINE, load_policy
from elasdsl.registry.impute import fit_imputer
from elasdsl.registry.impute.method import read_method
from elasdsl.registry.read import read_registry
from elasdsl.registry.synth import as_recorded, synthesize
from elasdsl.registry.tables import StatusFile
from elasdsl.settings import Settings
from elasdsl.simulation.run import run_once

AFTER_THE_CUT = 90  # days


def simulated(registry, **settings):
    return run_once(load_policy(BASELINE), Settings(**settings), registry)


def cut(registry, seed):
    """The export that a registry would hold after one run of the baseline."""
    transplants = simulated(registry, seed=seed, relisting="recorded").transplants()
    end = registry.donors["d_date"].max().ceil("D").date()
    return as_recorded(registry, transplants.set_index("registration_id")["date"], end)


def completed(imputer, copies):
    sets = [imputer.complete(1, number) for number in range(1, copies + 1)]
    files = tuple(StatusFile("imputed", partial(lambda one: one, one)) for one in sets)
    return evolve(imputer.registry, status_files=files)


def deaths(registry, runs):
    outcomes = (simulated(registry, seed=seed).candidates()["outcome"] for seed in range(1, runs + 1))
    return np.mean([(outcome == "died").sum() for outcome in outcomes])


def mortality(registry, records):
    """The percentage of the transplanted who die within 90 days of the cut, over all status files."""
    counts = []
    for file in registry.status_files:
        died = file.read().updates.query("urgency == 'D'")
        who = died["registration"].to_numpy()
        counts.append(
            (records.transplanted[who] & (died["tstart"] <= records.end[who] + AFTER_THE_CUT)).sum()
        )
    return 100 * np.mean(counts) / records.transplanted.sum()


def unweighted():
    """The same method, with every weight 1."""
    return evolve(read_method(), largest_weight=1)


def compare(truth, seed, copies):
    recorded = cut(truth, seed)
    began = perf_counter()
    imputer = fit_imputer(recorded)
    fitted = perf_counter()
    ours = completed(imputer, copies)
    seconds = {"fit, s": fitted - began, "a copy, s": (perf_counter() - fitted) / copies}
    registries = {
        "true": truth,
        "imputed": ours,
        "unweighted": completed(fit_imputer(recorded, unweighted()), copies),
    }
    return {
        **{f"deaths {name}": deaths(registry, copies) for name, registry in registries.items()},
        **{f"90-day % {name}": mortality(registry, imputer.records) for name, registry in registries.items()},
        **seconds,
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path)
    parser.add_argument("--cohort", type=int, default=1, help="the synthetic cohort's seed")
    parser.add_argument("--cuts", type=int, default=3, help="how many runs to cut the histories at")
    parser.add_argument("--copies", type=int, default=10)
    options = parser.parse_args()
    truth = read_registry(options.data) if options.data else synthesize(options.cohort)
    table = pd.DataFrame(
        {f"cut {n}": compare(truth, 100 + n, options.copies) for n in range(1, options.cuts + 1)}
    )
    table["mean"] = table.mean(axis=1)
    print(table.round(1).to_string())
    gap = table.loc["deaths imputed"] / table.loc["deaths true"] - 1
    errors = {
        name: abs(table.loc[f"90-day % {name}"] - table.loc["90-day % true"])
        for name in ("imputed", "unweighted")
    }
    print(f"Deaths within 10% of the truth: {(abs(gap) < 0.1).all()} ({', '.join(f'{g:+.1%}' for g in gap)})")
    print(f"90-day mortality closer than unweighted: {(errors['imputed'] < errors['unweighted']).all()}")


if __name__ == "__main__":
    main()
