"""A model is fitted on the very questions that the simulation behind an export put to it."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

from elasdsl.cli.synth import _transplanted
from elasdsl.models.fit.fit import gather
from elasdsl.models.fit.samples import rescue_rows
from elasdsl.models.folder import EFFECTS, sd_name
from elasdsl.registry.write import write_registry
from elasdsl.simulation.settings import Settings
from elasdsl.simulation.simulator import run_once
from elasdsl.synth import end_after, synthesize

REFUSALS = 6
# Rescue begins after exactly that many refusals.
FIGURES = {
    "rescue": {},
    "rescue_elsewhere": {"shape": 1} | {group: [1e9, REFUSALS] for group in ("O", "A", "B", "AB")},
}


@pytest.fixture(scope="module")
def world(tmp_path_factory, baseline):
    """Return a run and its evidence. Without random effects, the predictors alone give its probabilities."""
    models, data = tmp_path_factory.mktemp("models"), tmp_path_factory.mktemp("export")
    lets = (f"let {sd_name(name, effect)} = 0\n" for name, effects in EFFECTS.items() for effect in effects)
    (models / "coefficients.elas").write_text("".join(lets))
    (models / "figures.yaml").write_text(json.dumps(FIGURES))
    (models / "models.json").write_text('{"format": 1}')
    registry = synthesize(3, 1, 0.3)
    write_registry(_transplanted(registry, 3, end_after(1), models, data), data)
    (data / "synthetic.json").write_text("{}")
    run = run_once(baseline, Settings(seed=3, relisting="recorded", models=models), registry, offers=True)
    return run.offers().query("remainder == 0"), run.transplants(), gather(baseline, Settings(data=data))


def predictor(sample):
    """Return the predictor from the covariates, and so not as the simulation works it out."""
    return sample.formula.intercept + sample.x @ [
        covariate.built_in for covariate in sample.formula.covariates
    ]


def test_an_export_contradicts_itself_nowhere(world):
    assert world[2].problems == []


def test_the_centres_are_asked_as_in_the_run(world):
    offers, _, evidence = world
    asked = offers.query("phase == 'standard'").dropna(subset="p_center")
    sample = evidence.samples["center_predictor"]
    assert expit(predictor(sample)) == pytest.approx(asked["p_center"].to_numpy(), abs=1e-6)
    assert list(sample.rows["event"]) == list(asked["answer"] != "center_declined")


def test_the_candidates_are_asked_as_in_the_run_and_in_rescue_too(world):
    offers, _, evidence = world
    samples = [evidence.samples[name] for name in EFFECTS if name != "center_predictor"]
    rows = pd.concat([sample.rows.assign(chance=expit(predictor(sample))) for sample in samples]).sort_index()
    asked = offers.query("answer != 'forced'").dropna(subset="p_candidate")
    assert "forced" in set(offers["answer"])
    assert list(rows["auxiliary"]) == list(asked["phase"] == "extended")
    assert rows["chance"].to_numpy() == pytest.approx(asked["p_candidate"].to_numpy(), abs=1e-6)
    assert list(rows["event"]) == list(asked["answer"] == "accepted")


def test_refusals_are_counted_as_in_the_run(world):
    _, transplants, evidence = world
    rows = evidence.samples["rescue_predictor"].rows
    rows = rows[~rows["id_donor"].isin(transplants.query("forced == 1")["donor_id"])]
    assert set(rows["refusals"][rows["event"]]) == {REFUSALS}
    assert set(rows["refusals"][~rows["event"]]) == set(range(REFUSALS))


def test_a_centre_offer_that_is_repeated_in_another_tier_is_one_refusal():
    to_center = pd.DataFrame({"donor": 0, "site": [3, 3, 4], "kind": 1, "profile_ok": True})
    to_center = to_center.assign(event=False, auxiliary=False)
    livers = pd.DataFrame({"donor": [0], "never_due": False})
    rows = rescue_rows(livers, {"center_predictor": to_center, "adult_elective": to_center[:0]})
    assert list(rows["rescue_predictor"]["refusals"]) == [2]


def test_graft_failure_has_the_covariates_of_the_run_for_splits_and_remainders_too(world):
    _, transplants, evidence = world
    samples = [evidence.samples[f"{need}_log_scale"] for need in ("elective", "urgent")]
    rows = pd.concat([sample.rows.assign(log_scale=predictor(sample)) for sample in samples]).sort_values(
        "line"
    )
    assert list(rows["id_registration"]) == list(transplants["registration_id"])
    assert rows["remainder"].sum() == transplants["remainder"].sum() > 5
    # Survival gives the shape, and within a model and country all must give the same.
    spread = (np.log(365) - rows["log_scale"]) / np.log(-np.log(transplants["survival_1y"].to_numpy()))
    assert spread[rows["urgent"]].to_numpy() == pytest.approx(3.06787, abs=1e-3)
    assert spread[~rows["urgent"]].groupby(rows["country"]).std().max() < 1e-3


def test_each_accepted_centre_offer_has_one_chosen_member(world):
    offers, _, evidence = world
    rows = pd.concat([evidence.samples[f"{age}_choice"].rows for age in ("adult", "child")])
    taken = offers.query("phase == 'standard' and offered_to != 'recipient' and answer == 'accepted'")
    assert (rows.groupby("offer")["event"].sum() == 1).all()
    assert len(taken) / 2 < rows["offer"].nunique() <= len(taken)  # the others had only one member


def test_a_recorded_obligation_wins_over_the_table_of_obligations(export):
    export.offers["obligation"] = np.where(export.offers["offered_to"] == "recipient", "yes", "")
    export.save()
    Path("terms.elas").write_text("let adult_elective = any_obl")
    assert export.gather(Path("terms.elas")).samples["adult_elective"].x.all()
