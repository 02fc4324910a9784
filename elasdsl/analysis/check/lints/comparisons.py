"""These lints look for comparisons that seem to choose, but hardly ever hold, or hold for everyone."""

from collections.abc import Iterator
from functools import cached_property
from itertools import islice, product
from math import inf, prod

from attrs import define, field, frozen

from elasdsl.analysis.check.lints.places import COMPARISONS, term_of
from elasdsl.analysis.reasoning.bounds import is_whole
from elasdsl.language import terms
from elasdsl.language import types as t
from elasdsl.language.diagnostics import Diagnostic
from elasdsl.language.facts import Fact
from elasdsl.language.operations import ARITHMETIC, Op
from elasdsl.language.policy import Policy
from elasdsl.language.ranges import LAB_UNITS, POSSIBLE_RANGES
from elasdsl.language.resolve.functions import GRAFT_SURVIVAL, LOTTERY
from elasdsl.language.resolve.tallies import Tally
from elasdsl.language.syntax import nodes as s
from elasdsl.language.terms import Apply, Clock, Constant, Earlier, Lookup, Read, Term

_MOST_VALUES = 200  # No more values than this are followed for one term.
_FINEST_ROUNDING = 100  # A score in hundredths, as `meld_for` gives it, still counts as unrounded.
_MOMENTS_AND_AGES = ("today", "offer.date", "candidate.age", "candidate.age_at_listing")
_MEASURED_FROM_ZERO = ("candidate.time_since_labs", "travel.time", "travel.distance")
_OWED_SINCE = terms.read("owed_since")
_NOT_OWED: dict[Term, Term] = {terms.read("owed"): terms.NO, _OWED_SINCE: terms.NEVER}
_NOW = {terms.TODAY, terms.read("offer.date"), terms.read("offer.year")}
_CONTRASTS = (Op.SUBTRACT, Op.LESS, Op.AT_MOST, Op.EQUAL)
_ARITHMETIC = (Op.ADD, Op.SUBTRACT, Op.MULTIPLY, Op.DIVIDE)


@frozen
class _Values:
    """What is known of the values that a number takes."""

    is_unrounded: bool  # If true, it often has a value with endless decimals.
    # Many pairs can have exactly these values, such as the limits of a `clamp`. None means any value.
    exact: frozenset[float] | None


_UNROUNDED = _Values(True, frozenset())
_UNROUNDED_OR_ZERO = _Values(True, frozenset([0]))
_ROUNDED = _Values(False, None)


def equal_to_unrounded(policy: Policy) -> Iterator[Diagnostic]:
    """Warn if an unrounded number must be exactly a value that it hardly ever has."""
    finder = _ValueFinder(policy)
    unrounded_sides = {
        part: side for part in terms.parts(*policy.all_terms) if (side := finder.unrounded_side(part))
    }
    if not unrounded_sides:
        return
    for node, test in _places_of(set(unrounded_sides), policy):
        side = unrounded_sides[test]
        if side.type == t.NUMBER:
            hint = "Round it first, as in `round(…) == 27`, or compare with `<` and `>=`."
        elif side.type == t.DATE:
            hint = "It includes the time of day. Compare with `<` and `>=`."
        else:
            unit = "1 year" if terms.AGE in terms.parts(side) else f"1 {t.USUAL_UNITS.get(side.type, '…')}"
            hint = f"Round it first, as in `round_down(…, {unit})`, or compare with `<` and `>=`."
        message = "this compares an unrounded value, so the two are almost never equal"
        yield Diagnostic("unrounded", message, node.span, hint)


