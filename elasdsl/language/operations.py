"""The few operations that all terms are built from, and what they mean.

NaN is a missing or undefined value. It spreads through every operation, except from a branch that is not
taken and through KNOWN. The test `a != a` finds it. Yes is 1 and no is 0.

These functions work out constants and expectations. A simulation uses the same operations as they are written
in compiler/operations.ll.
"""

import math
import operator
import sys
from collections.abc import Callable
from enum import IntEnum, auto

_LARGEST_EXPONENT = math.log(sys.float_info.max)


class Op(IntEnum):
    ADD = auto()
    SUBTRACT = auto()
    MULTIPLY = auto()
    DIVIDE = auto()
    POWER = auto()
    MIN = auto()
    MAX = auto()
    LN = auto()
    EXP = auto()
    FLOOR = auto()
    LESS = auto()
    AT_MOST = auto()
    EQUAL = auto()
    SELECT = auto()
    KNOWN = auto()


def divide(a: float, b: float) -> float:
    return a / b if b != 0 else math.nan


def power(a: float, b: float) -> float:
    if a != a or b != b or (a == 0 and b < 0) or (a < 0 and b != floor(b)):
        return math.nan
    try:
        return math.pow(a, b)
    except OverflowError:
        return -math.inf if a < 0 and b % 2 == 1 else math.inf


def minimum(a: float, b: float) -> float:
    return a if a < b or a != a else b


def maximum(a: float, b: float) -> float:
    return a if a > b or a != a else b


def ln(a: float) -> float:
    return math.log(a) if a > 0 else math.nan


def exp(a: float) -> float:
    return math.inf if a > _LARGEST_EXPONENT else math.exp(a)


def floor(a: float) -> float:
    # A larger float is whole already, and math.floor raises on infinity and NaN.
    return float(math.floor(a)) if abs(a) < 2.0**52 else a


def less(a: float, b: float) -> float:
    return math.nan if a != a or b != b else float(a < b)


def at_most(a: float, b: float) -> float:
    return math.nan if a != a or b != b else float(a <= b)


def equal(a: float, b: float) -> float:
    return math.nan if a != a or b != b else float(a == b)


def select(condition: float, then: float, otherwise: float) -> float:
    if condition == 1:
        return then
    return otherwise if condition == 0 else math.nan


def known(a: float) -> float:
    return 1.0 if a == a else 0.0


ARITHMETIC: dict[Op, Callable[..., float]] = {
    Op.ADD: operator.add,
    Op.SUBTRACT: operator.sub,
    Op.MULTIPLY: operator.mul,
    Op.DIVIDE: divide,
    Op.POWER: power,
    Op.MIN: minimum,
    Op.MAX: maximum,
    Op.LN: ln,
    Op.EXP: exp,
    Op.FLOOR: floor,
    Op.LESS: less,
    Op.AT_MOST: at_most,
    Op.EQUAL: equal,
    Op.SELECT: select,
    Op.KNOWN: known,
}
