"""Typed expressions with every name written out, over the engine's few operations.

Terms are interned: two that are built alike are one object, so `is` compares them and shared parts are
computed once. Whatever is constant is worked out as the term is built.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import cache, reduce
from math import inf, nan
from typing import Any, TypeVar
from weakref import WeakValueDictionary

from attrs import field, frozen

from elasdsl.language import types as t
from elasdsl.language.facts import FACTS, Fact, Stage
from elasdsl.language.operations import ARITHMETIC, Op

Value = float | str  # a word is itself, yes and no are 1 and 0, and NaN is missing


@frozen(eq=False)
class Term:
    type: t.Type
    arguments: tuple["Term", ...] = field(repr=False)
    stage: Stage
    depth: int


@frozen(eq=False)
class Constant(Term):
    value: Value


@frozen(eq=False)
class Parameter(Term):
    """A `let` that is varied: fixed during a run, but not known to the compiler."""

    name: str


@frozen(eq=False)
class Read(Term):
    fact: Fact


@frozen(eq=False)
class Apply(Term):
    op: Op


@frozen(eq=False)
class Clock(Term):
    """How long its first argument has been at least what it is now, counted while its second holds."""


@frozen(eq=False)
class Lookup(Term):
    """What only a run can tell of its argument: the value of a tally, a lottery or the fitted survival."""

    name: str


T = TypeVar("T", bound=Term)
_interned: WeakValueDictionary[tuple[Any, ...], Any] = WeakValueDictionary()


def intern(kind: type[T], type_: t.Type, arguments: tuple[Term, ...], stage: Stage, *details: Any) -> T:
    key = (kind, type_, arguments, *details)
    term: T | None = _interned.get(key)
    if term is None:
        depth = 1 + max((argument.depth for argument in arguments), default=0)
        term = _interned[key] = kind(type_, arguments, stage, depth, *details)
    return term


def constant(value: Value, type_: t.Type = t.NUMBER) -> Constant:
    if not isinstance(value, str):
        value = float(value) if value == value else nan  # one NaN object, which a key can match
    return intern(Constant, type_, (), Stage.CONSTANT, value)


def parameter(name: str, type_: t.Type) -> Parameter:
    return intern(Parameter, type_, (), Stage.CONSTANT, name)


def read(fact: Fact | str) -> Read:
    fact = FACTS[fact] if isinstance(fact, str) else fact
    return intern(Read, fact.type, (), fact.stage, fact)


def clock(value: Term, counting: Term) -> Clock:
    return intern(Clock, t.DURATION, (value, counting), Stage.PAIR)


def lookup(name: str, type_: t.Type, *arguments: Term, stage: Stage = Stage.OFFER) -> Lookup:
    return intern(Lookup, type_, arguments, reduce(Stage.__or__, (it.stage for it in arguments), stage), name)


YES: Term = constant(1, t.FLAG)
NO: Term = constant(0, t.FLAG)
NEVER: Term = constant(inf, t.DATE)
ENDLESS = 1e18  # milliseconds that stand for "never", since a quantity must be finite
AGE, TODAY = read("candidate.age"), read("today")
# They pass a fixed value at a moment that is known in advance, like any other change of a candidate's state.
_LISTED = intern(Apply, t.DURATION, (TODAY, read("candidate.listing_date")), Stage.PAIR, Op.SUBTRACT)
RUNNING_TIMES = (AGE, TODAY, _LISTED, read("candidate.time_since_labs"))


def is_fixed(term: Term) -> bool:
    """Whether it is the same for every donor and candidate."""
    return term.stage == Stage.CONSTANT


def is_missing(term: Term) -> bool:
    return isinstance(term, Constant) and term.value != term.value


def apply(op: Op, type_: t.Type, *arguments: Term) -> Term:
    values = [argument.value for argument in arguments if isinstance(argument, Constant)]
    if op == Op.SELECT and isinstance(condition := arguments[0], Constant):
        return (
            constant(nan, type_) if condition.value != condition.value else arguments[2 - (condition is YES)]
        )
    if op == Op.SELECT and arguments[1:] == (YES, NO):
        return arguments[0]
    if len(values) == len(arguments):
        return constant(ARITHMETIC[op](*values), type_)
    stage = reduce(Stage.__or__, (part.stage for part in arguments))
    return intern(Apply, type_, arguments, Stage.CANDIDATE if threshold_of(op, arguments) else stage, op)


def threshold_of(op: Op, arguments: tuple[Term, ...]) -> tuple[Term, Term] | None:
    """The running time and the fixed value, if this is a comparison between two of those."""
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
    return reduce(lambda a, b: select(a, b, NO), conditions, YES)


def either(*conditions: Term) -> Term:
    return reduce(lambda a, b: select(a, YES, b), conditions, NO)


def equal(a: Term, b: Term) -> Term:
    return apply(Op.EQUAL, t.FLAG, a, b)


def surely(condition: Term) -> Term:
    """Yes if a condition holds whatever its missing parts may be, and otherwise no."""

    @cache
    def comes_to(term: Term, answer: Term) -> Term:
        if not (isinstance(term, Apply) and term.op == Op.SELECT):
            return both(apply(Op.KNOWN, t.FLAG, term), equal(term, answer))
        test, (then, otherwise) = term.arguments[0], (comes_to(it, answer) for it in term.arguments[1:])
        return first_match(
            [(comes_to(test, YES), then), (comes_to(test, NO), otherwise)], both(then, otherwise)
        )

    return comes_to(condition, YES)


def at_the_offer(term: Term) -> Term:
    """With the offer's date for `today`, which shows that a term about the date is about the offer."""
    return substitution({TODAY: read("offer.date")})(term)


def first_match(cases: Iterable[tuple[Term, Term]], otherwise: Term) -> Term:
    """The value of the first (condition, value) whose condition holds."""
    return reduce(lambda rest, case: select(case[0], case[1], rest), reversed(list(cases)), otherwise)


def arithmetic(op: Op, a: Term, b: Term | float) -> Term:
    """An operation whose result has the type of its first operand."""
    return apply(op, a.type, a, b if isinstance(b, Term) else constant(b))


def parts(*terms: Term, inside: Callable[[Term], bool] = lambda _: True) -> Iterator[Term]:
    """Each of the terms and their parts once, looking only `inside` some."""
    seen: set[Term] = set()
    pending = list(reversed(terms))
    while pending:
        if (term := pending.pop()) not in seen:
            seen.add(term)
            yield term
            if inside(term):
                pending += reversed(term.arguments)


def facts_read(*terms: Term) -> list[Fact]:
    return [part.fact for part in parts(*terms) if isinstance(part, Read)]


def substitution(known: Mapping[Term, Term]) -> Callable[[Term], Term]:
    """A function that rewrites terms with what is `known`: to a Constant, if that is all that matters."""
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