def _places_of(tests: set[Term], policy: Policy) -> Iterator[tuple[s.Node, Term]]:
    """Yield each comparison that makes one of these tests, or else the call of a function that does."""

    def tests_in(*expressions: s.Expression) -> list[Term]:
        resolved = filter(None, (term_of(expression, policy) for expression in expressions))
        return [part for part in terms.parts(*resolved) if part in tests]

    nodes = list(s.walk(*policy.definitions.in_force))
    placed: set[Term] = set()
    for node in nodes:
        match node:
            case s.Binary(subject, "==" | "!=") | s.Membership(subject):
                made_here = [test for test in tests_in(node) if term_of(subject, policy) in test.arguments]
                placed.update(made_here)
                if made_here:
                    yield node, made_here[0]
    for call in (node for node in nodes if isinstance(node, s.Call)):
        made_elsewhere = placed.union(tests_in(*call.arguments))
        if made_here := [test for test in tests_in(call) if test not in made_elsewhere]:
            yield call, made_here[0]


@define(slots=False)
class _ValueFinder:
    """Works out which values the numbers of one policy take, and remembers them."""

    policy: Policy
    _known: dict[Term, _Values] = field(factory=dict)

    def unrounded_side(self, test: Term) -> Term | None:
        """Return the unrounded side of a test for equality that hardly ever holds, or else None."""
        if not (isinstance(test, Apply) and test.op == Op.EQUAL):
            return None
        left, right = test.arguments
        if not (isinstance(left.type, t.Number) or left.type == t.DATE):
            return None
        for side, other_side in ((left, right), (right, left)):
            values, others = self._values(side), self._values(other_side)
            # Two unrounded numbers are often the same formula, as `lab_points` and `lab_meld` are.
            if not values.is_unrounded or values.exact is None or others.is_unrounded:
                continue
            if others.exact is None or not others.exact <= values.exact:
                return side
        return None

    def _values(self, term: Term) -> _Values:
        if term not in self._known:
            self._known[term] = self._work_out(term)
        return self._known[term]

    def _work_out(self, term: Term) -> _Values:
        match term:
            case Constant():
                return _Values(False, frozenset([] if terms.is_missing(term) else [float(term.value)]))
            case Term(type=t.FLAG):
                return _Values(False, frozenset([0, 1]))
            case Read(fact=fact) if fact.name in _MOMENTS_AND_AGES:
                return _UNROUNDED
            case Read(fact=fact) if fact.name in _MEASURED_FROM_ZERO:
                return _UNROUNDED_OR_ZERO
            case Clock():
                return _UNROUNDED_OR_ZERO
            case Lookup(name=name) if name in (LOTTERY, GRAFT_SURVIVAL):
                return _UNROUNDED
            case Lookup(name=name):
                return self._of_tally(
                    term, next(tally for tally in self.policy.tallies if tally.name == name)
                )
            case Earlier():
                return self._values(term.arguments[0])
            case Apply():
                return self._of_operation(term)
        return _ROUNDED

    def _of_tally(self, lookup: Term, tally: Tally) -> _Values:
        if tally.statistic == "count":
            return _ROUNDED
        self._known[lookup] = _ROUNDED  # The tally's value may read the tally itself.
        values = self._values(tally.value)
        if not values.is_unrounded:
            return _ROUNDED
        return _any_of(values, _UNROUNDED_OR_ZERO)

    def _of_operation(self, term: Apply) -> _Values:
        match term.op, term.arguments:
            case Op.FLOOR, _:
                return _ROUNDED
            case Op.DIVIDE, (Apply(op=Op.FLOOR) as rounded, Constant(value=parts)) if (
                parts == _FINEST_ROUNDING
            ):
                is_unrounded = self._values(rounded.arguments[0]).is_unrounded
                return _Values(True, self._exception_scores) if is_unrounded else _ROUNDED
            case Op.SELECT, (_, then, otherwise):
                return _any_of(self._values(then), self._values(otherwise))
            case Op.MIN | Op.MAX, (left, right):
                return _any_of(self._values(left), self._values(right))
        operands = [self._values(argument) for argument in term.arguments]
        if any(operand.is_unrounded for operand in operands) or all(operand.exact for operand in operands):
            return _calculated(term.op, operands)
        # A logarithm or a ratio has endless decimals, even if it is made of rounded numbers.
        is_ratio = term.op == Op.DIVIDE and operands[1].exact is None
        is_root = term.op == Op.POWER and not is_whole(term.arguments[1])
        if is_ratio or is_root or term.op in (Op.LN, Op.EXP):
            return _Values(True, frozenset([0, 1]))
        return _ROUNDED

    @cached_property
    def _exception_scores(self) -> frozenset[float] | None:
        """Return the scores that the exceptions give on their way up, and 0 for a candidate without one."""
        curve, exceptions = self.policy.curve, self.policy.exceptions
        if curve is None:
            return None
        rises = (
            rise for rule in exceptions.rules for rise in islice(exceptions.schedule(rule), _MOST_VALUES)
        )
        equivalents = {0, 100, *(equivalent for _, equivalent in rises)}
        scores = [curve.meld_for(terms.constant(equivalent, t.PERCENT)) for equivalent in equivalents]
        return frozenset(float(score.value) for score in scores if isinstance(score, Constant))


