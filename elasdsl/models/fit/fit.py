"""The two steps of a fit: gather a sample for each model from the records, and fit the models in turn."""

from collections.abc import Callable, Mapping, Sequence
from datetime import datetime
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from attrs import evolve, frozen

from elasdsl.compiler.program import quietly
from elasdsl.errors import ElasError
from elasdsl.language.policy import Policy
from elasdsl.models.fit import records, samples
from elasdsl.models.fit.formulas import Formulas, read_formulas
from elasdsl.models.fit.methods import Choice, Failure, FittingMethod, Logistic, Rescue, choice_weights
from elasdsl.models.fit.records import FileProblems
from elasdsl.models.fit.regression import refit
from elasdsl.models.fit.relisting import refit_relisting
from elasdsl.models.fit.replay import Replay, recorded_only
from elasdsl.models.fit.results import MODELS, RELISTING, Refit, fit_figures
from elasdsl.models.fit.samples import Sample
from elasdsl.models.folder import EFFECTS, PREDICTORS, SPREADS
from elasdsl.models.load import load_models
from elasdsl.registry.checks.allocations import check_not_in_future
from elasdsl.registry.layout import DONORS, OFFERS, TRANSPLANTS
from elasdsl.registry.problems import DataError, Problem, raise_if_fatal
from elasdsl.registry.read.reader import read_allocations
from elasdsl.registry.window import Window, times
from elasdsl.simulation.inputs import Inputs, check_inputs, load_registry
from elasdsl.simulation.settings import Settings

STEPS = 2 + len(MODELS)  # Together, `gather` and `fit_models` call `step` this often.
_METHODS: dict[str, type[FittingMethod]] = {
    **dict.fromkeys(PREDICTORS, Logistic),
    **dict.fromkeys(("adult_choice", "child_choice"), Choice),
    **dict.fromkeys(SPREADS, Failure),
    "rescue_predictor": Rescue,
}
# These mean what they do only beside a model of the centres' refusals that comes from the same data.
_AFTER_THE_CENTER = {*EFFECTS, "rescue_predictor"} - {"center_predictor"}


@frozen(eq=False)
class Evidence:
    """Everything that the models are fitted on."""

    inputs: Inputs
    formulas: Formulas
    samples: Mapping[str, Sample]
    followed: pd.DataFrame  # These are the transplants that have a follow-up.
    splitting_centers: Sequence[str]
    digest: str  # This is the hash of the offers and transplants.
    problems: Sequence[Problem]


@frozen(eq=False)
class Fit:
    """The result for each model, and the period that was held out to test it."""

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
    """Return the sample of each model. Raise DataError if the tables contradict each other.

    `terms` is the user's file of terms. `step` is told the title of each step, and `announce` is called
    before a long compilation.
    """
    assert settings.data
    step("Reading the registry")
    formulas, models = read_formulas(policy, terms), load_models()
    registry = load_registry(settings, policy)
    recorded = read_allocations(settings.data, settings.date_order)
    if recorded.transplants is None:
        hint = f"Put it there as CSV, .csv.gz, .xlsx or Parquet. Add {OFFERS.stem}.csv too, if you have it."
        raise DataError([Problem(f"not found in {settings.data}", hint, f"{TRANSPLANTS.stem}.csv")])
    settings = evolve(settings, relisting="recorded", rescue=False)
    inputs = check_inputs(recorded_only(registry), policy, models, settings)
    problems = [*inputs.problems, *recorded.warnings]
    in_donors = FileProblems(registry.files[DONORS.name], problems)
    check_not_in_future(in_donors.checker(inputs.donors), ["d_date"], registry)
    in_transplants = FileProblems(recorded.files[TRANSPLANTS.name], problems)
    raise_if_fatal(problems)

    step("Working out the covariates")
    transplants, inputs = records.linked_transplants(recorded.transplants, inputs, in_transplants)
    conditions = samples.conditions(policy, formulas)
    needed = [term for name in PREDICTORS for term in samples.terms_needed(formulas, name)]
    replay = Replay(inputs, models, [*conditions.values(), *needed], announce)
    with_conditions = partial(samples.with_conditions, replay=replay, conditions=conditions)
    placed = with_conditions(records.placed_transplants(transplants, replay, in_transplants))
    transplant_rows = samples.transplant_rows(placed, inputs, in_transplants)
    sources = [(transplant_rows, in_transplants)]
    if recorded.offers is not None:
        in_offers = FileProblems(recorded.files[OFFERS.name], problems)
        offers = records.linked_offers(recorded.offers, transplants, inputs, in_offers)
        standard, members = map(with_conditions, records.placed_offers(offers, replay, in_offers))
        extended = with_conditions(records.placed_extended_offers(offers, replay))
        livers = with_conditions(samples.offered_livers(offers, transplants, inputs))
        records.check_all_offered(placed, offers, in_transplants)
        acceptance = samples.acceptance_rows(standard, extended, members)
        choices = samples.choice_rows(standard, members, in_offers)
        sources.append((acceptance | choices | samples.rescue_rows(livers, acceptance), in_offers))
    sampled = {
        name: samples.make_sample(name, rows, formulas, replay, in_file)
        for rows_by_model, in_file in sources
        for name, rows in rows_by_model.items()
    }
    raise_if_fatal(problems)
    return Evidence(
        inputs=inputs,
        formulas=formulas,
        samples=sampled,
        followed=pd.concat([transplant_rows[name] for name in SPREADS]),
        splitting_centers=sorted(set(placed.loc[placed["split"], "own_center"])),
        digest=recorded.digest,
        problems=problems,
    )


