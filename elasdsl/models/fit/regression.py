"""Fit one model to its sample, with the penalty, the rules for rare terms, and the held-out test."""

from math import isnan, nan

import numpy as np
import pandas as pd
from attrs import evolve

from elas_engine.interface import Floats
from elasdsl.models.fit.estimators import NoSolutionError
from elasdsl.models.fit.methods import Failure, FittingMethod, OtherParameters, Rescue
from elasdsl.models.fit.results import (
    INTERCEPT,
    MODELS,
    Estimate,
    Refit,
    calibration,
    fit_figures,
    has_few_events,
)
from elasdsl.models.fit.samples import Sample


def refit(method: FittingMethod, sample: Sample, held_out_from: float) -> Refit:
    """Return the fit of one model, or the reason why it is kept as built in.

    The estimates rest on all rows. The calibration is that of a second fit, on the earlier rows alone.
    """
    rows, formula = sample.main.rows, sample.formula
    unfitted = Refit(method.name, rows=len(rows), events=int(rows["event"].sum()))
    if reason := _too_few(method, sample):
        return evolve(unfitted, kept=reason)
    try:
        values, errors, others = _fit(method, sample)
    except NoSolutionError:
        return evolve(unfitted, kept="the fit did not converge")
    coefficients = [Estimate(INTERCEPT, values[0], errors[0], formula.intercept)]
    repeating = sample.repeating_terms()
    for column, covariate in enumerate(formula.covariates):
        remark = _remark(sample.main.x[:, column], rows, covariate.built_in)
        if covariate in repeating:
            remark = "repeats other terms, so the penalty sets its size"
        value, error = values[column + 1], errors[column + 1]
        coefficients.append(Estimate(covariate.text, value, error, covariate.built_in, remark))
    built_in = method.built_in(rows).values
    other_estimates = [
        Estimate(
            name, value, others.errors.get(name, nan), built_in.get(name, nan), others.remarks.get(name, "")
        )
        for name, value in others.values.items()
    ]
    terms = int(sample.varying.sum())
    cautions = []
    if has_few_events(unfitted.events, terms):
        cautions.append(f"only {unfitted.events:,} {unfitted.model.events} for {terms} terms")
    if repeating:
        cautions.append(f"{len(repeating)} terms repeat each other")
    return evolve(
        unfitted,
        coefficients=coefficients,
        others=other_estimates,
        figures=others.figures,
        calibration=_held_out(method, sample, held_out_from),
        caution="; ".join(cautions),
    )


def _too_few(method: FittingMethod, sample: Sample) -> str:
    """Return why a sample is too small for its terms, or "" if it is large enough."""
    model, limits = MODELS[method.name], fit_figures()
    events = int(sample.main.rows["event"].sum())
    needed = max(limits["fewest_events"], limits["fewest_events_per_term"] * int(sample.varying.sum()))
    if events < needed:
        return f"too few {model.events} ({events:,}; it needs {needed:,})"
    without = len(sample.main.rows) - events
    if without < needed and not isinstance(method, Failure):
        return f"too few {model.rows} without {model.events} ({without:,}; it needs {needed:,})"
    return ""


def _fit(method: FittingMethod, sample: Sample) -> tuple[Floats, Floats, OtherParameters]:
    """Return the intercept and coefficients, their standard errors, and the model's other parameters.

    A term that never varies keeps its built-in coefficient, for which the intercept makes up.
    """
    varying = sample.varying
    x = sample.main.x[:, varying]
    # The search is quicker on columns that are centred and of one size. `back` undoes that for the results.
    sizes = _column_sizes(x)
    back = np.diag(np.append(1, 1 / sizes))
    back[0, 1:] = -x.mean(axis=0) / sizes
    precision = np.append(0, (fit_figures()["prior"]["term"] * np.maximum(sizes, 1)) ** -2)
    design = np.column_stack([np.ones(len(sample.x)), sample.x[:, varying]]) @ back
    solution, others = method.fit(design, sample.rows, precision)

    is_fitted, count = np.append(True, varying), len(back)
    values = np.nan_to_num([0, *(covariate.built_in for covariate in sample.formula.covariates)])
    errors = np.full(len(values), nan)
    values[is_fitted] = back @ solution.values[:count]
    errors[is_fitted] = np.sqrt(np.diag(back @ solution.covariance[:count, :count] @ back.T))
    values[0] -= sample.main.x[0, ~varying] @ values[~is_fitted]
    if isinstance(method, Rescue):
        # Cox's model has no intercept. This one makes its baselines comparable with the built-in ones.
        values[0] += np.nan_to_num((sample.rows["built_in"] - sample.predictor(values)).mean())
        errors[0] = nan
        others = method.baseline(sample.rows, sample.predictor(values))
    return values, errors, others


def _column_sizes(x: Floats) -> Floats:
    """Return 1 for a condition, and otherwise two standard deviations, enlarged if many values are 0."""
    is_condition = np.isin(x, (0, 1)).all(axis=0)
    return np.where(is_condition, 1, 2 * x.std(axis=0) / np.sqrt((x != 0).mean(axis=0)))


def _remark(column: Floats, rows: pd.DataFrame, built_in: float) -> str:
    """Return why the data do not settle a term's coefficient, or "" if they do."""
    if (column == column[0]).all():
        return f"never varies, so it is {'left at 0' if isnan(built_in) else 'kept as built in'}"
    events = rows["event"].to_numpy()[column != 0]
    if not events.any() or events.all():
        return f"{'only' if events.any() else 'no'} events where it applies, so the penalty sets its size"
    return ""


def _held_out(method: FittingMethod, sample: Sample, start: float) -> pd.DataFrame | None:
    """Return the calibration from `start` on of a fit to the earlier rows, or None if there is no fit."""
    earlier, rows = sample.where(sample.rows["time"] < start), sample.main.rows
    if _too_few(method, earlier):
        return None
    try:
        values, _, others = _fit(method, earlier)
    except NoSolutionError:
        return None
    predictor = sample.main.predictor(values)
    refitted = method.expected(predictor, rows, others)
    # A choice's other members must come under the built-in model too.
    as_built_in = rows.assign(others=rows.get("built_in_others", nan))
    built_in = method.expected(rows["built_in"].to_numpy(), as_built_in, method.built_in(rows))
    # Rows are grouped by a risk that does not depend on how long they happened to be at risk.
    equal = method.with_equal_exposure(rows)
    risk = refitted if equal is None else method.expected(predictor, equal, others)
    late = (rows["time"] >= start).to_numpy()
    return calibration(rows["event"].to_numpy(float)[late], risk[late], refitted[late], built_in[late])
