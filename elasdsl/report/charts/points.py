"""The picture of MELD points before and after a reform."""

from collections.abc import Sequence

from attrs import frozen

from elasdsl.analysis.diff.edits import DAYS_SINCE_GRANT, PointsTable
from elasdsl.report.charts.scales import ChartScale, Tick

_WIDTH, _HEIGHT = 400, 170
_LEFT, _RIGHT, _TOP, _BOTTOM = 40, _WIDTH - 14, 8, _HEIGHT - 34
_SHORTEST_PERIOD = 365  # An exception that never rises is drawn for this many days.


@frozen
class PointsChart:
    """A chart has the SVG points of its two lines."""

    before: str
    after: str
    x_ticks: list[Tick]
    y_ticks: list[Tick]
    box: tuple[int, ...] = (_LEFT, _RIGHT, _TOP, _BOTTOM, _WIDTH, _HEIGHT)


def points_chart(table: PointsTable) -> PointsChart | None:
    """Return the chart for a table, or None if its steps are not numbers."""
    if not table.line:
        return None
    places, before, after = zip(*table.line, strict=True)
    is_schedule = table.of == DAYS_SINCE_GRANT
    # The last level of a schedule lasts, so it is drawn a little further.
    end = max(1.1 * places[-1], _SHORTEST_PERIOD) if is_schedule else places[-1]
    x = ChartScale(places[0], end, _LEFT, _RIGHT)
    y = ChartScale.around([value for value in (*before, *after) if value is not None], _BOTTOM, _TOP)

    def line(values: Sequence[float | None]) -> str:
        points = []
        for place, next_place, value in zip(places, (*places[1:], end), values, strict=True):
            if value is not None:
                points.append(f"{x(place)},{y(value)}")
                if is_schedule:
                    points.append(f"{x(next_place)},{y(value)}")
        return " ".join(points)

    step = ChartScale.around([end - places[0]], _LEFT, _RIGHT, steps=7).step
    marks = (index * step for index in range(int(end / step) + 1))
    x_ticks = [Tick(x(mark), f"{mark:g}") for mark in marks if mark >= places[0]]
    return PointsChart(line(before), line(after), x_ticks, y.ticks())
