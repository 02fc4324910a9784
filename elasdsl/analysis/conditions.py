"""For which donors and candidates a condition holds.

Each real pair is one case: two centres, a value for each flag and word, and for each number the stretch
between the policy's thresholds in which it lies. If a term has a value for the pair, then that case is in the
term's set for that value. So an empty set proves that something never happens. The converse can fail, since
different formulas are taken to be independent.
"""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Sequence
from functools import partial, reduce
from itertools import pairwise
from math import floor, inf, nextafter

from attrs import frozen

from elasdsl.analysis.bounds import Bounds, bounds, is_whole
from elasdsl.analysis.diagram import ALL, EMPTY, Diagram, Set, TooComplexError
from elasdsl.analysis.pair import shown
from elasdsl.language import terms
from elasdsl.language import types as t
from elasdsl.language.operations import ARITHMETIC, Op
from elasdsl.language.policy import Policy
from elasdsl.language.resolve.geography import Center
from elasdsl.language.terms import Apply, Constant, Lookup, Read, Term, Value, constant, read

BUDGET = 1_000_000  # steps; the baseline takes about 3% of it
_MOST_CENTERS = 400
_MOST_VARIABLES = 1_000
_COMPARISONS = (Op.LESS, Op.AT_MOST, Op.EQUAL)
_OTHER = "(another)"  # a word that the policy does not mention
_PLACE_FACTS = {
    read(f"{who}.{name}"): (who, "code" if name == "center" else name)
    for who in ("offer", "candidate")
    for name in ("center", "country", "region", "party")
}

Option = tuple[Value, str]  # a value that stands for it, and how to say it


@frozen
class _Variable:
    number: int
    options: Sequence[Option]


