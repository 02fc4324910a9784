"""A changed exception or curve is shown as a table of MELD points, before and after."""

from collections.abc import Callable, Sequence
from itertools import takewhile
from math import ceil, floor, isfinite

from attrs import frozen

from elas_engine.columns import DAY, YEAR
from elasdsl.analysis.diff.descriptions import DAYS_SINCE_GRANT
from elasdsl.analysis.diff.edits import PointsTable
from elasdsl.analysis.evaluation.made_up_facts import exception_facts
from elasdsl.language import terms
from elasdsl.language import types as t
from elasdsl.language.policy import Policy
from elasdsl.language.resolve.exception_rules import ExceptionRule
from elasdsl.language.resolve.functions import Curve
from elasdsl.language.terms import Constant, Term

_MOST_DAYS_SHOWN = 10
_MOST_DAYS_DRAWN = 60
_HORIZON = 5 * YEAR
_MORTALITIES_SHOWN = (5, 10, 15, 25, 50, 75, 90, 100)
_MORTALITIES_DRAWN = (2, 3, 4, 5, 7, *range(10, 96, 5), 98, 100)
_LAB_SCORES_SHOWN = (10, 15, 20, 25, 30, 35)


@frozen
class ExceptionVersion:
    """A version is an exception as one policy has it, for a holder who reaches no age limit."""

    policy: Policy
    rule: ExceptionRule

    def days_of_rises(self) -> list[int]:
        """Return the days since the grant on which the equivalent starts or rises, up to the horizon."""
        times = (time for time, _ in self.policy.exceptions.schedule(self.rule))
        return [ceil(time / DAY) for time in takewhile(lambda time: time <= _HORIZON, times)]

    def rises_past_horizon(self) -> bool:
        return any(time > _HORIZON for time, _ in self.policy.exceptions.schedule(self.rule))

    def equivalent(self, day: float) -> float | None:
        """Return the equivalent on a day since the grant, or None during the delay."""
        return self.policy.exceptions.equivalent(self.rule, day * DAY)

    def points(self, day: float, lab_meld: float | None = None) -> float | None:
        """Return the rounded points on a day since the grant.

        They come from the policy's own term for the score, if the exception settles that, or else its curve.
        """
        equivalent = self.equivalent(day)
        known = exception_facts(self.rule, equivalent)
        if lab_meld is not None:
            known[self.policy.role("lab_meld")] = terms.constant(lab_meld)
        score = self.policy.terms.get(self.rule.role)
        points = finite_value(terms.substitution(known)(score)) if score else None
        if points is None and not self.rule.bonus:
            points = _points_on_curve(self.policy.curve, equivalent or 0)
        return None if points is None else floor(points + 0.5)

    def points_at_start(self, lab_meld: float) -> float | None:
        """Return the rounded points for a lab score, on the first day on which the exception counts."""
        return self.points(ceil(self.rule.delay / DAY), lab_meld)


def curve_points(before: Curve | None, after: Curve | None) -> PointsTable:
    """Return the points that two curves give for some mortalities."""
    return PointsTable(
        of="90-day mortality, %",
        steps=_MORTALITIES_SHOWN,
        before=tuple(_points_on_curve(before, percent) for percent in _MORTALITIES_SHOWN),
        after=tuple(_points_on_curve(after, percent) for percent in _MORTALITIES_SHOWN),
        line=tuple(
            (percent, _points_on_curve(before, percent), _points_on_curve(after, percent))
            for percent in _MORTALITIES_DRAWN
        ),
    )


def exception_points(before: ExceptionVersion | None, after: ExceptionVersion | None) -> PointsTable | None:
    """Return the points of an exception over time, or by lab-MELD for a bonus, or None if it has none."""
    versions = [version for version in (before, after) if version]
    bonuses = [version.rule.bonus for version in versions]
    steps: Sequence[float]
    drawn: Sequence[float]
    points_at: Callable[[ExceptionVersion, float], float | None]
    if any(bonuses):
        quantity = "lab-MELD" if all(bonuses) else "lab-MELD at the grant"
        steps = drawn = _LAB_SCORES_SHOWN
        points_at = ExceptionVersion.points_at_start
    else:
        quantity = DAYS_SINCE_GRANT
        days = sorted({0, *(day for version in versions for day in version.days_of_rises())})
        steps, points_at = _days_shown(days, versions), ExceptionVersion.points
        drawn = sorted({*steps, *days[:: ceil(len(days) / _MOST_DAYS_DRAWN)]})
    line = tuple(
        (step, points_at(before, step) if before else None, points_at(after, step) if after else None)
        for step in drawn
    )
    _, old, new = zip(*(point for point in line if point[0] in steps), strict=True)
    if all(points is None for points in old + new):
        return None
    old_goes_on, new_goes_on = (bool(version and version.rises_past_horizon()) for version in (before, after))
    return PointsTable(quantity, tuple(steps), old, new, line, goes_on=(old_goes_on, new_goes_on))


def _days_shown(days: list[int], versions: Sequence[ExceptionVersion]) -> list[int]:
    """Return the days of the rises that a table shows.

    If there are too many, return the first few and an even spread of the others. That spread includes the
    last day, and the first on which the versions differ.
    """
    if len(days) <= _MOST_DAYS_SHOWN:
        return days
    early, rest = days[: _MOST_DAYS_SHOWN // 2], days[_MOST_DAYS_SHOWN // 2 :]
    gaps = _MOST_DAYS_SHOWN - len(early) - 1
    spread = [rest[(len(rest) - 1) * index // gaps] for index in range(gaps + 1)]
    differing = (day for day in days if len({version.equivalent(day) for version in versions}) > 1)
    first_difference = next(differing, 0)
    if first_difference not in early + spread:
        spread[0] = first_difference
    return sorted({*early, *spread})


def _points_on_curve(curve: Curve | None, percent: float) -> float | None:
    return finite_value(curve.meld_for(terms.constant(percent, t.PERCENT))) if curve else None


def finite_value(term: Term) -> float | None:
    """Return the number that a term has come to, or None if it is unknown, missing or infinite."""
    return float(term.value) if isinstance(term, Constant) and isfinite(float(term.value)) else None
