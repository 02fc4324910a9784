"""The steps of a fit."""

from collections.abc import Callable, Mapping, Sequence
from datetime import datetime
from pathlib import Path

import numpy as np
import pandas as pd
from attrs import evolve, frozen

from elasdsl.compiler.program import quietly
from elasdsl.errors import ElasError
from elasdsl.language.policy import Policy
from elasdsl.models.fit import records, samples
from elasdsl.models.fit.figures import figures
from elasdsl.models.fit.formulas import Formulas, read_formulas
from elasdsl.models.fit.methods import Choice, Failure, Logistic, Method, Rescue, choice_weights
from elasdsl.models.fit.records import Findings
from elasdsl.models.fit.regression import predictor, refit
from elasdsl.models.fit.relisting import refit_relisting
from elasdsl.models.fit.replay import Replay, recorded_only
from elasdsl.models.fit.results import MODELS, RELISTING, Refit
from elasdsl.models.fit.samples import Sample
from elasdsl.models.folder import EFFECTS, PREDICTORS, SPREADS
from elasdsl.models.load import load_models
from elasdsl.registry.layout import OFFERS, TRANSPLANTS
from elasdsl.registry.problems import DataError, Problem
from elasdsl.registry.read.reader import read_allocations
from elasdsl.registry.window import Window, times
from elasdsl.settings import Settings
from elasdsl.simulation.inputs import Inputs, check_inputs, load_registry

STEPS = 2 + len(MODELS)  # how often `step` is called
_METHODS: dict[str, type[Method]] = {
    **dict.fromkeys(PREDICTORS, Logistic),
    **dict.fromkeys(("adult_choice", "child_choice"), Choice),
    **dict.fromkeys(SPREADS, Failure),
    "rescue_predictor": Rescue,
}
# These mean what they do only beside a model of the centres' refusals that comes from the same data.
_AFTER_THE_CENTER = {*EFFECTS, "rescue_predictor"} - {"center_predictor"}


@frozen(eq=False)
class Evidence:
    """All that the models are fitted on."""

    inputs: Inputs
    formulas: Formulas
    samples: Mapping[str, Sample]
    followed: pd.DataFrame  # the transplants that have a follow-up
    splitting_centers: Sequence[str]
    digest: str  # of the offers and transplants
    problems: Sequence[Problem]


@frozen(eq=False)
class Fit:
    evidence: Evidence
    refits: Mapping[str, Refit]
    held_out: Window


def gather(
    policy: Policy,
    settings: Settings,
    terms: Path | None = None,
    step: Callable[[str], None] = lambda _: None,
    announce: Callable[[], None] = quietly,
) -> Evidence:
    """Raises DataError if the tables contradict each other."""
    assert settings.data
    step("Reading the registry")
    formulas, models = read_formulas(policy, terms), load_models()
    registry, recorded = load_registry(settings, policy), read_allocations(settings.data, settings.date_order)
    if recorded.transplants is None:
        hint = f"Put it there as CSV, .csv.gz, .xlsx or Parquet. Add {OFFERS.stem}.csv too, if you have it."
        raise DataError([Problem(f"not found in {settings.data}", hint, f"{TRANSPLANTS.stem}.csv")])
    settings = evolve(settings, relisting="recorded", rescue=False)
    inputs = check_inputs(recorded_only(registry), policy, models, settings)
    found = [*inputs.problems, *recorded.warnings]
    of_transplants = Findings(recorded.files[TRANSPLANTS.name], found)
    of_transplants.stop_if_fatal()

    step("Working out the covariates")
    transplants, inputs = records.linked_transplants(recorded.transplants, inputs, of_transplants)
    conditions = samples.conditions(policy, formulas)
    asked = [*conditions.values(), *(it for name in PREDICTORS for it in samples.asked_of(formulas, name))]
    replay = Replay(inputs, models, asked, announce)
    placed = samples.with_conditions(
        records.placed_transplants(transplants, replay, of_transplants), replay, conditions
    )
    after = samples.of_transplants(placed, inputs, of_transplants)
    rows = [(name, it, of_transplants) for name, it in after.items()]
    if recorded.offers is not None:
        of_offers = Findings(recorded.files[OFFERS.name], found)
        offers = records.linked_offers(recorded.offers, transplants, inputs, of_offers)
        tables = (
            *records.placed_offers(offers, replay, of_offers),
            samples.rescued_livers(offers, transplants, inputs),
        )
        records.check_all_offered(placed, offers, of_transplants)
        standard, members, livers = (samples.with_conditions(it, replay, conditions) for it in tables)
        before = samples.of_offers(standard, members, livers, of_offers)
        rows += [(name, it, of_offers) for name, it in before.items()]
    sampled = {name: samples.sampled(name, it, formulas, replay, findings) for name, it, findings in rows}
    of_transplants.stop_if_fatal()
    followed = pd.concat([after[name] for name in SPREADS])
    splitting = sorted(set(placed.loc[placed["split"], "own_center"]))
    return Evidence(inputs, formulas, sampled, followed, splitting, recorded.digest, found)


