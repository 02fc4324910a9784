"""A condition becomes the set of donor-candidate pairs for which it holds.

Each real pair is one case: two centres, a value for each flag and word, and for each number the interval
between the policy's thresholds in which it lies. If a term has a value for the pair, then that case is in the
term's set for that value. So an empty set proves that something never happens. The converse can fail, since
different formulas are taken to be independent.

Every result is kept for its term, so the work grows with the number of terms, however often each is used.
"""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from functools import cached_property, partial, reduce
from itertools import pairwise
from math import floor, inf, nextafter
from typing import TypeVar

from attrs import frozen

from elasdsl.analysis.evaluation.pair import ACTIVE, WHOLE_LIVER, format_value
from elasdsl.analysis.reasoning.bounds import Bounds, bounds, is_whole
from elasdsl.analysis.reasoning.diagram import ALL, EMPTY, CaseSet, DecisionDiagram, TooComplexError
from elasdsl.language import terms
from elasdsl.language import types as t
from elasdsl.language.operations import ARITHMETIC, Op
from elasdsl.language.policy import Policy
from elasdsl.language.resolve.geography import Center
from elasdsl.language.resolve.ranking import Block, Rule
from elasdsl.language.terms import Apply, Constant, Lookup, Read, Term, Value, read

BUDGET = 1_000_000  # The baseline takes about 3% of these steps.
_MOST_CENTERS = 400
_MOST_VARIABLES = 1_000
_COMPARISONS = (Op.LESS, Op.AT_MOST, Op.EQUAL)
_OTHER = "(another)"  # This stands for every word that the policy does not mention.
# For each fact that follows from a centre: whose centre it is, and the attribute of `Center` that gives it.
_LOCATION_FACTS = {
    read(f"{owner}.{name}"): (owner, "code" if name == "center" else name)
    for owner in ("offer", "candidate")
    for name in ("center", "country", "region", "party")
}

Option = tuple[Value, str]  # An option of a variable has a typical value, and a description.
CasesByValue = dict[Value, CaseSet]
R = TypeVar("R", Block, Rule)


@frozen
class _DiagramVariable:
    number: int
    options: Sequence[Option]


