"""A changed exception or curve is shown as a table of MELD points before and after, and told in words."""

from collections.abc import Callable, Iterator, Sequence
from itertools import takewhile
from math import ceil, floor, inf, isfinite

from attrs import evolve, frozen

from elas_engine.columns import DAY, YEAR
from elasdsl.analysis.diff.edits import DAYS_SINCE_GRANT, DiffEdit, PointsTable
from elasdsl.analysis.diff.parts import exception_values
from elasdsl.analysis.evaluation.made_up_facts import exception_facts
from elasdsl.analysis.phrases import joined
from elasdsl.analysis.tables import figure
from elasdsl.language import terms
from elasdsl.language import types as t
from elasdsl.language.format.in_force import setting_literal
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
_PACE_TOLERANCE = 0.2  # Points are rounded, so a smaller change in the time of a rise means little.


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
    line = [
        (percent, _points_on_curve(before, percent), _points_on_curve(after, percent))
        for percent in _MORTALITIES_DRAWN
    ]
    return _table("90-day mortality, %", _MORTALITIES_SHOWN, line)


def exception_edit(edit: DiffEdit, old: ExceptionVersion | None, new: ExceptionVersion | None) -> DiffEdit:
    """Return the edit of an exception with its points, and with words for them and for its other settings."""
    edit = evolve(edit, other_settings=_other_settings(old, new) if old and new else "")
    table = _exception_points(old, new)
    if table is None:
        return edit
    return evolve(
        edit,
        scale=table,
        before=edit.before and evolve(edit.before, words=_describe_points(table, is_before=True)),
        after=edit.after and evolve(edit.after, words=_describe_points(table, is_before=False)),
    )


def _table(
    of: str, steps: Sequence[float], line: Sequence[tuple[float, float | None, float | None]]
) -> PointsTable:
    _, before, after = zip(*(point for point in line if point[0] in steps), strict=True)
    return PointsTable(of, tuple(steps), before, after, tuple(line))


def _exception_points(before: ExceptionVersion | None, after: ExceptionVersion | None) -> PointsTable | None:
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
    table = _table(quantity, steps, line)
    if all(points is None for points in table.before + table.after):
        return None
    old_goes_on, new_goes_on = (bool(version and version.rises_past_horizon()) for version in (before, after))
    return evolve(table, goes_on=(old_goes_on, new_goes_on))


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


# The functions below put a change into words.


def _other_settings(old: ExceptionVersion, new: ExceptionVersion) -> str:
    """Return in words those of the differing settings that a table of points does not show."""
    old_values, values = (exception_values(version.rule, version.policy) for version in (old, new))
    rule = new.rule
    age = setting_literal("until", rule.until)
    phrases = {
        "until": "rises at any age" if rule.until == inf else f"rises until the age of {age}",
        "successor": "has no successor" if values["successor"] == "none" else "has another successor",
        "bonus_without_value": f"gives a bonus of {rule.bonus_without_value:g}% if the grant has no value",
        "kind": f"is of the kind {rule.kind}",
        "country": f"holds in {rule.country}",
        "name": "has another name",
        "like": "is treated like another exception by the fitted models",
    }
    changes = [phrase for name, phrase in phrases.items() if old_values[name] != values[name]]
    return f"after the change, it {joined(changes)}" if changes else ""


def _describe_points(table: PointsTable, is_before: bool) -> str:
    """Return how many points an exception gives under one of the two policies."""
    given = _points_given(table, is_before)
    if not given:
        return "no points"
    (first_step, first), (last_step, last) = given[0], given[-1]
    if table.of != DAYS_SINCE_GRANT:
        return f"{figure(first)} points at lab-MELD {first_step:g}, and {figure(last)} at {last_step:g}"
    words = f"no points for {first_step:g} days, then " if first_step else ""
    if table.goes_on[0 if is_before else 1]:
        return f"{words}{figure(first)} points, rising to {figure(last)} by day {last_step:,g} and further"
    if last == first:
        return f"{words}{figure(first)} points throughout"
    top_step = next(step for step, value in given if value == last)
    return f"{words}{figure(first)} points, rising to {figure(last)} by day {top_step:,g}"


def points_trends(table: PointsTable) -> Iterator[str]:
    """Yield the ways in which the points of an exception change, such as "a slower rise"."""
    old, new = _points_given(table, is_before=True), _points_given(table, is_before=False)
    if old == new:
        return
    if table.of != DAYS_SINCE_GRANT or not (old and new):
        gain = sum(points for _, points in new) - sum(points for _, points in old)
        yield "more points" if gain > 0 else "fewer points"
        return
    (old_delay, old_start), (new_delay, new_start) = old[0], new[0]
    old_top, new_top = old[-1][1], new[-1][1]
    if new_delay != old_delay:
        yield f"a delay of {new_delay:g} days" if new_delay else "no delay"
    if new_start != old_start:
        yield f"a start at {figure(new_start)} points"
    if (old_top == old_start) != (new_top == new_start):
        yield "no rise" if new_top == new_start else "a rise where there was none"
    elif new_top != new_start:
        if not table.goes_on[1] and (new_top != old_top or table.goes_on[0]):
            yield f"a ceiling of {figure(new_top)} points"
        # The pace is compared over the points that both schedules pass through.
        low, high = max(old_start, new_start), min(old_top, new_top)
        old_days, new_days = (_day_of(high, given) - _day_of(low, given) for given in (old, new))
        if low < high and abs(new_days - old_days) > _PACE_TOLERANCE * old_days:
            yield "a slower rise" if new_days > old_days else "a faster rise"


def _points_given(table: PointsTable, is_before: bool) -> list[tuple[float, float]]:
    points = [(step, old if is_before else new) for step, old, new in table.line]
    return [(step, value) for step, value in points if value]


def _day_of(points: float, given: Sequence[tuple[float, float]]) -> float:
    return next((day for day, value in given if value >= points), given[-1][0])
