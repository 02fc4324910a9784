"""The charts of a search: every point that it tried, with the finalists, the baseline and the limits."""

from collections.abc import Iterator, Mapping, Sequence
from typing import ClassVar

from attrs import frozen

from elasdsl.report.charts.scales import Scale, Tick
from elasdsl.report.wording import measure_title
from elasdsl.study.search.findings import Finalist, Findings
from elasdsl.study.search.space import Point

_LEFT, _RIGHT, _TOP, _BOTTOM, _WIDTH, _HEIGHT = _BOX = (62, 448, 12, 300, 460, 340)
_MOST_LABELS = 6  # of a parameter's values

Interval = tuple[float, float, float]  # low, mean and high


@frozen
class Axis:
    """Everything on it is a place on the chart."""

    title: str
    ticks: Sequence[Tick]
    points: Mapping[Point, float]
    finalists: Mapping[Finalist, Interval]
    baseline: float | None = None
    limits: Sequence[tuple[float, float]] = ()  # the stretches in which one is broken: from it, to the edge


@frozen
class TradeOff:
    box: ClassVar = _BOX
    x: Axis
    y: Axis
    points: Sequence[tuple[str, float, float]]
    finalists: Sequence[tuple[Finalist, Interval, Interval]]


def tried(findings: Findings) -> dict[Point, int]:
    """Each point that is no finalist, with the place of its first trial."""
    finalists, places = {it.point for it in findings.finalists}, dict[Point, int]()
    for place, trial in enumerate(findings.trials):
        if trial.point not in finalists:
            places.setdefault(trial.point, place)
    return places


def trade_offs(findings: Findings) -> Iterator[TradeOff]:
    """The first objective against each other measure. If that says little, also the weightiest parameter."""
    names = findings.search.goals.measures
    first = _of_measure(findings, names[0], _BOTTOM, _TOP)
    for name in names[1:]:
        yield _chart(findings, _of_measure(findings, name, _LEFT, _RIGHT), first)
    weightiest = (-findings.influence[:, 0]).argsort(kind="stable").tolist()
    if len(weightiest) == 1:
        across = _of_parameter(findings, 0)
        yield from (_chart(findings, across, _of_measure(findings, name, _BOTTOM, _TOP)) for name in names)
    elif len(names) == 1:
        yield from (_chart(findings, _of_parameter(findings, at), first) for at in weightiest[:2])


def _chart(findings: Findings, x: Axis, y: Axis) -> TradeOff:
    points = [(f"point-{at + 1}", x.points[point], y.points[point]) for point, at in tried(findings).items()]
    drawn = [it for it in findings.finalists if it in x.finalists and it in y.finalists]
    drawn.sort(key=lambda it: it is findings.best)  # on top
    return TradeOff(x, y, points, [(it, x.finalists[it], y.finalists[it]) for it in drawn])


def _of_measure(findings: Findings, name: str, start: float, stop: float) -> Axis:
    goals, baseline = findings.search.goals, findings.baseline_means.get(name, 0)
    estimates = findings.estimates[:, goals.measures.index(name)]
    points = {point: float(estimates[at]) for point, at in tried(findings).items()}
    effects = {it: it.effects[name] for it in findings.finalists if name in it.effects}
    intervals = {finalist: (it.low, it.difference, it.high) for finalist, it in effects.items()}
    limits = [(it.bound(baseline) - baseline, it.sign) for it in goals.limits if it.measure == name]
    ends = (end for interval in intervals.values() for end in interval)
    scale = Scale.around([*points.values(), *ends, *(at for at, _ in limits)], start, stop, steps=7)
    return Axis(
        measure_title(name),
        scale.ticks(signed=True),
        {point: scale(value) for point, value in points.items()},
        {it: (scale(low), scale(mean), scale(high)) for it, (low, mean, high) in intervals.items()},
        scale(0),
        [(scale(at), stop if sign > 0 else start) for at, sign in limits],
    )


def _of_parameter(findings: Findings, at: int) -> Axis:
    parameter = findings.search.space.parameters[at]
    count = len(parameter.values)
    scale = Scale(-0.5, count - 0.5, _LEFT, _RIGHT)
    every = next(step for step in (1, 2, 5, 10, 20) if count <= step * _MOST_LABELS)
    return Axis(
        parameter.name,
        [Tick(scale(place), parameter.values[place][:16]) for place in range(0, count, every)],
        {point: scale(point[at]) for point in tried(findings)},
        {it: (scale(it.point[at]),) * 3 for it in findings.finalists},
    )