def _any_of(a: _Values, b: _Values) -> _Values:
    exact = None if a.exact is None or b.exact is None else a.exact | b.exact
    return _Values(a.is_unrounded or b.is_unrounded, exact)


def _calculated(op: Op, operands: list[_Values]) -> _Values:
    """Return the values of an operation, by applying it to the exact values of its operands."""
    is_unrounded = any(operand.is_unrounded for operand in operands)
    # Of a rounded number that can be anything, only 0 is followed. So a sum with it stays unrounded.
    options = [{0.0} if operand.exact is None else operand.exact for operand in operands]
    is_open = any(operand.is_unrounded and operand.exact is None for operand in operands)
    if is_open or prod(map(len, options)) > _MOST_VALUES:
        return _Values(is_unrounded, None)
    exact = {ARITHMETIC[op](*arguments) for arguments in product(*options)}
    if op == Op.MULTIPLY and any(0 in values for values in options):
        exact.add(0)
    return _Values(is_unrounded, frozenset(value for value in exact if value == value))


def threshold_in_another_unit(policy: Policy) -> Iterator[Diagnostic]:
    """Warn if a fact is compared with a value that seems meant in another unit, such as metres or µmol/l."""
    for node in s.walk(*policy.definitions.in_force):
        if not (isinstance(node, s.Binary) and node.operator in COMPARISONS):
            continue
        for one, other in ((node.left, node.right), (node.right, node.left)):
            subject = term_of(one, policy) if isinstance(one, s.Name) else None
            if isinstance(subject, Read) and subject.fact.column in POSSIBLE_RANGES:
                threshold = term_of(other, policy)
                threshold = threshold and policy.scope.at_present_values(threshold)
                if isinstance(threshold, Constant):
                    yield from _unlikely_threshold(subject.fact, float(threshold.value), node)


def _unlikely_threshold(fact: Fact, threshold: float, node: s.Binary) -> Iterator[Diagnostic]:
    value = threshold / t.UNITS[fact.unit].size
    lowest, _ = POSSIBLE_RANGES[fact.column]
    unit, other_unit, factor, highest = LAB_UNITS.get(fact.column, ("", "", 1, inf))
    if value > highest:
        message = f"`{fact.name}` is in {unit}, and hardly anyone has {value:g}"
        hint = f"If that is in {other_unit}, write {value / factor:.3g}."
        yield Diagnostic("other-unit", message, node.span, hint)
    elif 0 < value < lowest:  # A threshold of 0 is a usual way to switch a rule off.
        message = f"`{fact.name}` is never as low as {f'{value:g} {fact.unit}'.strip()}"
        yield Diagnostic("other-unit", message, node.span, "Check the number and its unit.")