def fit_models(
    evidence: Evidence, held_out_from: datetime | None = None, step: Callable[[str], None] = lambda _: None
) -> Fit:
    """Fit the models in turn. Raise DataError if all must be kept as built in, or one with own terms."""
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
                sample = _choice_sample(name, evidence.samples, refits)
            refits[name] = refit(method, sample, held_out.start)
        if refits[name].kept and name != RELISTING and evidence.formulas.by_name[name].is_own:
            hint = "Give it fewer terms or more data, or take it out of the file of terms."
            raise DataError([Problem(f"`{name}` cannot be fitted on your terms: {refits[name].kept}", hint)])
    if all(result.kept for result in refits.values()):
        hint = "Export more years, or give fewer terms with --terms."
        tried = (result for result in refits.values() if result.rows)
        reasons = "; ".join(f"for {result.model.title.lower()}, {result.kept}" for result in tried)
        raise DataError([Problem(f"no model can be fitted: {reasons or 'there are no transplants'}", hint)])
    return Fit(evidence, refits, held_out)


def _choice_sample(name: str, sampled: Mapping[str, Sample], refits: Mapping[str, Refit]) -> Sample:
    """Return the sample of a choice model, with the weight of the members who are not in it.

    Adults are compared with each other, in the offers in which an adult was chosen. Children are then set
    against the adults, whose weights come from the refitted model, and for comparison from the built-in one.
    """
    sample, adults = sampled[name], sampled["adult_choice"]
    rows = sample.rows.assign(others=0.0, built_in_others=0.0)
    if sample is not adults:
        built_in = adults.rows["built_in"].to_numpy()
        values = np.array([estimate.value for estimate in refits["adult_choice"].coefficients])
        refitted = adults.predictor(values) if len(values) else built_in
        for column, scores in (("others", refitted), ("built_in_others", built_in)):
            weights = choice_weights(scores, adults.rows).groupby(adults.rows["offer"]).sum()
            rows[column] = rows["offer"].map(weights).fillna(0)
    has_a_choice = rows.groupby("offer")["event"].transform("any") | (rows["others"] > 0)
    return evolve(sample, rows=rows).where(has_a_choice)


def _held_out(inputs: Inputs, start: datetime | None) -> Window:
    """Return the period on which the models are tested: from `start`, or else that of the latest donors."""
    reported, window = times(inputs.donors["d_date"]), inputs.window
    if start is None:
        moment = np.quantile(reported, 1 - fit_figures()["held_out_share"])
        day = pd.Timestamp(moment, unit="ms").floor("D")
        return Window(float(times(day)), window.end)
    if not reported.min() < times(start) <= reported.max():
        message = f"the held-out period cannot begin on {start.date()}"
        raise ElasError(message, f"Give a date with donors before and after it, from {window}.")
    return Window(float(times(start)), window.end)
