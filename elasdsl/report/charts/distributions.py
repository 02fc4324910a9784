"""The distribution of the score at transplant under each policy, with and without an exception."""

from collections.abc import Sequence
from typing import ClassVar

import numpy as np
from attrs import frozen

from elasdsl.measures.curves import drawn_scores, score_curve
from elasdsl.measures.rows import Array
from elasdsl.report.charts.lines import Curves
from elasdsl.report.charts.scales import ChartScale, Tick
from elasdsl.report.wording import column_title, in_sentence, number

_QUARTILES = (0.25, 0.5, 0.75)
_POINTS_PER_TICK = 5
_TALLEST_BAR, _RIGHT = 78, 97  # These are percentages of a plot's height and width.


@frozen
class Distribution:
    """The scores of some recipients in all runs. A place is a percentage of the plot's width or height."""

    transplants: str  # This is the mean of a run.
    median: str = ""
    quartiles: tuple[float, ...] = ()
    bars: Sequence[tuple[float, float]] = ()  # Each has its left edge and its height.


@frozen
class DistributionChart:
    """A row of histograms for each policy, in sections. All of them share the scale of scores."""

    layout: ClassVar = "distributions"
    columns: Sequence[str]
    policies: Sequence[str]
    sections: dict[str, list[tuple[Distribution, ...]]]  # Each heading has a row for each policy.
    ticks: Sequence[Tick]
    bar_width: float


def score_distributions(
    curves: Sequence[Curves], policies: Sequence[str], lab_score: str
) -> list[DistributionChart]:
    """Return one chart of the scores at transplant, or none if there are no elective transplants."""
    scores = drawn_scores()
    scale = ChartScale(scores[0] - 0.5, scores[-1] + 0.5, 0, _RIGHT)
    columns = {
        "With an exception: match-MELD": ("match_meld", True),
        f"Without: {in_sentence(column_title(lab_score))}": (lab_score, False),
    }
    sections = {}
    for heading, by_rank in (("All elective recipients", False), ("Only those chosen by their rank", True)):
        names = [score_curve(score, with_exception, by_rank) for score, with_exception in columns.values()]
        if names[0] not in curves[0]:
            continue
        counts = np.array([[by_name[name].mean(axis=0) for by_name in curves] for name in names])
        if counts.any():
            sections[heading] = list(zip(*(_column(column, scale) for column in counts), strict=True))
    if not sections:
        return []
    ticks = [Tick(scale(score), str(score)) for score in scores.tolist() if score % _POINTS_PER_TICK == 0]
    return [DistributionChart(list(columns), policies, sections, ticks, _RIGHT / len(scores))]


def _column(counts: Array, scale: ChartScale) -> list[Distribution]:
    """Return a distribution for each row of counts. Bars of equal height stand for equal counts."""
    return [_distribution(row, counts.max(), scale) if row.any() else Distribution("0") for row in counts]


def _distribution(counts: Array, highest: float, scale: ChartScale) -> Distribution:
    scores = drawn_scores()
    quartiles = np.quantile(scores, _QUARTILES, weights=counts, method="inverted_cdf").tolist()
    # The first and the last bar also hold the scores beyond them.
    ends = {scores[0]: f"≤{scores[0]}", scores[-1]: f"≥{scores[-1]}"}
    bars = [
        (scale(score - 0.5), round(_TALLEST_BAR * count / highest, 1))
        for score, count in zip(scores.tolist(), counts.tolist(), strict=True)
        if count
    ]
    median = ends.get(quartiles[1], str(quartiles[1]))
    return Distribution(number(counts.sum(), 0), median, tuple(map(scale, quartiles)), bars)