def never_is_recent(policy: Policy) -> Iterator[Diagnostic]:
    """Warn of a test for a recent obligation that also decides something for a candidate who has none.

    Without an obligation, `owed_since` is `never`, which is later than every date.
    """
    decisions = [
        policy.listed,
        *policy.center_offers.values(),
        policy.role("obligation_applies"),
        *policy.sort_terms,
    ]

    def decisions_if_not_owed(test: Term, outcome: Term) -> list[Term]:
        return list(map(terms.substitution(_NOT_OWED | {test: outcome}), decisions))

    for node, test in _recency_tests(policy):
        if decisions_if_not_owed(test, terms.YES) != decisions_if_not_owed(test, terms.NO):
            message = "this is also true for a candidate without an obligation"
            yield Diagnostic("never-is-recent", message, node.span, "Write `owed and …`.")


def _recency_tests(policy: Policy) -> Iterator[tuple[s.Binary, Term]]:
    """Yield the policy's own comparisons that have `owed_since` on their later side, each with its term."""
    definitions = [node for node in policy.definitions.in_force if not isinstance(node, s.Function)]
    for node in (node for definition in definitions for node in s.walk(definition)):
        if not (isinstance(node, s.Binary) and node.operator in ("<", "<=", ">", ">=")):
            continue
        if policy.definitions.is_own(node.span) and (test := term_of(node, policy)):
            later = term_of(node.right if "<" in node.operator else node.left, policy)
            if later and later.type == t.DATE and _OWED_SINCE in terms.parts(later):
                yield node, test


def window_in_tally(policy: Policy) -> Iterator[Diagnostic]:
    """Warn if a tally sets the time of a transplant against `today`, which there is the same moment."""
    for tally in policy.tallies:
        clauses = [(tally.syntax.value, [tally.value]), (tally.syntax.where, [tally.where])]
        for written, clause_terms in (*clauses, (tally.syntax.per, [*tally.per])):
            if written and any(map(_contrasts_now_with_now, terms.parts(*clause_terms))):
                yield Diagnostic(
                    "no-window",
                    "in a tally, `today` is the day of the transplant, so no transplant ever grows old",
                    written.span,
                    "To count only recent transplants, end the tally with `over 30 days`, for example. "
                    "For each calendar year, write `per offer.year`.",
                )


def time_since_offer(policy: Policy) -> Iterator[Diagnostic]:
    """Warn if a rule measures the time since the donor was reported, which in a simulation is always 0."""
    in_tallies = set(terms.parts(*(term for tally in policy.tallies for term in tally.terms)))
    contrasts = set(filter(_contrasts_now_with_now, terms.parts(*policy.all_terms))) - in_tallies
    for definition in policy.definitions.in_force if contrasts else ():
        for node in s.walk(definition):
            if isinstance(node, s.Binary) and term_of(node, policy) in contrasts:
                message = "`today` and `offer.date` are the same moment, as all offers are made at once"
                hint = "To measure how long a liver has been offered, use `offer.refusals`."
                yield Diagnostic("no-window", message, node.span, hint)


def _contrasts_now_with_now(term: Term) -> bool:
    if not (isinstance(term, Apply) and term.op in _CONTRASTS):
        return False
    left, right = term.arguments
    if _moves_with_now(left) and _moves_with_now(right):
        return True
    # An example is `round_down(…)` of `today` on one side, and the same of `offer.date` on the other.
    return left is not right and terms.at_the_offer(left) is terms.at_the_offer(right)


def _moves_with_now(term: Term) -> bool:
    """Return whether a term is arithmetic on the present moment, and on no other date that varies."""
    parts = terms.parts(term, inside=_is_arithmetic)
    operands = {part for part in parts if not (_is_arithmetic(part) or terms.is_fixed(part))}
    return bool(operands & _NOW) and all(operand.type != t.DATE for operand in operands - _NOW)


def _is_arithmetic(term: Term) -> bool:
    return isinstance(term, Apply) and term.op in _ARITHMETIC
