"""From an export under altered models back to that world. benchmarks/fit.py does so at full size."""

import json
from pathlib import Path

import pandas as pd
import pytest

import elasdsl
from benchmarks.fit import outcomes
from elasdsl.models.fit.results import MODELS

COHORT = ("--years", 2, "--scale", 0.5)
RARE = ("splits", "% of those re-listed")


@pytest.mark.slow
def test_refitted_models_reproduce_the_altered_world(run, altered):
    run("synth", *COHORT, "--out", "cohort")
    run("synth", *COHORT, "--as-recorded", "--models", altered, "--out", "export")
    status, results, messages = run("fit", "--data", "export", "--out", "models")
    assert status == 0
    assert "warning" not in messages
    assert "Step 14 of 14: Re-listing" in messages
    assert "A centre's choice among children too few choices" in " ".join(results.split())

    data = elasdsl.load_data("cohort")
    true, refitted, built_in = (outcomes(data, models, 6) for models in (altered, "models", None))
    moved = ("offers per liver", "rescue transplants", "splits", "% failed in a year", "% of those re-listed")
    for name in moved:
        assert abs(refitted[name] - true[name]) < abs(built_in[name] - true[name]) / 2, name
    # About three standard errors of so small an export. It has some 100 splits, and as many re-listings.
    for name in true:
        assert refitted[name] == pytest.approx(true[name], rel=0.3 if name in RARE else 0.15), name

    note, page = (
        json.loads(Path("models/models.json").read_bytes()),
        Path("models/report.html").read_text("utf-8"),
    )
    assert {*note["fitted"], *note["kept"]} == set(MODELS)
    assert all(f'id="{name}"' in page for name in note["fitted"])
    estimates = pd.read_csv("models/estimates.csv").set_index(["model", "term"])
    age = estimates.loc["elective_log_scale", "donor_age"]
    assert age["estimate"] == pytest.approx(age["built_in"] - 0.02, abs=2 * age["standard_error"])
    for effect in ("donor", "center", "registration"):
        deviation = estimates.loc["adult_elective", f"adult_elective_sd_{effect}"]
        assert deviation["estimate"] == pytest.approx(
            deviation["built_in"], abs=3 * deviation["standard_error"]
        )
    centers = pd.read_csv("models/calibration.csv").query("model == 'center_predictor'").sum()
    assert centers["refitted"] == pytest.approx(centers["observed"], rel=0.05)
    assert centers["built_in"] > 1.1 * centers["observed"]