def fit_models(
    evidence: Evidence, held_out_from: datetime | None = None, step: Callable[[str], None] = lambda _: None
) -> Fit:
    held_out = _held_out(evidence.inputs, held_out_from)
    refits: dict[str, Refit] = {}
    for name, model in MODELS.items():
        step(model.title)
        if name == RELISTING:
            refits[name] = refit_relisting(evidence.followed, held_out.start)
        elif name not in evidence.samples:
            refits[name] = Refit(name, kept=f"there is no {OFFERS.stem}.csv")
        elif name in _AFTER_THE_CENTER and refits["center_predictor"].kept:
            refits[name] = Refit(name, kept="it follows centre acceptance, which could not be fitted")
        else:
            method, sample = _METHODS[name](name, evidence.formulas), evidence.samples[name]
            if isinstance(method, Choice):
                sample = _among_others(name, evidence.samples, refits)
            refits[name] = refit(method, sample, held_out.start)
        if refits[name].kept and name != RELISTING and evidence.formulas.by_name[name].own:
            hint = "Give it fewer terms or more data, or take it out of the file of terms."
            raise DataError([Problem(f"`{name}` cannot be fitted on your terms: {refits[name].kept}", hint)])
    if all(it.kept for it in refits.values()):
        hint = "Export more years, or give fewer terms with --terms."
        reasons = "; ".join(f"for {it.model.title.lower()}, {it.kept}" for it in refits.values() if it.rows)
        raise DataError([Problem(f"no model can be fitted: {reasons or 'there are no transplants'}", hint)])
    return Fit(evidence, refits, held_out)


def _among_others(name: str, sampled: Mapping[str, Sample], refits: Mapping[str, Refit]) -> Sample:
    """Adults are compared with each other, where an adult was chosen. Children are then set against them."""
    sample, adults = sampled[name], sampled["adult_choice"]
    rows = sample.rows.assign(others=0.0, built_in_others=0.0)
    if sample is not adults:
        built_in = adults.rows["built_in"].to_numpy()
        values = np.array([it.value for it in refits["adult_choice"].coefficients])
        for column, scores in (
            ("others", predictor(values, adults) if len(values) else built_in),
            ("built_in_others", built_in),
        ):
            weights = choice_weights(scores, adults.rows).groupby(adults.rows["offer"]).sum()
            rows[column] = rows["offer"].map(weights).fillna(0)
    return evolve(sample, rows=rows).where(
        rows.groupby("offer")["event"].transform("any") | (rows["others"] > 0)
    )


def _held_out(inputs: Inputs, start: datetime | None) -> Window:
    reported, window = times(inputs.donors["d_date"]), inputs.window
    if start is None:
        day = pd.Timestamp(np.quantile(reported, 1 - figures()["held_out_share"]), unit="ms").floor("D")
        return Window(float(times(day)), window.end)
    if not reported.min() < times(start) <= reported.max():
        message = f"the held-out period cannot begin on {start.date()}"
        raise ElasError(message, f"Give a date with donors before and after it, from {window}.")
    return Window(float(times(start)), window.end)
