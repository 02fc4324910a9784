"""The page about a fit."""

from collections.abc import Iterator
from math import floor, isfinite, log10, sqrt
from pathlib import Path

import numpy as np
import pandas as pd
from attrs import frozen

from elasdsl.measures.summary import Spread
from elasdsl.models.fit.figures import figures
from elasdsl.models.fit.fit import Fit
from elasdsl.models.fit.results import Estimate, Refit
from elasdsl.models.fit.writing import ALWAYS_KEPT
from elasdsl.models.folder import SPREADS
from elasdsl.report.charts.lines import Axis, Chart, chart
from elasdsl.report.charts.scales import Scale
from elasdsl.report.html.page import render
from elasdsl.report.wording import number

_Z = 1.96
_GAP = Scale(-6, 6, 4, 96)  # standard errors from the built-in value, as a share of the column


@frozen
class Row:
    term: str
    figures: tuple[str, str, str]  # the estimate, its standard error and the built-in value
    gap: float | None
    clear: bool
    remark: str


@frozen
class Section:
    refit: Refit
    held_out: tuple[str, str, str]
    chart: Chart | None
    tables: list[list[Row]]


def write_report(fit: Fit, folder: Path, data: Path, version: str) -> None:
    inputs = fit.evidence.inputs
    sections = [
        Section(
            it,
            held_out_totals(it),
            None if it.calibration is None else _chart(it, it.calibration),
            [list(map(_row, estimates)) for estimates in (it.coefficients, it.others) if estimates],
        )
        for it in fit.refits.values()
    ]
    render(
        "fit.html.jinja",
        folder,
        sections=sections,
        synthetic=inputs.registry.synthetic,
        policy=inputs.policy,
        period=inputs.window,
        held_out=fit.held_out,
        data=(data.resolve().name, inputs.registry.digest),  # by its name alone, since a report is passed on
        version=version,
        problems=fit.evidence.problems,
        always_kept=ALWAYS_KEPT,
        prior=figures()["prior"]["term"],
        marks=[_GAP(it) for it in (-_Z, 0, _Z)],
    )


def held_out_totals(refit: Refit) -> tuple[str, str, str]:
    """The events observed, and those expected by the refitted and by the built-in model."""
    if refit.calibration is None:
        return "", "", ""
    totals = refit.calibration.sum(skipna=False)
    return number(totals["observed"], 0), number(totals["refitted"], 0), number(totals["built_in"], 0)


def _row(estimate: Estimate) -> Row:
    """Figures go to two digits of the standard error."""
    known = estimate.error > 0
    places = int(np.clip(1 - floor(log10(estimate.error)), 2, 6)) if known else 3
    value, error, built_in = (
        number(it, places) for it in (estimate.value, estimate.error, estimate.built_in)
    )
    gap = (estimate.value - estimate.built_in) / estimate.error if known else np.nan
    at = _GAP(float(np.clip(gap, _GAP.low, _GAP.high))) if isfinite(gap) else None
    return Row(estimate.term, (value, error, built_in), at, abs(gap) > _Z, estimate.remark)


def _chart(refit: Refit, table: pd.DataFrame) -> Chart:
    def per_100(counts: "pd.Series[float]") -> np.ndarray:
        return np.asarray(100 * counts / table["rows"])

    def series() -> Iterator[Spread]:
        observed = table["observed"]
        # Against a cumulative hazard, a count varies as Poisson's does.
        share = 0 if refit.name in (*SPREADS, "rescue_predictor") else observed / table["rows"]
        margin = _Z * (observed * (1 - share)).clip(1).map(sqrt)
        yield Spread(per_100(observed), per_100((observed - margin).clip(0)), per_100(observed + margin))
        for name in ("refitted", "built_in"):
            yield Spread(*[per_100(table[name])] * 3)

    groups = table["group"].to_numpy(float)
    axis = Axis(
        "Group, from the lowest refitted risk to the highest", groups, {f"{it:g}": it for it in groups}
    )
    model = refit.model
    return chart(f"{model.title}: {model.events} per 100 {model.rows}", axis, dict(enumerate(series())))
