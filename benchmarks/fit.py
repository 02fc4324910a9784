"""Measure whether `elasdsl fit` recovers the models that made an export, and what the fit costs.

    python benchmarks/fit.py [--seeds N ...] [--scale X] [--runs N]

For each seed, an export is made under altered models, and the models are refitted on it. Then the whole
cohort is simulated under the altered, the refitted and the built-in models. The figures are means over seeds,
and standard deviations between them.
"""

import argparse
import json
import os
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter

import numpy as np
import pandas as pd
from ruamel.yaml import YAML

import elasdsl
from elasdsl.models.fit.fit import gather
from elasdsl.models.load import built_in, figures
from elasdsl.simulation.settings import Settings

ELECTIVE_TERMS = {"meld_lab": 0.04, "patient_sex == female": -0.4}
# These are added to the built-in predictors. They use only the built-in terms, so a refit can find them.
ADDED = {
    "center_predictor": '- 0.4 - 0.5 * (travel_mode == "plane")',
    "adult_elective": "- 0.5" + "".join(f" + {size} * ({term})" for term, size in ELECTIVE_TERMS.items()),
    "adult_urgent": "- 0.5",
    "adult_choice": "- 0.4 * (patient_sex == female)",
    "rescue_predictor": "+ 0.3 + 0.01 * over(donor_age, 40)",
    "split_predictor": "+ 1.5",
    "elective_log_scale": "- 0.5 - 0.02 * donor_age",
    "urgent_log_scale": "- 1",
}
RELISTED = 0.6  # This multiplies the built-in share of failed grafts that lead to a re-listing.


def write_altered_models(folder):
    """Write a folder of models that differ from the built-in ones, and return its path."""
    folder.mkdir()
    texts = {let.name.text: let.span.text for let in built_in("coefficients")}
    lets = [f"{texts[name]} {added}\n" for name, added in ADDED.items()]
    (folder / "coefficients.elas").write_text("".join(lets), encoding="utf-8")
    relisting = {
        group: [band | {"share": RELISTED * band["share"]} for band in bands]
        for group, bands in figures()["relisting"].items()
    }
    YAML(typ="safe").dump({"relisting": relisting}, folder / "figures.yaml")
    (folder / "models.json").write_text(json.dumps({"format": 1}), encoding="utf-8")
    return folder


def outcomes(data, models, runs):
    """Return some means over runs. The seed is not the export's, so the random effects are drawn anew."""
    result = elasdsl.simulate(data=data, models=models, runs=runs, seed=10**6, jobs=1)
    rows, summary = result.table("transplants"), result.summary.set_index("measure")["mean"]
    elective = rows[rows["urgent"] == 0]
    failed = rows["failure_date"] - rows["date"] < pd.Timedelta(days=365)
    return {
        "deaths on the list": summary["died"],
        "offers per liver": rows["offer"].mean(),
        "rescue transplants": (rows["phase"] != "standard").sum() / runs,
        "urgent transplants": rows["urgent"].sum() / runs,
        "splits": rows["split"].sum() / runs,
        "% flown": 100 * rows["flown"].mean(),
        "% women, elective": 100 * (elective["sex"] == "female").mean(),
        "lab-MELD, elective": elective["lab_meld"].mean(),
        "% failed in a year": 100 * failed.mean(),
        "% of those re-listed": 100 * rows["relisting_date"][failed].notna().mean(),
    }


def command(*arguments):
    """Run elasdsl, and return its wall and CPU seconds and its peak memory in GB. This needs Linux."""
    start = perf_counter()
    process = subprocess.Popen([sys.executable, "-m", "elasdsl", *map(str, arguments)], stdout=sys.stderr)
    _, status, used = os.wait4(process.pid, 0)
    assert status == 0
    return {
        "seconds": perf_counter() - start,
        "CPU": used.ru_utime + used.ru_stime,
        "GB": used.ru_maxrss / 2**20,
    }


def elective_slope(export, estimates):
    """Return the slope of the refitted predictor on the true one, over the offers to elective adults."""
    evidence = gather(elasdsl.load_policy("eurotransplant_2016"), Settings(data=export))
    sample = evidence.samples["adult_elective"].main
    texts = [covariate.text for covariate in sample.formula.covariates]
    terms = estimates[estimates["model"] == "adult_elective"].loc[texts]
    true = terms["built_in"] + [ELECTIVE_TERMS.get(text, 0) for text in texts]
    return np.polyfit(sample.x @ true, sample.x @ terms["estimate"], 1)[0]


def recover(folder, seed, scale, runs):
    """Refit on one export. Return the outcomes, the random effects' deviations and the fit's cost."""
    altered, cohort = write_altered_models(folder / "altered"), ("--seed", seed, "--scale", scale)
    command("synth", *cohort, "--out", folder / "cohort")
    command("synth", *cohort, "--as-recorded", "--models", altered, "--out", folder / "export")
    cost = command("fit", "--data", folder / "export", "--out", folder / "refitted")
    data = elasdsl.load_data(folder / "cohort")
    folders = {"altered": altered, "refitted": folder / "refitted", "built in": None}
    table = pd.DataFrame({name: outcomes(data, models, runs) for name, models in folders.items()})
    table["error"] = table["refitted"] - table["altered"]
    estimates = pd.read_csv(folder / "refitted" / "estimates.csv").set_index("term")
    deviations = estimates.loc[
        estimates.index.str.contains("_sd_"), ["estimate", "standard_error", "built_in"]
    ]
    deviations.loc["adult_elective: slope"] = elective_slope(folder / "export", estimates), np.nan, 1
    print(f"\nSeed {seed}\n{deviations.round(3).to_string()}", flush=True)
    return table, deviations, pd.Series(cost)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, nargs="+", default=range(21, 29))
    parser.add_argument("--scale", type=float, default=1)
    parser.add_argument("--runs", type=int, default=20)
    options, found = parser.parse_args(), []
    for seed in options.seeds:
        with TemporaryDirectory() as folder:
            found.append(recover(Path(folder), seed, options.scale, options.runs))
    titles = ("Outcomes", "Standard deviations of the random effects", "Cost of the fit")
    for title, tables in zip(titles, zip(*found, strict=True), strict=True):
        summary = pd.concat(tables).groupby(level=0, sort=False).agg(["mean", "std"])
        print(f"\n{title}\n{summary.round(3).to_string()}")


if __name__ == "__main__":
    main()
