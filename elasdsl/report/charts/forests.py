"""Forest plots: a row for each effect, with its figures and its interval drawn beside them."""

from collections.abc import Iterable
from math import isnan
from typing import Any

from attrs import frozen

from elasdsl.measures.names import split_name
from elasdsl.measures.quantities import quantity_of
from elasdsl.report.charts.scales import Scale
from elasdsl.report.wording import between, decimals, number, p_text

_FEW = 20  # a change in a smaller count is not put in percent, where it would dwarf the rest
_LEAST_AVERAGE = 0.5  # likewise
Effect = Any  # a row of comparison.csv
# Whether candidates are better off with more (+1) or less (−1). Of the rest, the report takes no view.
_BETTER = {
    "died": -1,
    "died_or_removed_not_recovered": -1,
    "discards": -1,
    "percent_failed_1y": -1,
    "percent_died_1y": -1,
    "transplants": 1,
    "transplants_per_100_years": 1,
    "percent_transplanted_1y": 1,
    "median_wait_days": -1,
    "life_years_1y": 1,
    "life_years_3y": 1,
}


@frozen
class Mark:
    """An effect in words and, in percent of a cell's width, as it is drawn."""

    baseline: str
    mean: str
    baseline_range: str
    mean_range: str
    difference: str
    interval: str
    p: str
    tone: str  # better, worse or clear if it matters; otherwise small or unclear
    places: tuple[float, float, float] | None  # the interval's low end, the difference, and the high end


@frozen
class Forest:
    """Rows of a title and its marks, under headings. Each panel is a column of marks on one scale."""

    title: str
    panels: list[tuple[str, Scale]]
    sections: list[tuple[str, list[tuple[str, list[Mark | None]]]]]


@frozen
class Matrix:
    """The same rows without a plot, and with a column for each of a few policies."""

    title: str
    policies: list[str]
    sections: list[tuple[str, list[tuple[str, list[Mark | None]]]]]


def scale_for(effects: Iterable[Effect | None], relative: bool = False) -> Scale:
    ends = [value for effect in effects if effect for value in _drawn(effect, relative) or ()]
    return Scale.around(ends, 16, 89, steps=4)


def mark(effect: Effect, scale: Scale, relative: bool = False) -> Mark:
    places, drawn = decimals(effect.measure), _drawn(effect, relative)
    ranges = [(effect.baseline_low, effect.baseline_high), (effect.mean_low, effect.mean_high)]
    baseline_range, mean_range = (between(*ends, places - 1) * (effect.runs > 1) for ends in ranges)
    return Mark(
        baseline=number(effect.baseline, places),
        mean=number(effect.mean, places),
        baseline_range=baseline_range,
        mean_range=mean_range,
        difference=number(effect.difference, places, signed=True),
        interval=between(effect.low, effect.high, places, signed=True),
        p=p_text(effect.p_value),
        tone=_tone(effect),
        places=drawn and (scale(drawn[0]), scale(drawn[1]), scale(drawn[2])),
    )


def _drawn(effect: Effect, relative: bool) -> tuple[float, float, float] | None:
    """If `relative`, in percent of the baseline."""
    if relative and effect.baseline < (_FEW if quantity_of(effect.measure).total else _LEAST_AVERAGE):
        return None
    unit = 100 / effect.baseline if relative else 1
    low, high = (effect.difference if isnan(end) else end for end in (effect.low, effect.high))
    return low * unit, effect.difference * unit, high * unit


def _tone(effect: Effect) -> str:
    gain = _BETTER.get(split_name(effect.measure)[0], 0) * effect.difference
    if not effect.matters:
        return "small" if effect.clear else "unclear"
    return "better" if gain > 0 else "worse" if gain < 0 else "clear"
