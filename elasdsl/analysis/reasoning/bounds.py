"""Interval arithmetic tells how low and how high a number can be.

Bounds may be wider than the truth, but never narrower.
"""

import heapq
from collections import Counter
from math import inf, isfinite, isnan

from elasdsl.language import terms
from elasdsl.language import types as t
from elasdsl.language.facts import FACTS
from elasdsl.language.operations import ARITHMETIC, Op
from elasdsl.language.resolve.functions import LOTTERY
from elasdsl.language.terms import Apply, Clock, Constant, Lookup, Read, Term

Bounds = tuple[float, float]  # The lowest and the highest value.

_UNBOUNDED = (-inf, inf)
_MOST_VISITS = 20_000  # One search for an upper bound may visit this many parts of terms.
_CLOSE_ENOUGH = 0.05
_KEEPS_WHOLE_NUMBERS = (Op.ADD, Op.SUBTRACT, Op.MULTIPLY, Op.MIN, Op.MAX, Op.SELECT)


def bounds(term: Term, known: dict[Term, Bounds]) -> Bounds:
    """Return bounds on the values of a term that are not missing.

    Bounds that are already in `known` are taken as given. Those of every part visited are added to it.
    """
    if term not in known:
        low, high = _work_out_bounds(term, known)
        known[term] = (-inf if isnan(low) else low, inf if isnan(high) else high)
    return known[term]


def _work_out_bounds(term: Term, known: dict[Term, Bounds]) -> Bounds:
    if isinstance(term, Constant):
        return float(term.value), float(term.value)
    if term.type == t.FLAG or (isinstance(term, Lookup) and term.name == LOTTERY):
        return 0, 1
    if not isinstance(term, Apply):
        # A built-in fact with a unit, such as a weight, is never negative. A user's column can be.
        is_measurement = isinstance(term, Read) and term.fact.unit and term.fact.name in FACTS
        return (0, inf) if is_measurement or isinstance(term, Clock) else _UNBOUNDED
    if term.op == Op.SELECT:
        branches = [bounds(branch, known) for branch in term.arguments[1:] if not terms.is_missing(branch)]
        if not branches:
            return _UNBOUNDED
        return min(low for low, _ in branches), max(high for _, high in branches)
    return _bounds_of_operation(term.op, *[bounds(argument, known) for argument in term.arguments])


def _bounds_of_operation(op: Op, left: Bounds, right: Bounds = _UNBOUNDED) -> Bounds:
    calculate = ARITHMETIC[op]
    (left_low, left_high), (right_low, right_high) = left, right
    if op in (Op.LN, Op.EXP, Op.FLOOR):
        return calculate(left_low), calculate(left_high)
    if op in (Op.ADD, Op.MIN, Op.MAX):
        return calculate(left_low, right_low), calculate(left_high, right_high)
    if op == Op.SUBTRACT:
        return left_low - right_high, left_high - right_low
    if op == Op.MULTIPLY or (op == Op.DIVIDE and not right_low <= 0 <= right_high):
        corners = [calculate(x, y) for x in left for y in right]
        corners = [0 if isnan(corner) else corner for corner in corners]  # Zero times infinity gives NaN.
        return min(corners), max(corners)
    return _UNBOUNDED


def close_upper_bound(term: Term) -> float:
    """Return an upper bound on a term that is closer than the one from `bounds`.

    Plain bounds let a part that is used twice take two values at once. So this function gives each such part
    a range, and keeps halving the box of ranges that has the highest bound (branch and bound).
    """
    known: dict[Term, Bounds] = {}
    _, plain_bound = bounds(term, known)
    parts = [part for part in terms.parts(term) if part in known]
    uses = Counter(argument for part in parts for argument in part.arguments)
    shared = [
        part
        for part in parts
        if uses[part] > 1 and isinstance(part.type, t.Number) and _can_be_halved(known[part])
    ]
    if not shared:
        return plain_bound

    def bounds_within(box: list[Bounds]) -> Bounds:
        return bounds(term, dict(zip(shared, box, strict=True)))

    # The heap gives its smallest item first, so the bound and the number of cuts are negated.
    heap = [(-plain_bound, 0, [known[part] for part in shared])]
    for _ in range(_MOST_VISITS // len(parts) // 2):
        negated_bound, negated_cuts, box = heap[0]
        if -negated_bound - bounds_within(box)[0] < _CLOSE_ENOUGH:
            break
        heapq.heappop(heap)
        side = -negated_cuts % len(box)
        low, high = box[side]
        middle = (low + high) / 2
        for half in ((low, middle), (middle, high)):
            smaller = [*box[:side], half, *box[side + 1 :]]
            heapq.heappush(heap, (-bounds_within(smaller)[1], negated_cuts - 1, smaller))
    return -heap[0][0]


def _can_be_halved(interval: Bounds) -> bool:
    width = interval[1] - interval[0]
    return isfinite(width) and width != 0


def is_whole(term: Term) -> bool:
    """Return whether every value of a term is sure to be a whole number."""

    def keeps_whole_numbers(part: Term) -> bool:
        return part.type != t.FLAG and isinstance(part, Apply) and part.op in _KEEPS_WHOLE_NUMBERS

    def adds_no_fraction(part: Term) -> bool:
        if isinstance(part, Constant):
            return terms.is_missing(part) or float(part.value).is_integer()
        is_rounded = isinstance(part, Apply) and part.op == Op.FLOOR
        return keeps_whole_numbers(part) or part.type == t.FLAG or is_rounded

    return all(adds_no_fraction(part) for part in terms.parts(term, inside=keeps_whole_numbers))
