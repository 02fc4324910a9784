"""The goals of a search are measures to minimize or maximize, and limits to keep."""

import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from attrs import evolve, field, frozen

from elasdsl.errors import ElasError
from elasdsl.language.diagnostics import PolicyError
from elasdsl.language.source import Source
from elasdsl.language.syntax import nodes as s
from elasdsl.language.syntax.parser import parse_expression
from elasdsl.measures.asked import has_wildcard, read_measure
from elasdsl.measures.rows import Array
from elasdsl.study.search.space import MAX_NUMBER

MAX_OBJECTIVES = 6
_LIMIT = re.compile(r"(?P<measure>\w+(?:\s*\[.*\])?)\s*(?P<sign><=?|>=?)(?P<bound>.+)", re.DOTALL)
_LIMIT_HINT = 'Write it like "died <= 1600", "died <= baseline" or "transplants >= 0.99 * baseline".'


@frozen
class Goal:
    """A measure, set against `factor` × its value under the baseline + `offset`."""

    measure: str
    sign: int  # It is 1 if lower is better, and −1 if higher is.
    factor: float = 1
    offset: float = 0
    limit: str = ""  # A limit has the text that follows its measure, such as "<= baseline".
    pattern: str = field(default="", eq=False)  # If the measure came from a name with `*`, this is that name.

    def __str__(self) -> str:
        verb = "minimize" if self.sign > 0 else "maximize"
        return f"{self.measure} {self.limit}" if self.limit else f"{verb} {self.measure}"

    @property
    def strict(self) -> bool:
        """Whether a value that equals the bound breaks the limit."""
        return self.limit[:2] in ("< ", "> ")

    def bound(self, baseline: Any) -> Any:
        """Return the value that the measure is set against."""
        return self.factor * baseline + self.offset

    def loss(self, value: Any, baseline: Any) -> Any:
        """Return the loss of a value. Lower is better, and a limit is kept at 0 or below."""
        return self.sign * (value - self.bound(baseline))

    def value(self, loss: Any, baseline: Any) -> Any:
        """Return the value of the measure that gives this loss."""
        return self.sign * loss + self.bound(baseline)


@frozen
class Goals:
    """The measures to minimize or maximize, and the limits to keep."""

    objectives: tuple[Goal, ...]
    limits: tuple[Goal, ...] = ()

    @property
    def all(self) -> tuple[Goal, ...]:
        """The objectives, and then the limits."""
        return self.objectives + self.limits

    @property
    def measures(self) -> tuple[str, ...]:
        """The names of the measures, each once."""
        return tuple(dict.fromkeys(goal.measure for goal in self.all))

    def written_out(self, groups: Callable[[str], Sequence[str]]) -> "Goals":
        """Return the goals with a limit for each measure that `groups` gives for a name with a `*`."""
        limits: list[Goal] = []
        for limit in self.limits:
            if has_wildcard(limit.measure):
                limits += [
                    evolve(limit, measure=name, pattern=limit.measure) for name in groups(limit.measure)
                ]
            else:
                limits.append(limit)
        return evolve(self, limits=tuple(dict.fromkeys(limits)))

    def first_of_each_measure(self) -> list[int]:
        """Return for each measure the position of the first goal that is about it."""
        return [[goal.measure for goal in self.all].index(name) for name in self.measures]

    def losses(self, values: Array, baseline: Array) -> Array:
        """Return a column of losses for each goal, from a column of values for each measure."""
        columns = ((goal, self.measures.index(goal.measure)) for goal in self.all)
        return np.column_stack([goal.loss(values[:, at], baseline[:, at]) for goal, at in columns])


def goals_of(minimize: Sequence[str], maximize: Sequence[str], require: Sequence[str]) -> Goals:
    """Return the goals that the user's texts state."""
    lowest = [Goal(read_measure(text), 1) for text in minimize]
    highest = [Goal(read_measure(text), -1) for text in maximize]
    objectives = tuple(dict.fromkeys(lowest + highest))
    if not objectives:
        raise ElasError(
            "the search has no aim", "Add one, such as --minimize all_deaths or --maximize transplants."
        )
    if len(objectives) > MAX_OBJECTIVES:
        hint = "Turn some of them into limits, with --require."
        raise ElasError(f"a search can minimize or maximize {MAX_OBJECTIVES} measures", hint)
    for goal in objectives:
        if has_wildcard(goal.measure):
            hint = f'Name one group, or set a limit for each: --require "{goal.measure} <= baseline".'
            raise ElasError(f"`{goal.measure}` is many measures, so it cannot be an aim", hint)
        if Goal(goal.measure, -goal.sign) in objectives:
            raise ElasError(f"`{goal.measure}` is both minimized and maximized", "Keep one of them.")
    return Goals(objectives, tuple(dict.fromkeys(map(_limit, require))))


def _limit(text: str) -> Goal:
    unreadable = ElasError(f"`require` cannot be {text[:80]!r}", _LIMIT_HINT)
    if not (found := _LIMIT.fullmatch(text.replace("≤", "<=").replace("≥", ">=").strip())):
        raise unreadable
    try:
        factor, offset = _linear(parse_expression(Source(Path("--require"), found["bound"])))
    except (PolicyError, ValueError):
        raise unreadable from None
    if not (abs(factor) <= MAX_NUMBER and abs(offset) <= MAX_NUMBER):
        raise ElasError(f"a number in the limit {text[:80]!r} is too large", _LIMIT_HINT)
    written = " ".join([found["sign"], *found["bound"].split()])
    return Goal(read_measure(found["measure"]), 1 if "<" in found["sign"] else -1, factor, offset, written)


def _linear(bound: s.Expression) -> tuple[float, float]:
    """Return the bound as a factor of the baseline and an offset. Raise a ValueError if it is not linear."""
    match bound:
        case s.Name("baseline"):
            return 1, 0
        case s.Quantity(number, ""):
            return 0, number
        case s.Quantity():  # 5% could be a share of the baseline, or points of a percentage.
            hint = "Give a plain number in the measure's own unit. For 5% more, write 1.05 * baseline."
            raise ElasError(f"a limit takes no unit, as in `{bound.span.text}`", hint)
        case s.Unary("-", operand):
            factor, offset = _linear(operand)
            return -factor, -offset
        case s.Binary(left, operator, right):
            (factor, offset), (other_factor, other_offset) = _linear(left), _linear(right)
            if operator == "+":
                return factor + other_factor, offset + other_offset
            if operator == "-":
                return factor - other_factor, offset - other_offset
            if operator == "*" and not (factor and other_factor):
                return factor * other_offset + offset * other_factor, offset * other_offset
            if operator == "/" and other_offset and not other_factor:
                return factor / other_offset, offset / other_offset
    raise ValueError
