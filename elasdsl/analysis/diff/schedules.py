"""What exceptions and curves amount to, in MELD points."""

from collections.abc import Callable, Mapping, Sequence
from itertools import takewhile
from math import ceil, floor, isfinite

from elas_engine.columns import DAY, YEAR
from elasdsl.analysis.cases import held_facts
from elasdsl.analysis.diff.edits import Scale
from elasdsl.language import terms
from elasdsl.language import types as t
from elasdsl.language.policy import Policy
from elasdsl.language.resolve.exception_rules import ExceptionRule
from elasdsl.language.resolve.functions import Curve
from elasdsl.language.terms import Constant, Term

_STEPS = 10  # shown of one schedule
_HORIZON = 5 * YEAR
_EQUIVALENTS = (5, 10, 15, 25, 50, 75, 90, 100)
_LAB_SCORES = (10, 15, 20, 25, 30, 35)

Held = tuple[Policy, ExceptionRule] | None


def curve_scale(before: Curve | None, after: Curve | None) -> Scale:
    def points(curve: Curve | None) -> tuple[float | None, ...]:
        equivalents = [terms.constant(percent, t.PERCENT) for percent in _EQUIVALENTS]
        return tuple(_value(curve.meld_for(equivalent)) if curve else None for equivalent in equivalents)

    return Scale("90-day mortality, %", _EQUIVALENTS, points(before), points(after))


def schedule(before: Held, after: Held) -> Scale | None:
    """An exception's points over time, short of any age limit. A bonus goes by lab-MELD instead."""
    rules = [held[1] for held in (before, after) if held]
    if any(rule.bonus for rule in rules):
        of = "lab-MELD" if all(rule.bonus for rule in rules) else "lab-MELD at the grant"
        return _scale(
            of,
            _LAB_SCORES,
            before,
            after,
            lambda policy, rule, lab: _points(policy, rule, ceil(rule.delay / DAY), lab),
        )
    return _scale(
        "days since the grant", _days([held for held in (before, after) if held]), before, after, _points
    )


def _scale(
    of: str,
    steps: Sequence[float],
    before: Held,
    after: Held,
    points: Callable[[Policy, ExceptionRule, float], float | None],
) -> Scale | None:
    old, new = (tuple(points(*held, step) if held else None for step in steps) for held in (before, after))
    return Scale(of, tuple(steps), old, new) if any(value is not None for value in old + new) else None


def _days(held: Sequence[tuple[Policy, ExceptionRule]]) -> list[float]:
    """The days of the rises. If there are too many: the early ones, where the two part, and the last."""
    times = [(time for time, _ in policy.exceptions.schedule(rule)) for policy, rule in held]
    days: list[float] = sorted(
        {0, *(ceil(time / DAY) for own in times for time in takewhile(lambda it: it <= _HORIZON, own))}
    )
    if len(days) <= _STEPS:
        return days
    parting = next((day for day in days if len({_equivalent(*it, day) for it in held}) > 1), 0)
    early = _STEPS // 2
    later = [days[early + (len(days) - 1 - early) * n // (_STEPS - early - 1)] for n in range(_STEPS - early)]
    if parting not in (*days[:early], *later):
        later[0] = parting
    return sorted({*days[:early], *later})


def _equivalent(policy: Policy, rule: ExceptionRule, day: float) -> float | None:
    return policy.exceptions.equivalent(rule, day * DAY)


def _points(policy: Policy, rule: ExceptionRule, day: float, lab_meld: float | None = None) -> float | None:
    """By the policy's own term for the score if the exception settles that, or else by its curve."""
    equivalent = _equivalent(policy, rule, day)
    known = held_facts(rule, equivalent)
    if lab_meld is not None:
        known[policy.role("lab_meld")] = terms.constant(lab_meld)
    points = _known(policy.terms.get(rule.role), known)
    if points is None and policy.curve and not rule.bonus:
        points = _value(policy.curve.meld_for(terms.constant(equivalent or 0, t.PERCENT)))
    return None if points is None else floor(points + 0.5)


def _known(term: Term | None, known: Mapping[Term, Term]) -> float | None:
    return _value(terms.substitution(known)(term)) if term else None


def _value(term: Term) -> float | None:
    return float(term.value) if isinstance(term, Constant) and isfinite(float(term.value)) else None