class Conditions:
    """The conditions of one policy are turned into sets of cases on demand.

    Any call can raise TooComplexError, once the budget is used up. To ask about the terms of another policy
    too, give them as `other_terms`, so that the cases are fine enough to tell their thresholds apart.
    """

    def __init__(self, policy: Policy, other_terms: Sequence[Term] = (), budget: int = BUDGET) -> None:
        self.policy = policy
        self._centers = _possible_centers(policy)
        if len(self._centers) > _MOST_CENTERS:
            raise TooComplexError
        self.sets = DecisionDiagram(len(self._centers) ** 2, budget)
        # A term with several names goes by the first.
        self._names = {term: name for name, term in reversed(list(policy.terms.items()))}
        self._variables: dict[Hashable, _DiagramVariable] = {}
        self._cases: dict[Term, CasesByValue] = {}
        self._defined: dict[Term, CaseSet] = {}
        self._few_values: dict[Term, bool] = {}
        self._bounds: dict[Term, Bounds] = {}
        self._thresholds: dict[Term, set[float]] = defaultdict(set)
        self._texts: dict[Value, None] = {}  # The keys form a set that keeps its order.
        for part in terms.parts(*policy.all_terms, *other_terms):
            self._note_constants(part)

        owes_itself = terms.both(read("owed"), terms.equal(read("offer.party"), read("candidate.party")))
        whole_remainder = terms.both(read("offer.remainder"), WHOLE_LIVER)
        # These are the cases that a run can meet.
        self.possible = self.no(terms.either(owes_itself, whole_remainder))

    @cached_property
    def active(self) -> CaseSet:
        return self.narrow(self.possible, ACTIVE)

    @cached_property
    def listed(self) -> CaseSet:
        """Return the cases in which the candidate is on the match list."""
        return self.narrow(self.active, self.policy.listed)

    def yes(self, condition: Term) -> CaseSet:
        """Return the cases in which a condition holds."""
        return self.cases(condition).get(1, EMPTY)

    def no(self, condition: Term) -> CaseSet:
        """Return the cases in which a condition is false, which leaves out those in which it is missing."""
        return self.cases(condition).get(0, EMPTY)

    def narrow(self, cases: CaseSet, *conditions: Term) -> CaseSet:
        """Return those of the given cases in which all the conditions hold."""
        return reduce(self.sets.both, map(self.yes, conditions), cases)

    def among(self, term: Term, values: Iterable[Value]) -> CaseSet:
        """Return the cases in which a term has one of these values."""
        return self.sets.union(self.cases(term).get(value, EMPTY) for value in values)

    def first_matches(self, rules: Sequence[R], cases: CaseSet) -> Iterator[tuple[R | None, CaseSet]]:
        """Yield each block or rule with the cases that it is the first to match, then None with the rest."""
        for rule in rules:
            yield rule, self.narrow(cases, rule.condition)
            cases = self.sets.both(cases, self.no(rule.condition))
        yield None, cases

    def cases(self, term: Term) -> CasesByValue:
        """Return the cases in which a flag, a word or a choice of fixed numbers takes each of its values.

        The term is missing in a case that is in none of the sets.
        """
        if term not in self._cases:
            self._cases[term] = {value: cases for value, cases in self._split(term).items() if cases}
        return self._cases[term]

    def defined(self, term: Term) -> CaseSet:
        """Return the cases in which working out a term meets no block that lacks a rule for the pair."""
        if term not in self._defined:
            sets = self.sets
            cases = EMPTY if terms.is_missing(term) else ALL
            if isinstance(term, Apply) and term.op == Op.SELECT:
                condition, then, otherwise = term.arguments
                by_then = sets.both(self.yes(condition), self.defined(then))
                by_otherwise = sets.both(self.no(condition), self.defined(otherwise))
                cases = sets.both(sets.either(by_then, by_otherwise), self.defined(condition))
            elif isinstance(term, Apply) and term.op != Op.KNOWN:
                for argument in term.arguments:
                    cases = sets.both(cases, self.defined(argument))
            self._defined[term] = cases
        return self._defined[term]

    def example(self, cases: CaseSet) -> tuple[str, ...]:
        """Return the lines of an example: statements that put a pair in a set, each of which is needed."""
        sets = self.sets
        chosen, location = sets.example(cases)
        statements: dict[str, CaseSet] = {}
        for variable in self._variables.values():
            if variable.number in chosen:
                option = chosen[variable.number]
                _, text = variable.options[option]
                statements[text] = sets.with_options(variable.number, [option], len(variable.options))
        for owner, index in zip(("offer", "candidate"), divmod(location, len(self._centers)), strict=True):
            center = self._centers[index]
            text = f"{owner}.center is {center.code} ({center.country})"
            statements[text] = self.cases(read(f"{owner}.center"))[center.code]

        outside = sets.without(self.possible, cases)
        for text in list(statements):
            others = [holding for other, holding in statements.items() if other != text]
            if reduce(sets.both, others, outside) == EMPTY:
                del statements[text]
        lines = sorted(statements, key=lambda text: (not text.startswith(("offer", "donor", "graft")), text))
        return ("for example when", *(f"  {line}" for line in lines)) if lines else ()

    def _note_constants(self, part: Term) -> None:
        """Record a text, or the threshold with which a number is compared."""
        if isinstance(part, Constant) and part.type == t.TEXT and not terms.is_missing(part):
            self._texts[part.value] = None
        if isinstance(part, Apply) and part.op in _COMPARISONS:
            left, right = part.arguments
            for number, threshold in ((left, right), (right, left)):
                if not isinstance(threshold, Constant) or terms.is_missing(threshold):
                    continue
                if not isinstance(threshold.value, str):
                    self._thresholds[number].add(threshold.value)

    def _has_few_values(self, term: Term) -> bool:
        """Return whether a term is a constant, a flag, a word, or a choice between such terms."""
        if term not in self._few_values:
            few = isinstance(term, Constant) or term.type == t.FLAG or isinstance(term.type, t.Enumeration)
            if not few and isinstance(term, Apply) and term.op == Op.SELECT:
                _, then, otherwise = term.arguments
                few = self._has_few_values(then) and self._has_few_values(otherwise)
            self._few_values[term] = few
        return self._few_values[term]

    # The methods below split all cases by the value of a term.

    def _split(self, term: Term) -> CasesByValue:
        if isinstance(term, Constant):
            return {} if terms.is_missing(term) else {term.value: ALL}
        if term in _LOCATION_FACTS:
            return self._split_by_location(*_LOCATION_FACTS[term])
        if not isinstance(term, Apply):
            return self._split_by_variable(term, partial(self._value_options, term))
        sets = self.sets
        if term.op == Op.SELECT:
            condition, then, otherwise = term.arguments
            by_value: CasesByValue = {}
            for taken, branch in ((self.yes(condition), then), (self.no(condition), otherwise)):
                for value, cases in self.cases(branch).items():
                    sets.spend(1)
                    by_value[value] = sets.either(by_value.get(value, EMPTY), sets.both(taken, cases))
            return by_value
        if term.op == Op.KNOWN:
            known = sets.both(self._independent_condition(term), self.defined(term.arguments[0]))
            return {1: known, 0: sets.complement(known)}
        return self._split_comparison(term)

    def _split_comparison(self, comparison: Apply) -> CasesByValue:
        left, right = comparison.arguments
        compare = ARITHMETIC[comparison.op]
        if self._has_few_values(left) and self._has_few_values(right):
            return self._split_value_by_value(comparison)
        if isinstance(right, Constant):
            intervals = partial(self._interval_options, left)
            return self._split_by_variable(left, intervals, lambda value: compare(value, right.value))
        if isinstance(left, Constant):
            intervals = partial(self._interval_options, right)
            return self._split_by_variable(right, intervals, lambda value: compare(left.value, value))

        # Two numbers share one variable, the sign of their difference, whichever is written first.
        first, second = (right, left) if (right, left) in self._variables else (left, right)
        verbs = {-1: "is below", 0: "equals", 1: "is above"}
        options = [(sign, f"{self._name(first)} {verb} {self._name(second)}") for sign, verb in verbs.items()]

        def outcome(sign: Value) -> Value:
            return compare(sign, 0) if first is left else compare(0, sign)

        return self._split_by_variable((first, second), lambda: options, outcome)

    def _split_value_by_value(self, comparison: Apply) -> CasesByValue:
        """Return the cases of a comparison between two terms that each have few values."""
        sets = self.sets
        left, right = comparison.arguments
        left_cases, right_cases = self.cases(left), self.cases(right)
        holding = EMPTY
        for left_value, cases in left_cases.items():
            if comparison.op == Op.EQUAL:
                sets.spend(1)
                matching = [left_value]
            else:
                sets.spend(len(right_cases))
                matching = [value for value in right_cases if ARITHMETIC[comparison.op](left_value, value)]
            for right_value in matching:
                together = sets.both(cases, right_cases.get(right_value, EMPTY))
                if together and left_value == _OTHER:
                    # Two words that the policy does not mention may still differ.
                    together = sets.both(together, self._independent_condition(comparison))
                holding = sets.either(holding, together)
        comparable = sets.both(self._has_value(left), self._has_value(right))
        return {1: holding, 0: sets.without(comparable, holding)}

    def _has_value(self, term: Term) -> CaseSet:
        if isinstance(term, Apply) or terms.is_missing(term):
            return self.sets.union(self.cases(term).values())
        return ALL

    def _split_by_location(self, owner: str, attribute: str) -> CasesByValue:
        # The locations form a square, with a row for each offering centre and a column for each candidate's.
        size = len(self._centers)
        first_row = (1 << size) - 1
        first_column = sum(1 << (row * size) for row in range(size))
        bits_by_value: dict[Value, int] = defaultdict(int)
        for index, center in enumerate(self._centers):
            bits = first_row << (index * size) if owner == "offer" else first_column << index
            bits_by_value[getattr(center, attribute)] |= bits
        return {value: self.sets.at_locations(bits) for value, bits in bits_by_value.items()}

    def _split_by_variable(
        self,
        subject: Hashable,
        make_options: Callable[[], Sequence[Option]],
        outcome: Callable[[Value], Value] = lambda value: value,
    ) -> CasesByValue:
        """Return the cases by the outcome for each option of a subject's variable, which is made if new."""
        if subject not in self._variables:
            if len(self._variables) >= _MOST_VARIABLES:
                raise TooComplexError
            self._variables[subject] = _DiagramVariable(len(self._variables), make_options())
        variable = self._variables[subject]
        options_by_outcome = defaultdict(set)
        for index, (value, _) in enumerate(variable.options):
            options_by_outcome[outcome(value)].add(index)
        return {
            value: self.sets.with_options(variable.number, chosen, len(variable.options))
            for value, chosen in options_by_outcome.items()
        }

    def _independent_condition(self, term: Apply) -> CaseSet:
        """Return the cases in which a test holds, taking it to be independent of everything else."""
        names = " and ".join(map(self._name, term.arguments))
        no, yes = ("is missing", "is known") if term.op == Op.KNOWN else ("differ", "are the same")
        options = [(0, f"{names} {no}"), (1, f"{names} {yes}")]
        return self._split_by_variable(("independent", term), lambda: options)[1]

    # The methods below give the options of a variable.

    def _value_options(self, term: Term) -> list[Option]:
        values: list[Value]
        if term.type == t.FLAG:
            values = [0, 1]
        elif term.type == t.CENTER:
            values = [*(center.code for center in self._centers), _OTHER]
        elif term.type == t.TEXT:
            values = list(self._texts | {_OTHER: None})
        else:
            values = list(self.policy.scope.words.get(term.type) or [_OTHER])
        return [(value, f"{self._name(term)} is {format_value(value, term)}") for value in values]

    def _interval_options(self, number: Term) -> list[Option]:
        """Return an option for each threshold, and each interval between two, that a number can reach."""
        low, high = bounds(number, self._bounds)
        whole = is_whole(number)
        name = self._name(number)
        thresholds = self._thresholds[number]
        options: list[Option] = []
        for start, end in pairwise([-inf, *sorted(thresholds - {inf}), inf]):
            inside = _first_value_above(start, whole)
            if (inside < end or end == inf) and start < high and end > low:
                options.append((inside, f"{name} is {_describe_interval(start, end, number)}"))
            if end in thresholds and low <= end <= high and (not whole or end == inf or end.is_integer()):
                options.append((end, f"{name} is {format_value(end, number)}"))
        return options or [(low, f"{name} is {low}")]

    def _name(self, term: Term) -> str:
        """Return what to call a term in an example."""
        if isinstance(term, Read):
            return term.fact.name
        if term in self._names:
            return self._names[term]
        if isinstance(term, Lookup):
            return f"{term.name.removesuffix('(…)')}({', '.join(map(self._name, term.arguments))})"
        if isinstance(term, Constant):
            return format_value(term.value, term)
        parts = list(terms.parts(term, inside=lambda part: part not in self._names))
        self.sets.spend(len(parts))
        names = [self._name(part) for part in parts if part in self._names or isinstance(part, Read)]
        return f"the formula in {', '.join(names[:3])}"


def _first_value_above(start: float, whole: bool) -> float:
    if start == -inf:
        return start
    if whole and abs(start) < 2**52:  # Every larger float is a whole number.
        return floor(start) + 1.0
    return nextafter(start, inf)


def _describe_interval(start: float, end: float, number: Term) -> str:
    sides = (("above", start), ("below", end))
    limits = [f"{side} {format_value(limit, number)}" for side, limit in sides if abs(limit) < inf]
    return " and ".join(limits) or "finite"


def _possible_centers(policy: Policy) -> list[Center]:
    """Return the listed centres, and two unlisted ones for each country that has a prefix.

    Two are needed because the donor and the candidate can be at different unlisted centres.
    """
    centers = list(policy.geography.centers.values())
    for country in policy.geography.countries:
        if country.prefixes:
            centers += [country.center(f"{country.prefixes[0]}…{number}") for number in (1, 2)]
    return centers or [Center(*[_OTHER] * 5)]
