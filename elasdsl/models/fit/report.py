"""Write the HTML report of a fit."""

from collections.abc import Iterator
from math import floor, isfinite, log10, sqrt
from pathlib import Path

import numpy as np
import pandas as pd
from attrs import frozen

from elasdsl.measures.summary import Spread
from elasdsl.models.fit.fit import Fit
from elasdsl.models.fit.results import Estimate, Refit, fit_figures
from elasdsl.models.fit.writing import ALWAYS_KEPT
from elasdsl.models.folder import DEVIATIONS, SPREADS
from elasdsl.report.charts.lines import LineAxis, LineChart, line_chart
from elasdsl.report.charts.scales import ChartScale
from elasdsl.report.html.page import render
from elasdsl.report.wording import number

_Z = 1.96
# This turns standard errors from the built-in value into a percentage of the column's width.
_GAP = ChartScale(-6, 6, 4, 96)


@frozen
class EstimateRow:
    """An estimate as the report shows it."""

    term: str
    figures: tuple[str, str, str]  # These are the estimate, its standard error and the built-in value.
    gap: float | None  # The mark is drawn here, on the scale of _GAP.
    clear: bool  # The estimate differs clearly from the built-in value.
    remark: str


@frozen
class ModelSection:
    """The part of the report that is about one model."""

    refit: Refit
    held_out: tuple[str, str, str]
    chart: LineChart | None
    tables: list[list[EstimateRow]]


def write_report(fit: Fit, folder: Path, data: Path, version: str) -> None:
    """Write the report into a model folder. `data` is the folder of the registry."""
    inputs = fit.evidence.inputs
    render(
        "fit.html.jinja",
        folder,
        sections=[_section(refit) for refit in fit.refits.values()],
        synthetic=inputs.registry.synthetic,
        policy=inputs.policy,
        period=inputs.window,
        held_out=fit.held_out,
        data=(data.resolve().name, inputs.registry.digest),  # A report is passed on, so it has no path.
        version=version,
        problems=fit.evidence.problems,
        always_kept=ALWAYS_KEPT,
        prior=fit_figures()["prior"]["term"],
        marks=[_GAP(gap) for gap in (-_Z, 0, _Z)],
    )


def held_out_totals(refit: Refit) -> tuple[str, str, str]:
    """Return the held-out events: those observed, and those that the refitted and built-in models expect."""
    if refit.calibration is None:
        return "", "", ""
    totals = refit.calibration.sum(skipna=False)
    return number(totals["observed"], 0), number(totals["refitted"], 0), number(totals["built_in"], 0)


def _section(refit: Refit) -> ModelSection:
    return ModelSection(
        refit=refit,
        held_out=held_out_totals(refit),
        chart=None if refit.calibration is None else _chart(refit, refit.calibration),
        tables=[list(map(_row, estimates)) for estimates in (refit.coefficients, refit.others) if estimates],
    )


def _row(estimate: Estimate) -> EstimateRow:
    """Return an estimate for display, rounded to two digits of its standard error."""
    has_error = estimate.error > 0
    places = int(np.clip(1 - floor(log10(estimate.error)), 2, 6)) if has_error else 3
    figures = (
        number(estimate.value, places),
        number(estimate.error, places),
        number(estimate.built_in, places),
    )
    gap = (estimate.value - estimate.built_in) / estimate.error if has_error else np.nan
    if estimate.term in DEVIATIONS and estimate.built_in == 0:
        gap /= 2  # Near 0 it is the variance whose error is normal, and that lies half as many errors away.
    position = _GAP(float(np.clip(gap, _GAP.low, _GAP.high))) if isfinite(gap) else None
    return EstimateRow(estimate.term, figures, position, abs(gap) > _Z, estimate.remark)


def _chart(refit: Refit, table: pd.DataFrame) -> LineChart:
    """Return the chart of a calibration table: observed events with their interval, and both models."""

    def per_100(counts: "pd.Series[float]") -> np.ndarray:
        return np.asarray(100 * counts / table["rows"])

    def series() -> Iterator[Spread]:
        observed = table["observed"]
        # Against a cumulative hazard, a count varies as Poisson's does.
        share = 0 if refit.name in (*SPREADS, "rescue_predictor") else observed / table["rows"]
        margin = _Z * (observed * (1 - share)).clip(1).map(sqrt)
        yield Spread(per_100(observed), per_100((observed - margin).clip(0)), per_100(observed + margin))
        for name in ("refitted", "built_in"):
            expected = per_100(table[name])
            yield Spread(expected, expected, expected)

    groups = table["group"].to_numpy(float)
    ticks = {f"{group:g}": group for group in groups}
    axis = LineAxis("Group, from the lowest refitted risk to the highest", groups, ticks)
    model = refit.model
    return line_chart(f"{model.title}: {model.events} per 100 {model.rows}", axis, dict(enumerate(series())))
