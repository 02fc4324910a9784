"""Cut complete histories at simulated transplants, complete them, and compare with the truth.

    python benchmarks/imputation.py [--data DIR] [--cohorts SEED ...] [--cuts N] [--copies N]
                                    [--methods NAME ...]

DIR must hold complete histories. Without it, synthetic cohorts are used.
"""

import argparse
from functools import partial
from pathlib import Path
from time import process_time

import numpy as np
import pandas as pd
from attrs import evolve

from elasdsl.impute.imputer import fit_imputer
from elasdsl.impute.method import read_method
from elasdsl.language.loading.load import BASELINE, load_policy
from elasdsl.registry.read.reader import read_registry
from elasdsl.registry.tables import StatusFile
from elasdsl.simulation.settings import Settings
from elasdsl.simulation.simulator import run_once
from elasdsl.synth import as_recorded, synthesize

AFTER_THE_CUT = 90  # days
METHODS = {
    "nearest": read_method(),
    "paper": read_method("paper"),
    "unweighted": evolve(read_method("paper"), largest_weight=1),
}
DEAD = "dead in 90 days, %"


def simulated(registry, **settings):
    return run_once(load_policy(BASELINE), Settings(**settings), registry)


def cut(registry, seed):
    """Return the export that a registry would hold after one run of the baseline."""
    transplants = simulated(registry, seed=seed, relisting="recorded").transplants()
    end = registry.donors["d_date"].max().ceil("D").date()
    return as_recorded(registry, transplants.set_index("registration_id")["date"], end)


def completed(imputer, copies):
    """Return the imputer's registry with so many sets of completed histories."""
    sets = [imputer.complete(1, number) for number in range(1, copies + 1)]
    files = tuple(StatusFile("imputed", partial(lambda one: one, one)) for one in sets)
    return evolve(imputer.registry, status_files=files)


def deaths(registry, runs):
    """Return the mean number of deaths on the list in so many runs of the baseline."""
    outcomes = (simulated(registry, seed=seed).candidates()["outcome"] for seed in range(1, runs + 1))
    return np.mean([(outcome == "died").sum() for outcome in outcomes])


def exit_days(registry, code):
    """Return the day of the exit with this code, or infinity, by status file and registration."""
    days = np.full((len(registry.status_files), len(registry.recipients)), np.inf)
    for row, file in zip(days, registry.status_files, strict=True):
        exits = file.read().updates.query("urgency == @code")
        row[exits["registration"]] = exits["tstart"]
    return days


def mortality(registry, records):
    """Return the percentage of the transplanted who die within 90 days of the cut, over all status files."""
    return 100 * (exit_days(registry, "D") <= records.end + AFTER_THE_CUT)[:, records.transplanted].mean()


def groups(imputer):
    """Return a mask for each group of the transplanted, by their state at the cut."""
    spells = imputer.source.spells
    urgent, meld = spells.urgent[spells.last], spells.facts["lab_meld"].to_numpy()[spells.last]
    elective = {"to 20": meld <= 20, "21-30": (meld > 20) & (meld <= 30), "over 30": meld > 30}
    found = {"HU": urgent} | {f"lab-MELD {name}": ~urgent & among for name, among in elective.items()}
    return {name: among & imputer.records.transplanted for name, among in found.items()}


def outcomes(registry, imputer):
    """Return the percentages of the transplanted who die or are removed after the cut."""
    died, removed = (exit_days(registry, code) - imputer.records.end for code in "DR")
    everyone = imputer.records.transplanted
    return {
        DEAD: mortality(registry, imputer.records),
        **{
            f"  {name}": 100 * (died[:, among] <= AFTER_THE_CUT).mean()
            for name, among in groups(imputer).items()
        },
        "dead in a year, %": 100 * (died[:, everyone] <= 365).mean(),
        "removed in a year, %": 100 * (removed[:, everyone] <= 365).mean(),
    }


def members_mortality(truth, imputer):
    """Return the mortality that the members' true histories give. Any error in it comes from matching."""
    died, owner = exit_days(truth, "D")[0], imputer.source.spells.registration
    shares = []
    for registration in np.flatnonzero(imputer.records.transplanted):
        risk_set = imputer.matches[registration].risk_set
        if len(risk_set.members):
            shares.append(np.mean(died[owner[risk_set.members]] <= risk_set.origins + AFTER_THE_CUT))
    return 100 * np.mean(shares)


def compare(truth, seed, options):
    """Return the figures of one cut, in a column for the truth and one for each method."""
    recorded, columns = cut(truth, seed), {}
    for name in options.methods:
        began = process_time()
        imputer = fit_imputer(recorded, METHODS[name])
        fitted = process_time()
        registry = completed(imputer, options.copies)
        seconds = {"fit, s": fitted - began, "a copy, s": (process_time() - fitted) / options.copies}
        warnings = registry.status_files[0].read().warnings
        columns[name] = outcomes(registry, imputer) | {
            "members truly dead in 90 days, %": members_mortality(truth, imputer),
            "simulated deaths": deaths(registry, options.copies),
            "closed with a removal": sum(warning.count for warning in warnings),
            **seconds,
        }
    return pd.DataFrame({"true": outcomes(truth, imputer), **columns})


def show(title, tables):
    """Print the mean of the tables, and each table's error in the mortality after the cut."""
    errors = pd.DataFrame([table.loc[DEAD] - table.at[DEAD, "true"] for table in tables]).drop(columns="true")
    print(f"\n{title}\n{(sum(tables) / len(tables)).round(1).to_string(na_rep='')}\nError in {DEAD}:")
    for name, error in errors.items():
        each = " ".join(f"{points:+.1f}" for points in error)
        print(f"  {name}: mean {error.mean():+.2f}, SD {error.std():.2f} ({each})", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path)
    parser.add_argument("--cohorts", type=int, nargs="+", default=[1], help="the synthetic cohorts' seeds")
    parser.add_argument("--cuts", type=int, default=10, help="how many runs to cut the histories at")
    parser.add_argument("--copies", type=int, default=3, help="of each cut; each is simulated once")
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=["nearest", "paper"])
    options = parser.parse_args()
    means = []
    for cohort in [options.data] if options.data else options.cohorts:
        truth = read_registry(cohort) if options.data else synthesize(cohort)
        tables = [compare(truth, 101 + number, options) for number in range(options.cuts)]
        true_deaths = deaths(truth, options.copies)
        for table in tables:
            table.loc["simulated deaths", "true"] = true_deaths
        show(f"Cohort {cohort}, over its cuts", tables)
        means.append(sum(tables) / len(tables))
    if len(means) > 1:
        show("Over the cohorts", means)


if __name__ == "__main__":
    main()
