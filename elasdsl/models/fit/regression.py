"""One model from its sample: the penalty, the rules for rare terms, and the check on a held-out period."""

from math import isnan, nan

import numpy as np
import pandas as pd

from elas_engine.interface import Floats
from elasdsl.models.fit.estimators import NoSolutionError
from elasdsl.models.fit.figures import figures, is_thin
from elasdsl.models.fit.methods import Failure, Method, Rescue, Rest
from elasdsl.models.fit.results import INTERCEPT, MODELS, Estimate, Refit, calibration
from elasdsl.models.fit.samples import Sample


def refit(method: Method, sample: Sample, held_out_from: float) -> Refit:
    """The estimates rest on all rows. The calibration is that of a second fit, on the earlier rows alone."""
    name, rows = method.name, sample.rows
    size = (name, len(rows), int(rows["event"].sum()))
    if reason := _too_few(method, sample):
        return Refit(*size, kept=reason)
    try:
        values, errors, rest = _fit(method, sample)
    except NoSolutionError:
        return Refit(*size, kept="the fit did not converge")
    formula, built_in = sample.formula, method.built_in(rows).values
    coefficients = [Estimate(INTERCEPT, values[0], errors[0], formula.intercept)] + [
        Estimate(it.text, value, error, it.built_in, _remark(column, rows, it.built_in))
        for it, value, error, column in zip(
            formula.covariates, values[1:], errors[1:], sample.x.T, strict=True
        )
    ]
    others = [
        Estimate(term, value, rest.errors.get(term, nan), built_in.get(term, nan), rest.remark)
        for term, value in rest.values.items()
    ]
    terms = int(_varying(sample.x).sum())
    thin = is_thin(size[2], terms)
    return Refit(
        *size,
        coefficients=coefficients,
        others=others,
        figures=rest.figures,
        calibration=_held_out(method, sample, held_out_from),
        caution=f"only {size[2]:,} {MODELS[name].events} for {terms} terms" if thin else "",
    )


def predictor(values: Floats, sample: Sample) -> Floats:
    return np.asarray(values[0] + sample.x @ values[1:])


def _too_few(method: Method, sample: Sample) -> str:
    model, given = MODELS[method.name], figures()
    events, terms = int(sample.rows["event"].sum()), int(_varying(sample.x).sum())
    needed = max(given["fewest_events"], given["fewest_events_per_term"] * terms)
    if events < needed:
        return f"too few {model.events} ({events:,}; it needs {needed:,})"
    if (without := len(sample.rows) - events) < needed and not isinstance(method, Failure):
        return f"too few {model.rows} without {model.events} ({without:,}; it needs {needed:,})"
    return ""


def _varying(x: Floats) -> np.ndarray:
    return np.asarray((x != x[:1]).any(axis=0))


def _fit(method: Method, sample: Sample) -> tuple[Floats, Floats, Rest]:
    """The intercept and coefficients, with their errors. A term that never varies stays as built in."""
    varying = _varying(sample.x)
    x = sample.x[:, varying]
    # On columns of one size, the search is quicker. A term that is mostly 0 goes by its other values.
    steps = np.where(np.isin(x, (0, 1)).all(axis=0), 1, 2 * x.std(axis=0) / np.sqrt((x != 0).mean(axis=0)))
    back = np.diag(np.append(1, 1 / steps))
    back[0, 1:] = -x.mean(axis=0) / steps
    precision = np.append(0, (figures()["prior"]["term"] * np.maximum(steps, 1)) ** -2)
    solution, rest = method.fit(np.column_stack([np.ones(len(x)), x]) @ back, sample.rows, precision)
    fitted, count = np.append(True, varying), len(back)
    values = np.nan_to_num([0, *(it.built_in for it in sample.formula.covariates)])
    errors = np.full(len(values), nan)
    values[fitted] = back @ solution.values[:count]
    errors[fitted] = np.sqrt(np.diag(back @ solution.covariance[:count, :count] @ back.T))
    values[0] -= sample.x[0, ~varying] @ values[~fitted]
    if isinstance(method, Rescue):  # any intercept will do, and this one makes the baselines comparable
        values[0] += np.nan_to_num((sample.rows["built_in"] - predictor(values, sample)).mean())
        errors[0], rest = nan, method.baseline(sample.rows, predictor(values, sample))
    return values, errors, rest


def _remark(column: Floats, rows: pd.DataFrame, built_in: float) -> str:
    if (column == column[0]).all():
        return f"never varies, so it is {'left at 0' if isnan(built_in) else 'kept as built in'}"
    events = rows["event"].to_numpy()[column != 0]
    if not events.any() or events.all():
        return f"{'only' if events.any() else 'no'} events where it applies, so the penalty sets its size"
    return ""


def _held_out(method: Method, sample: Sample, start: float) -> pd.DataFrame | None:
    late = (sample.rows["time"] >= start).to_numpy()
    earlier, rows = sample.where(~late), sample.rows
    if _too_few(method, earlier):
        return None
    try:
        values, _, rest = _fit(method, earlier)
    except NoSolutionError:
        return None
    refitted = method.expected(predictor(values, sample), rows, rest)
    # A choice's other members must come under the built-in model too.
    as_built_in = rows.assign(others=rows.get("built_in_others", nan))
    built_in = method.expected(rows["built_in"].to_numpy(), as_built_in, method.built_in(rows))
    alike = method.alike(rows)
    risk = refitted if alike is None else method.expected(predictor(values, sample), alike, rest)
    return calibration(rows["event"].to_numpy(float)[late], risk[late], refitted[late], built_in[late])
