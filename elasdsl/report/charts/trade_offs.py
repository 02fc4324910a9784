"""The chart of a search: every point that it tried, with the finalists, the baseline and the limits."""

from collections.abc import Mapping, Sequence
from typing import ClassVar

from attrs import frozen

from elasdsl.report.charts.scales import ChartScale, Tick

_LEFT, _RIGHT, _TOP, _BOTTOM, _WIDTH, _HEIGHT = 62, 448, 12, 300, 460, 340
_MOST_LABELS = 6  # An axis names at most about this many of a parameter's values.

Estimate = tuple[float, float, float]  # These are the low end, the mean and the high end.


@frozen
class ChartDimension:
    """The values to plot along one axis: differences in a measure, or positions in a parameter's values."""

    title: str
    points: Mapping[str, float]  # They are by the id of the point.
    finalists: Mapping[int, Estimate]  # They are by the number of the finalist.
    upper_limits: Sequence[float] = ()
    lower_limits: Sequence[float] = ()
    labels: Sequence[str] = ()  # Only a parameter has these. They are its values.


@frozen
class TradeOffAxis:
    """A dimension whose values have become places on the chart."""

    title: str
    ticks: Sequence[Tick]
    points: Mapping[str, float]
    finalists: Mapping[int, Estimate]
    baseline: float | None
    limits: Sequence[tuple[float, float]]  # A limit is broken between its own place and that of an edge.


@frozen
class TradeOffChart:
    box: ClassVar = (_LEFT, _RIGHT, _TOP, _BOTTOM, _WIDTH, _HEIGHT)
    x: TradeOffAxis
    y: TradeOffAxis
    styles: Mapping[int, str]  # Each finalist that is drawn has its CSS class here. The last is on top.


def trade_off_chart(across: ChartDimension, up: ChartDimension, styles: Mapping[int, str]) -> TradeOffChart:
    """Return one dimension against another, without the finalists that lack a value in either."""
    drawn = {
        number: style
        for number, style in styles.items()
        if number in across.finalists and number in up.finalists
    }
    return TradeOffChart(_axis(across, _LEFT, _RIGHT), _axis(up, _BOTTOM, _TOP), drawn)


def _axis(dimension: ChartDimension, start: float, stop: float) -> TradeOffAxis:
    labels = dimension.labels
    if labels:
        scale = ChartScale(-0.5, len(labels) - 0.5, start, stop)
        step = next(step for step in (1, 2, 5, 10, 20) if len(labels) <= step * _MOST_LABELS)
        ticks = [Tick(scale(position), labels[position][:16]) for position in range(0, len(labels), step)]
    else:
        ends = [end for estimate in dimension.finalists.values() for end in estimate]
        values = [*dimension.points.values(), *ends, *dimension.upper_limits, *dimension.lower_limits]
        scale = ChartScale.around(values, start, stop, steps=7)
        ticks = scale.ticks(signed=True)
    return TradeOffAxis(
        dimension.title,
        ticks,
        points={point: scale(value) for point, value in dimension.points.items()},
        finalists={
            number: (scale(low), scale(mean), scale(high))
            for number, (low, mean, high) in dimension.finalists.items()
        },
        baseline=None if labels else scale(0),
        limits=[
            *((scale(limit), stop) for limit in dimension.upper_limits),
            *((scale(limit), start) for limit in dimension.lower_limits),
        ],
    )
