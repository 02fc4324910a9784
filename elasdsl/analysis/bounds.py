"""How low and how high a number can be. Bounds may be wider than the truth, but never narrower."""

import heapq
from collections import Counter
from math import inf, isfinite, isnan

from elasdsl.language import terms
from elasdsl.language import types as t
from elasdsl.language.facts import FACTS
from elasdsl.language.operations import ARITHMETIC, Op
from elasdsl.language.resolve.functions import LOTTERY
from elasdsl.language.terms import Apply, Clock, Constant, Lookup, Read, Term

Bounds = tuple[float, float]

_ANY = (-inf, inf)
_WORK = 20_000  # parts of terms that one search for a highest value may visit
_CLOSE_ENOUGH = 0.05


def bounds(term: Term, found: dict[Term, Bounds]) -> Bounds:
    """Of the values that are not missing. `found` holds those of terms seen before, or taken as given."""
    if term not in found:
        low, high = _bounds(term, found)
        found[term] = (-inf if isnan(low) else low, inf if isnan(high) else high)
    return found[term]


def _bounds(term: Term, found: dict[Term, Bounds]) -> Bounds:
    if isinstance(term, Constant):
        return float(term.value), float(term.value)
    if term.type == t.FLAG or (isinstance(term, Lookup) and term.name == LOTTERY):
        return 0, 1
    if not isinstance(term, Apply):
        measured = isinstance(term, Read) and term.fact.unit and term.fact.name in FACTS
        return (0, inf) if measured or isinstance(term, Clock) else _ANY
    if term.op == Op.SELECT:
        branches = [bounds(part, found) for part in term.arguments[1:] if not terms.is_missing(part)] or [
            _ANY
        ]
        return min(low for low, _ in branches), max(high for _, high in branches)
    return _of_operation(term.op, *[bounds(part, found) for part in term.arguments])


def _of_operation(op: Op, a: Bounds, b: Bounds = _ANY) -> Bounds:
    work_out = ARITHMETIC[op]
    if op in (Op.LN, Op.EXP, Op.FLOOR):
        return work_out(a[0]), work_out(a[1])
    if op in (Op.ADD, Op.MIN, Op.MAX):
        return work_out(a[0], b[0]), work_out(a[1], b[1])
    if op == Op.SUBTRACT:
        return a[0] - b[1], a[1] - b[0]
    if op == Op.MULTIPLY or (op == Op.DIVIDE and not b[0] <= 0 <= b[1]):
        corners = [0 if isnan(corner := work_out(x, y)) else corner for x in a for y in b]
        return min(corners), max(corners)
    return _ANY


def highest(term: Term) -> float:
    """A close upper bound. A part that is used twice widens plain bounds, so its range is cut into pieces."""
    found: dict[Term, Bounds] = {}
    top = bounds(term, found)[1]
    parts = [part for part in terms.parts(term) if part in found]
    uses = Counter(argument for part in parts for argument in part.arguments)
    shared = [part for part in parts if uses[part] > 1 and isinstance(part.type, t.Number)]
    shared = [part for part in shared if isfinite(width := found[part][1] - found[part][0]) and width]
    boxes = [(-top, 0, [found[part] for part in shared])]
    for _ in range(_WORK // len(parts) // 2 if shared else 0):
        _, cuts, box = boxes[0]
        if -boxes[0][0] - bounds(term, dict(zip(shared, box, strict=True)))[0] < _CLOSE_ENOUGH:
            break
        heapq.heappop(boxes)
        at = -cuts % len(box)
        low, high = box[at]
        for half in ((low, (low + high) / 2), ((low + high) / 2, high)):
            piece = [*box[:at], half, *box[at + 1 :]]
            heapq.heappush(boxes, (-bounds(term, dict(zip(shared, piece, strict=True)))[1], cuts - 1, piece))
    return -boxes[0][0]


def is_whole(term: Term) -> bool:
    """Whether every value is a whole number."""

    def passes_on(part: Term) -> bool:
        closed = (Op.ADD, Op.SUBTRACT, Op.MULTIPLY, Op.MIN, Op.MAX, Op.SELECT)
        return part.type != t.FLAG and isinstance(part, Apply) and part.op in closed

    def whole(part: Term) -> bool:
        if isinstance(part, Constant):
            return terms.is_missing(part) or float(part.value).is_integer()
        return passes_on(part) or part.type == t.FLAG or (isinstance(part, Apply) and part.op == Op.FLOOR)

    return all(whole(part) for part in terms.parts(term, inside=passes_on))
