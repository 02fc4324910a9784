"""The line charts: scores at transplant, the list over time, and what follows a listing or a transplant."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime
from itertools import count
from math import ceil

import numpy as np
from attrs import frozen

from elas_engine.columns import DAY, YEAR
from elasdsl.measures.curves import drawn_scores, follow_up_days
from elasdsl.measures.paired import paired
from elasdsl.measures.rows import Array
from elasdsl.measures.summary import Spread, spread
from elasdsl.report.charts.scales import Scale, Tick
from elasdsl.report.wording import column_title, in_sentence

Curves = Mapping[str, Array]  # of one policy: by name, a row for each run
WIDTH, HEIGHT = 400, 214
_LEFT, _MARGIN, _TOP, _BOTTOM = 44, 14, 8, HEIGHT - 36
_MOST_DATES = 6


@frozen
class Line:
    policy: int
    points: str
    band: str


@frozen
class Chart:
    title: str
    x_title: str
    x_ticks: list[Tick]
    y_ticks: list[Tick]
    lines: list[Line]
    box: tuple[int, ...]


@frozen(eq=False)
class Axis:
    title: str
    values: Array
    marks: Mapping[str, float]
    width: int = WIDTH  # of the chart


def chart(
    title: str, axis: Axis, series: Mapping[int, Spread], unit: str = "", signed: bool = False
) -> Chart:
    """`series` is by the policy's number. Only the first has its band drawn, since bands hide each other."""
    first = next(iter(series.values()))
    drawn = [first.low, first.high, *(one.mean for one in series.values())]
    right = axis.width - _MARGIN
    x = Scale(axis.values[0], axis.values[-1], _LEFT, right)
    y = Scale.around(np.concatenate(drawn).tolist(), _BOTTOM, _TOP)

    def points(values: Array) -> list[str]:
        pairs = zip(axis.values.tolist(), values.tolist(), strict=True)
        return [f"{x(at)},{y(value)}" for at, value in pairs if value == value]

    band = " ".join(points(first.low) + points(first.high)[::-1])
    lines = [Line(policy, " ".join(points(it.mean)), band * (it is first)) for policy, it in series.items()]
    x_ticks = [Tick(x(value), label) for label, value in axis.marks.items()]
    return Chart(
        title,
        axis.title,
        x_ticks,
        y.ticks(unit, signed),
        lines,
        (_LEFT, right, _TOP, _BOTTOM, axis.width, HEIGHT),
    )


def of_scores(curves: Sequence[Curves], lab_score: str = "lab_meld") -> Iterator[Chart]:
    scores = drawn_scores()
    marks = {str(score): score for score in scores.tolist() if score % 5 == 0}
    for name in (lab_score, "match_meld"):
        if name in curves[0]:
            title = column_title(name)
            yield chart(
                f"Elective transplants by {in_sentence(title)}",
                Axis(title, scores, marks),
                _each(curves, name),
            )


def of_list(curves: Sequence[Curves], period: Mapping[str, str], status_files: int = 1) -> Iterator[Chart]:
    if "on_list" not in curves[0]:
        return
    start, end = (datetime.fromisoformat(period[key]) for key in ("start", "end"))
    axis = Axis("", np.linspace(0, 1, curves[0]["on_list"].shape[1]), _date_marks(start, end))
    yield chart("Candidates on the list, active or not", axis, _each(curves, "on_list"))
    if len(curves) == 1:
        yield chart("Deaths on the list so far", axis, _each(curves, "died"))
    else:
        series = {
            n: _difference(curves[0]["died"], own["died"], status_files, len(curves) == 2)
            for n, own in enumerate(curves)
            if n
        }
        title = "Extra deaths so far" + (", with the 95% interval" if len(curves) == 2 else "")
        yield chart(title, axis, series, signed=True)


def of_listings(curves: Sequence[Curves]) -> Iterator[Chart]:
    titles = {
        "percent_transplanted": "Transplanted",
        "percent_died": "Died on the list",
        "percent_removed": "Removed",
    }
    return _incidence(curves, "Years since listing", titles)


def of_post_transplant(curves: Sequence[Curves]) -> Iterator[Chart]:
    titles = {"failed": "Grafts failed", "relisted": "Recipients listed again"}
    return _incidence(curves, "Years since transplant", titles)


def _incidence(curves: Sequence[Curves], x_title: str, titles: Mapping[str, str]) -> Iterator[Chart]:
    years = follow_up_days() / (YEAR / DAY)
    axis = Axis(
        x_title, years, {str(year): year for year in range(round(years[-1]) + 1)}, 2 * WIDTH // len(titles)
    )
    for name, title in titles.items():
        if name in curves[0]:
            yield chart(title, axis, _each(curves, name), "%")


def _difference(baseline: Array, policy: Array, status_files: int, with_interval: bool) -> Spread:
    effects = paired(baseline, policy, status_files=status_files)
    columns = ["difference", "low", "high"] if with_interval else ["difference"] * 3
    return Spread(*(effects[column].to_numpy() for column in columns))


def _each(curves: Sequence[Curves], name: str) -> dict[int, Spread]:
    return {number: spread(own[name]) for number, own in enumerate(curves)}


def _date_marks(start: datetime, end: datetime) -> dict[str, float]:
    """The first days of years, or of months if the period is short; failing those, its ends."""
    if end <= start:
        return {f"{start:%Y-%m-%d}": 0}
    months = (end.year - start.year) * 12 + end.month - start.month
    step = next(step for step in (1, 3, 6, *range(12, months + 13, 12)) if months <= step * _MOST_DATES)
    marks = {}
    for month in count(ceil((start.year * 12 + start.month - 1) / step) * step, step):
        if month > end.year * 12 + end.month - 1:
            break
        day = datetime(month // 12, month % 12 + 1, 1)
        if day.date() >= start.date():
            marks[f"{day:%Y}" if step >= 12 else f"{day:%Y-%m}"] = max(0, (day - start) / (end - start))
    return marks if len(marks) > 1 else {f"{start:%Y-%m-%d}": 0, f"{end:%Y-%m-%d}": 1}
