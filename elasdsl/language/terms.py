"""Terms are typed expressions with every name written out, built from a few operations.

Terms are interned: two that are built alike are one object. So `is` compares them, and a shared part is
computed once. A pass over a term must remember the parts that it has visited, or it can take exponential
time. Whatever is constant is worked out as the term is built.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import cache, reduce
from math import inf, isfinite, nan
from typing import Any, TypeGuard, TypeVar
from weakref import WeakValueDictionary

from attrs import field, frozen

from elasdsl.language import types as t
from elasdsl.language.facts import FACTS, Fact, Stage
from elasdsl.language.operations import ARITHMETIC, Op

Value = float | str  # A word is its own text, yes and no are 1 and 0, and NaN is missing.


@frozen(eq=False)
class Term:
    """A node in the graph of terms. Make one with the functions of this module, which intern it."""

    type: t.Type
    arguments: tuple["Term", ...] = field(repr=False)
    stage: Stage
    depth: int


@frozen(eq=False)
class Constant(Term):
    value: Value
    months: float  # This much of a duration was written in months or years, which a calendar counts its way.


@frozen(eq=False)
class Parameter(Term):
    """A `let` that is varied: fixed during a run, but not known to the compiler."""

    name: str


@frozen(eq=False)
class Read(Term):
    """The value of a fact."""

    fact: Fact


@frozen(eq=False)
class Apply(Term):
    """An operation, applied to the arguments."""

    op: Op


@frozen(eq=False)
class Clock(Term):
    """The time for which the first argument has been at least its present value.

    Only the time in which the second argument holds is counted.
    """


@frozen(eq=False)
class Earlier(Term):
    """The value that the first argument had, as long ago as the second says. Before listing it is missing."""


@frozen(eq=False)
class Lookup(Term):
    """A value that only a run can give: a tally, a lottery or the fitted survival of a graft."""

    name: str


T = TypeVar("T", bound=Term)
_interned: WeakValueDictionary[tuple[Any, ...], Any] = WeakValueDictionary()


def intern(kind: type[T], type_: t.Type, arguments: tuple[Term, ...], stage: Stage, *details: Any) -> T:
    """Return the one term with these parts, and make it if it does not exist yet."""
    key = (kind, type_, arguments, *details)
    term: T | None = _interned.get(key)
    if term is None:
        depth = 1 + max((argument.depth for argument in arguments), default=0)
        term = _interned[key] = kind(type_, arguments, stage, depth, *details)
    return term


def constant(value: Value, type_: t.Type = t.NUMBER, months: float = 0) -> Constant:
    if not isinstance(value, str):
        value = float(value) if value == value else nan  # A key matches only the same NaN object.
    return intern(Constant, type_, (), Stage.CONSTANT, value, months)


def parameter(name: str, type_: t.Type) -> Parameter:
    return intern(Parameter, type_, (), Stage.CONSTANT, name)


def read(fact: Fact | str) -> Read:
    fact = FACTS[fact] if isinstance(fact, str) else fact
    return intern(Read, fact.type, (), fact.stage, fact)


def clock(value: Term, counting: Term) -> Clock:
    return intern(Clock, t.DURATION, (value, counting), Stage.PAIR)


def earlier(value: Term, duration: Term) -> Earlier:
    return intern(Earlier, value.type, (value, duration), Stage.CANDIDATE)


def lookup(name: str, type_: t.Type, *arguments: Term, stage: Stage = Stage.OFFER) -> Lookup:
    for argument in arguments:
        stage |= argument.stage
    return intern(Lookup, type_, arguments, stage, name)


YES: Term = constant(1, t.FLAG)
NO: Term = constant(0, t.FLAG)
NEVER: Term = constant(inf, t.DATE)
ENDLESS = 1e18  # This many milliseconds stand for "never", since a quantity must be finite.
AGE, TODAY = read("candidate.age"), read("today")

_SINCE_LISTING = intern(Apply, t.DURATION, (TODAY, read("candidate.listing_date")), Stage.PAIR, Op.SUBTRACT)
# These grow with time, and pass any fixed value at a moment that is known in advance. So a comparison with
# a fixed value changes like any other part of a candidate's state.
RUNNING_TIMES = (AGE, TODAY, _SINCE_LISTING, read("candidate.time_since_labs"))


def is_fixed(term: Term) -> bool:
    """Return whether the term is the same for every donor and candidate."""
    return term.stage == Stage.CONSTANT


def is_missing(term: Term) -> bool:
    return isinstance(term, Constant) and term.value != term.value


def is_choice(term: Term) -> TypeGuard[Apply]:
    """Return whether the term is an `if`, whose arguments are its condition and its two branches."""
    return isinstance(term, Apply) and term.op == Op.SELECT


def apply(op: Op, type_: t.Type, *arguments: Term) -> Term:
    """Return the term for an operation, simplified as far as its constant arguments allow."""
    if op == Op.SELECT:
        condition, then, otherwise = arguments
        if is_missing(condition):
            return constant(nan, type_)
        if isinstance(condition, Constant):
            return then if condition is YES else otherwise
        if then is YES and otherwise is NO:
            return condition
    constants = [argument for argument in arguments if isinstance(argument, Constant)]
    if len(constants) == len(arguments):
        value = ARITHMETIC[op](*[argument.value for argument in constants])
        has_months = type_ == t.DURATION and isfinite(value) and any(part.months for part in constants)
        return constant(value, type_, _months_of(op, value, constants) if has_months else 0)
    if threshold_of(op, arguments):
        return intern(Apply, type_, arguments, Stage.CANDIDATE, op)
    stage = reduce(Stage.__or__, (argument.stage for argument in arguments))
    return intern(Apply, type_, arguments, stage, op)


def _months_of(op: Op, result: float, operands: list[Constant]) -> float:
    """Return how much of a duration that is calculated from constants counts as months."""
    if op in (Op.MIN, Op.MAX):
        return next(operand.months for operand in operands if operand.value == result)
    is_scaled = op in (Op.MULTIPLY, Op.DIVIDE) and operands[0].type != operands[1].type
    if not (is_scaled or op in (Op.ADD, Op.SUBTRACT)):
        return 0
    return ARITHMETIC[op](*[part.months if part.type == t.DURATION else part.value for part in operands])


def threshold_of(op: Op, arguments: tuple[Term, ...]) -> tuple[Term, Term] | None:
    """Return the running time and the fixed value that an operation compares, or None if it does not."""
    if op in (Op.LESS, Op.AT_MOST):
        for time, threshold in (arguments, arguments[::-1]):
            if time in RUNNING_TIMES and is_fixed(threshold):
                return time, threshold
    return None


def select(condition: Term, then: Term, otherwise: Term) -> Term:
    return apply(Op.SELECT, then.type, condition, then, otherwise)


def negate(condition: Term) -> Term:
    return select(condition, NO, YES)


def both(*conditions: Term) -> Term:
    """Return the `and` of the conditions. It is missing if one is missing before any is false."""
    return reduce(lambda a, b: select(a, b, NO), conditions, YES)


def either(*conditions: Term) -> Term:
    """Return the `or` of the conditions. It is missing if one is missing before any is true."""
    return reduce(lambda a, b: select(a, YES, b), conditions, NO)


def equal(a: Term, b: Term) -> Term:
    return apply(Op.EQUAL, t.FLAG, a, b)


def less(a: Term, b: Term) -> Term:
    return apply(Op.LESS, t.FLAG, a, b)


def is_known(term: Term) -> Term:
    return apply(Op.KNOWN, t.FLAG, term)


def true_despite_missing(condition: Term) -> Term:
    """Return a term that is yes if the condition holds whatever its missing parts are, and otherwise no."""

    @cache
    def always_gives(term: Term, answer: Term) -> Term:
        if not is_choice(term):
            return both(is_known(term), equal(term, answer))
        test, then, otherwise = term.arguments
        if_true, if_false = always_gives(then, answer), always_gives(otherwise, answer)
        cases = [(always_gives(test, YES), if_true), (always_gives(test, NO), if_false)]
        return first_match(cases, both(if_true, if_false))

    return always_gives(condition, YES)


def at_the_offer(term: Term) -> Term:
    """Return the term with `offer.date` for `today`, so that its stage is that of the offer."""
    return substitution({TODAY: read("offer.date")})(term)


def first_match(cases: Iterable[tuple[Term, Term]], otherwise: Term) -> Term:
    """Return a term that gives the value of the first (condition, value) whose condition holds."""
    result = otherwise
    for condition, value in reversed(list(cases)):
        result = select(condition, value, result)
    return result


def arithmetic(op: Op, a: Term, b: Term | float) -> Term:
    """Return the term for an operation whose result has the type of its first operand."""
    return apply(op, a.type, a, b if isinstance(b, Term) else constant(b))


def minus(term: Term) -> Term:
    return arithmetic(Op.SUBTRACT, constant(0, term.type), term)


def parts(*terms: Term, inside: Callable[[Term], bool] = lambda _: True) -> Iterator[Term]:
    """Yield the terms and all their parts, each once. A term is opened only if `inside` is true of it."""
    seen: set[Term] = set()
    pending = list(reversed(terms))
    while pending:
        term = pending.pop()
        if term not in seen:
            seen.add(term)
            yield term
            if inside(term):
                pending += reversed(term.arguments)


def facts_read(*terms: Term) -> list[Fact]:
    return [part.fact for part in parts(*terms) if isinstance(part, Read)]


def substitution(known: Mapping[Term, Term]) -> Callable[[Term], Term]:
    """Return a function that puts the `known` values into a term, and simplifies the result.

    The function remembers its results. It skips a branch that is not taken, and does not look inside a Clock,
    an Earlier or a Lookup.
    """
    done = dict(known)

    def rewrite(term: Term) -> Term:
        if term not in done:
            if not isinstance(term, Apply):
                return term
            first = rewrite(term.arguments[0])
            if term.op == Op.SELECT and first in (YES, NO):
                done[term] = rewrite(term.arguments[1 if first is YES else 2])
            else:
                done[term] = apply(term.op, term.type, first, *[rewrite(a) for a in term.arguments[1:]])
        return done[term]

    return rewrite