class Conditions:
    """Raises TooComplexError, at any call, once its budget is spent."""

    def __init__(self, policy: Policy, budget: int = BUDGET) -> None:
        self.policy = policy
        self._centers = _centers(policy)
        if len(self._centers) > _MOST_CENTERS:
            raise TooComplexError
        self.sets = Diagram(len(self._centers) ** 2, budget)
        self._names = {term: name for name, term in reversed(list(policy.terms.items()))}
        self._variables: dict[Hashable, _Variable] = {}
        self._cases: dict[Term, dict[Value, Set]] = {}
        self._defined: dict[Term, Set] = {}
        self._choices: dict[Term, bool] = {}
        self._bounds: dict[Term, Bounds] = {}
        self._thresholds: dict[Term, set[float]] = defaultdict(set)
        self._texts: dict[Value, None] = {}
        for part in terms.parts(*policy.all_terms):
            self._note_constants(part)
        owes_itself = terms.both(read("owed"), terms.equal(read("offer.party"), read("candidate.party")))
        whole_remainder = terms.both(
            read("offer.remainder"), terms.equal(read("graft"), constant("whole", t.GRAFT))
        )
        self.possible = self.no(terms.either(owes_itself, whole_remainder))

    def yes(self, condition: Term) -> Set:
        return self.cases(condition).get(1, EMPTY)

    def no(self, condition: Term) -> Set:
        return self.cases(condition).get(0, EMPTY)

    def cases(self, term: Term) -> dict[Value, Set]:
        """Where a flag, a word or a choice of fixed numbers takes each value. In no set, it is missing."""
        if term not in self._cases:
            self._cases[term] = {value: where for value, where in self._split(term).items() if where}
        return self._cases[term]

    def defined(self, term: Term) -> Set:
        """Where working a term out meets no block that has no rule for the pair."""
        if term not in self._defined:
            where = EMPTY if terms.is_missing(term) else ALL
            if isinstance(term, Apply) and term.op == Op.SELECT:
                condition, then, otherwise = term.arguments
                taken = self.sets.both(self.yes(condition), self.defined(then))
                where = self.sets.either(taken, self.sets.both(self.no(condition), self.defined(otherwise)))
                where = self.sets.both(where, self.defined(condition))
            elif isinstance(term, Apply) and term.op != Op.KNOWN:
                for argument in term.arguments:
                    where = self.sets.both(where, self.defined(argument))
            self._defined[term] = where
        return self._defined[term]

    def example(self, where: Set) -> list[str]:
        """One way to be in a set, leaving out whatever makes no difference."""
        sets, (chosen, place) = self.sets, self.sets.example(where)
        facts = {
            variable.options[option][1]: sets.options(variable.number, [option], len(variable.options))
            for variable in self._variables.values()
            if (option := chosen.get(variable.number)) is not None
        }
        for who, index in zip(("offer", "candidate"), divmod(place, len(self._centers)), strict=True):
            center = self._centers[index]
            facts[f"{who}.center is {center.code} ({center.country})"] = self.cases(read(f"{who}.center"))[
                center.code
            ]
        outside = sets.both(self.possible, sets.complement(where))
        for text in list(facts):
            if not reduce(sets.both, [there for other, there in facts.items() if other != text], outside):
                del facts[text]
        return sorted(facts, key=lambda text: (not text.startswith(("offer", "donor", "graft")), text))

    def _note_constants(self, part: Term) -> None:
        if isinstance(part, Constant) and part.type == t.TEXT and not terms.is_missing(part):
            self._texts[part.value] = None
        if isinstance(part, Apply) and part.op in _COMPARISONS:
            for number, other in (part.arguments, part.arguments[::-1]):
                if (
                    isinstance(other, Constant)
                    and not isinstance(other.value, str)
                    and not terms.is_missing(other)
                ):
                    self._thresholds[number].add(other.value)

    def _is_choice(self, term: Term) -> bool:
        if term not in self._choices:
            few = isinstance(term, Constant) or term.type == t.FLAG or isinstance(term.type, t.Enumeration)
            selects = isinstance(term, Apply) and term.op == Op.SELECT
            self._choices[term] = few or (
                selects and self._is_choice(term.arguments[1]) and self._is_choice(term.arguments[2])
            )
        return self._choices[term]

    def _split(self, term: Term) -> dict[Value, Set]:
        if isinstance(term, Constant):
            return {} if terms.is_missing(term) else {term.value: ALL}
        if term in _PLACE_FACTS:
            return self._by_place(*_PLACE_FACTS[term])
        if not isinstance(term, Apply):
            return self._by_option(term, partial(self._values, term), lambda value: value)
        if term.op == Op.SELECT:
            condition, then, otherwise = term.arguments
            cases: dict[Value, Set] = defaultdict(int)
            for taken, branch in ((self.yes(condition), then), (self.no(condition), otherwise)):
                for value, where in self.cases(branch).items():
                    self.sets.spend(1)
                    cases[value] = self.sets.either(cases[value], self.sets.both(taken, where))
            return cases
        if term.op == Op.KNOWN:
            known = self.sets.both(self._free(term).get(1, EMPTY), self.defined(term.arguments[0]))
            return {1: known, 0: self.sets.complement(known)}
        return self._compare(term)

    def _compare(self, term: Apply) -> dict[Value, Set]:
        a, b = term.arguments
        holds = ARITHMETIC[term.op]
        if self._is_choice(a) and self._is_choice(b):
            return self._compare_choices(term)
        if isinstance(b, Constant):
            return self._by_option(a, partial(self._stretches, a), lambda value: holds(value, b.value))
        if isinstance(a, Constant):
            return self._by_option(b, partial(self._stretches, b), lambda value: holds(a.value, value))
        first, second = (b, a) if (b, a) in self._variables else (a, b)
        words = {-1: "is below", 0: "equals", 1: "is above"}
        options = [(sign, f"{self._name(first)} {word} {self._name(second)}") for sign, word in words.items()]
        return self._by_option(
            (first, second), lambda: options, lambda sign: holds(*(sign, 0)[:: 1 if first is a else -1])
        )

    def _compare_choices(self, term: Apply) -> dict[Value, Set]:
        sets, (left, right) = self.sets, [self.cases(side) for side in term.arguments]
        yes = EMPTY
        for x, here in left.items():
            sets.spend(1 if term.op == Op.EQUAL else len(right))
            for y in [x] if term.op == Op.EQUAL else [y for y in right if ARITHMETIC[term.op](x, y)]:
                together = sets.both(here, right.get(y, EMPTY))
                if together and x == _OTHER:  # two words that the policy does not mention may yet differ
                    together = sets.both(together, self._free(term)[1])
                yes = sets.either(yes, together)
        anything = sets.both(*[self._has_value(side) for side in term.arguments])
        return {1: yes, 0: sets.both(anything, sets.complement(yes))}

    def _has_value(self, term: Term) -> Set:
        where = EMPTY if isinstance(term, Apply) or terms.is_missing(term) else ALL
        for there in () if where else self.cases(term).values():
            where = self.sets.either(where, there)
        return where

    def _by_place(self, who: str, attribute: str) -> dict[Value, Set]:
        count = len(self._centers)
        row, column = (1 << count) - 1, sum(1 << index * count for index in range(count))
        bits: dict[Value, int] = defaultdict(int)
        for index, center in enumerate(self._centers):
            bits[getattr(center, attribute)] |= row << index * count if who == "offer" else column << index
        return {value: self.sets.places(where) for value, where in bits.items()}

    def _by_option(
        self, subject: Hashable, options: Callable[[], Sequence[Option]], outcome: Callable[[Value], Value]
    ) -> dict[Value, Set]:
        if subject not in self._variables:
            if len(self._variables) >= _MOST_VARIABLES:
                raise TooComplexError
            self._variables[subject] = _Variable(len(self._variables), options())
        variable, chosen = self._variables[subject], defaultdict(set)
        for index, (value, _) in enumerate(variable.options):
            chosen[outcome(value)].add(index)
        return {
            v: self.sets.options(variable.number, some, len(variable.options)) for v, some in chosen.items()
        }

    def _free(self, term: Apply) -> dict[Value, Set]:
        """A condition that may hold or not, whatever else does."""
        names = " and ".join(map(self._name, term.arguments))
        texts = ("is missing", "is known") if term.op == Op.KNOWN else ("differ", "are the same")
        options = [(value, f"{names} {text}") for value, text in enumerate(texts)]
        return self._by_option(("free", term), lambda: options, lambda value: value)

    def _values(self, term: Term) -> list[Option]:
        values: list[Value] = [0, 1] if term.type == t.FLAG else [*self.policy.scope.words.get(term.type, ())]
        if term.type == t.CENTER:
            values = [*(center.code for center in self._centers), _OTHER]
        if term.type == t.TEXT:
            values = [*{**self._texts, _OTHER: None}]
        return [(value, f"{self._name(term)} is {shown(value, term)}") for value in values or [_OTHER]]

    def _stretches(self, number: Term) -> list[Option]:
        """Each threshold, and each stretch between two, that the number can reach."""
        low, high = bounds(number, self._bounds)
        whole, name, options = is_whole(number), self._name(number), list[Option]()
        for start, end in pairwise([-inf, *sorted(self._thresholds[number] - {inf}), inf]):
            inside = (
                start
                if start == -inf
                else floor(start) + 1.0
                if whole and abs(start) < 2**52
                else nextafter(start, inf)
            )
            limits = [
                f"{side} {shown(at, number)}"
                for side, at in (("above", start), ("below", end))
                if abs(at) < inf
            ]
            if (inside < end or end == inf) and start < high and end > low:
                options.append((inside, f"{name} is {' and '.join(limits) or 'finite'}"))
            is_threshold = end in self._thresholds[number]
            if is_threshold and low <= end <= high and (not whole or end == inf or end.is_integer()):
                options.append((end, f"{name} is {shown(end, number)}"))
        return options or [(low, f"{name} is {low}")]

    def _name(self, term: Term) -> str:
        if isinstance(term, Read):
            return term.fact.name
        if isinstance(term, Lookup) and term not in self._names:
            return f"{term.name.removesuffix('(…)')}({', '.join(map(self._name, term.arguments))})"
        if isinstance(term, Constant) and term not in self._names:
            return shown(term.value, term)
        if term in self._names:
            return self._names[term]
        self.sets.spend(len(parts := list(terms.parts(term, inside=lambda part: part not in self._names))))
        names = [self._name(part) for part in parts if part in self._names or isinstance(part, Read)]
        return f"the formula in {', '.join(names[:3])}"


def _centers(policy: Policy) -> list[Center]:
    """Those listed, and two more for each country with a prefix: an unlisted centre, and another."""
    return [*policy.geography.centers.values(), *_unlisted(policy)] or [Center(*[_OTHER] * 5)]


def _unlisted(policy: Policy) -> Iterator[Center]:
    for country in policy.geography.countries:
        for prefix in country.prefixes[:1]:
            yield from (country.center(f"{prefix}…{number}") for number in (1, 2))
