"""The line charts: the rate by height, the list over time, and what follows a listing or a transplant."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime
from math import ceil, isnan

import numpy as np
from attrs import frozen

from elas_engine.columns import DAY, YEAR
from elasdsl.measures.curves import drawn_heights, follow_up_days
from elasdsl.measures.paired import paired
from elasdsl.measures.rows import Array
from elasdsl.measures.summary import Spread, spread
from elasdsl.report.charts.scales import ChartScale, Tick
from elasdsl.simulation.scenarios import RUNS_FOR_A_VERDICT

Curves = Mapping[str, Array]  # One policy's curves are by name, and each has a row for each run.
WIDTH, HEIGHT = 400, 214
_LEFT, _MARGIN, _TOP, _BOTTOM = 44, 14, 8, HEIGHT - 36
_MOST_DATES = 6


@frozen
class ChartLine:
    """A line and the band around it, as SVG points. The baseline is policy 0."""

    policy: int
    points: str
    band: str


@frozen
class LineChart:
    title: str
    x_title: str
    x_ticks: list[Tick]
    y_ticks: list[Tick]
    lines: list[ChartLine]
    box: tuple[int, ...]  # These are the left, right, top and bottom of the plot, and the width and height.


@frozen(eq=False)
class LineAxis:
    """A horizontal axis: the value at each point of a line, and the labels with their values."""

    title: str
    values: Array
    marks: Mapping[str, float]
    width: int = WIDTH  # This is the width of the whole chart.


def line_chart(
    title: str, axis: LineAxis, series: Mapping[int, Spread], unit: str = "", signed: bool = False
) -> LineChart:
    """Return a chart with a line for each series, which are by the policy's number.

    Only the first has its band drawn, because bands would hide each other.
    """
    first = next(iter(series.values()))
    drawn = [first.low, first.high, *(values.mean for values in series.values())]
    right = axis.width - _MARGIN
    x = ChartScale(axis.values[0], axis.values[-1], _LEFT, right)
    y = ChartScale.around(np.concatenate(drawn).tolist(), _BOTTOM, _TOP)

    def points(values: Array) -> list[str]:
        pairs = zip(axis.values.tolist(), values.tolist(), strict=True)
        return [f"{x(at)},{y(value)}" for at, value in pairs if not isnan(value)]

    band = " ".join(points(first.low) + points(first.high)[::-1])
    lines = [
        ChartLine(policy, " ".join(points(values.mean)), band if values is first else "")
        for policy, values in series.items()
    ]
    x_ticks = [Tick(x(value), label) for label, value in axis.marks.items()]
    box = (_LEFT, right, _TOP, _BOTTOM, axis.width, HEIGHT)
    return LineChart(title, axis.title, x_ticks, y.ticks(unit, signed), lines, box)


def height_charts(curves: Sequence[Curves], status_files: int = 1) -> Iterator[LineChart]:
    """Yield the adjusted transplant rate against height. A comparison also shows each policy's change."""
    if "rate_by_height" not in curves[0] or np.isnan(curves[0]["rate_by_height"]).all():
        return
    heights = drawn_heights()
    labels = [f"≤{heights[0]}", *map(str, heights[1:-1]), f"≥{heights[-1]}"]
    axis = LineAxis("Height, cm", heights, dict(zip(labels, heights.tolist(), strict=True)))
    percent = [100 * (by_name["rate_by_height"] - 1) for by_name in curves]
    series = {policy: spread(runs) for policy, runs in enumerate(percent)}
    yield line_chart("Transplant rate, against that of all adults", axis, series, "%", signed=True)
    if len(curves) > 1:
        yield _changes_chart("Change, in percentage points", axis, percent, status_files)


def waiting_list_charts(
    curves: Sequence[Curves], period: Mapping[str, str], status_files: int = 1
) -> Iterator[LineChart]:
    """Yield the size of the list over time, and the deaths. A comparison shows the extra deaths."""
    if "on_list" not in curves[0]:
        return
    start, end = (datetime.fromisoformat(period[key]) for key in ("start", "end"))
    axis = LineAxis("", np.linspace(0, 1, curves[0]["on_list"].shape[1]), _date_marks(start, end))
    yield line_chart("Candidates on the list, active or not", axis, _spreads(curves, "on_list"))
    if len(curves) == 1:
        yield line_chart("Deaths on the list so far", axis, _spreads(curves, "died"))
    else:
        deaths = [by_name["died"] for by_name in curves]
        yield _changes_chart("Extra deaths on the list", axis, deaths, status_files)


def exit_charts(curves: Sequence[Curves]) -> Iterator[LineChart]:
    """Yield the cumulative incidence of each way of leaving the list."""
    titles = {
        "percent_transplanted": "Transplanted",
        "percent_died": "Died on the list",
        "percent_removed": "Removed",
    }
    return _incidence(curves, "Years since listing", titles)


def graft_charts(curves: Sequence[Curves]) -> Iterator[LineChart]:
    """Yield the cumulative incidence of graft failure and of re-listing."""
    titles = {"failed": "Grafts failed", "relisted": "Recipients listed again"}
    return _incidence(curves, "Years since transplant", titles)


def _incidence(curves: Sequence[Curves], x_title: str, titles: Mapping[str, str]) -> Iterator[LineChart]:
    years = follow_up_days() / (YEAR / DAY)
    marks = {str(year): year for year in range(round(years[-1]) + 1)}
    axis = LineAxis(x_title, years, marks, width=2 * WIDTH // len(titles))
    for name, title in titles.items():
        if name in curves[0]:
            yield line_chart(title, axis, _spreads(curves, name), "%")


def _changes_chart(title: str, axis: LineAxis, runs: Sequence[Array], status_files: int) -> LineChart:
    """Return each policy's difference from the first. A lone policy gets its interval, if there is one."""
    with_interval = len(runs) == 2 and len(runs[0]) >= RUNS_FOR_A_VERDICT
    columns = ["difference", "low", "high"] if with_interval else ["difference"] * 3
    series = {}
    for policy in range(1, len(runs)):
        effects = paired(runs[0], runs[policy], status_files=status_files)
        series[policy] = Spread(*(effects[column].to_numpy() for column in columns))
    caption = f"{title}, with the 95% interval" if with_interval else title
    return line_chart(caption, axis, series, signed=True)


def _spreads(curves: Sequence[Curves], name: str) -> dict[int, Spread]:
    return {policy: spread(by_name[name]) for policy, by_name in enumerate(curves)}


def _date_marks(start: datetime, end: datetime) -> dict[str, float]:
    """Return labels for the starts of years or months, with their shares of the period.

    If the period is too short for two of those, its ends are labelled.
    """
    if end <= start:
        return {f"{start:%Y-%m-%d}": 0}
    months = (end.year - start.year) * 12 + end.month - start.month
    step = next(step for step in (1, 3, 6, *range(12, months + 13, 12)) if months <= step * _MOST_DATES)
    marks = {}
    # Months are counted from January of the year 0, so that the steps fall on the starts of years.
    first, last = (moment.year * 12 + moment.month - 1 for moment in (start, end))
    for month in range(ceil(first / step) * step, last + 1, step):
        day = datetime(month // 12, month % 12 + 1, 1)
        if day.date() >= start.date():
            marks[f"{day:%Y}" if step >= 12 else f"{day:%Y-%m}"] = max(0, (day - start) / (end - start))
    return marks if len(marks) > 1 else {f"{start:%Y-%m-%d}": 0, f"{end:%Y-%m-%d}": 1}
