"""A pair is one donor and one candidate under a policy. It gives the value of any term for those two."""

from collections.abc import Callable, Iterable, Mapping
from datetime import datetime, timedelta
from math import inf

from attrs import field, frozen

from elasdsl.analysis.tables import figure
from elasdsl.language import terms
from elasdsl.language import types as t
from elasdsl.language.operations import Op
from elasdsl.language.policy import Policy
from elasdsl.language.resolve.ranking import Block, Rule
from elasdsl.language.syntax import nodes as s
from elasdsl.language.terms import Apply, Constant, Earlier, Read, Term, Value

ACTIVE = terms.negate(terms.equal(terms.read("candidate.status"), terms.constant("NT", t.STATUS)))
HIGH_URGENCY = terms.equal(terms.read("candidate.status"), terms.constant("HU", t.STATUS))
WHOLE_LIVER = terms.equal(terms.read("graft"), terms.constant("whole", t.GRAFT))

_EPOCH = datetime(1970, 1, 1)
_LAST_DATE = 2e14  # A date is in milliseconds since the epoch, and `datetime` ends in the year 9999.


@frozen
class KeyValue:
    """A pair has one such value for each key. Together they are its match code, by which a list is sorted."""

    key: s.Key  # This is a key of the ranking, or one after a layer's `then`.
    text: str
    order: float | None  # The smallest goes first. None means that the value is missing.


@frozen(eq=False)
class Pair:
    """A pair works out the terms of a policy from what is known of one donor and one candidate.

    `known` gives a constant for facts and clocks, and for any other term that is to be taken as given.
    """

    policy: Policy
    known: Mapping[Term, Term]
    _evaluate: Callable[[Term], Term] = field(init=False)

    @_evaluate.default
    def _substitution(self) -> Callable[[Term], Term]:
        return terms.substitution(self.known)

    def value(self, term: Term) -> Value | None:
        """Return the value of a term, or None if it is missing or depends on something unknown."""
        result = self._evaluate(term)
        return result.value if isinstance(result, Constant) and not terms.is_missing(result) else None

    def value_text(self, term: Term) -> str:
        """Return the value of a term as a policy would write it."""
        return format_value(self.value(term), term)

    def holds(self, condition: Term) -> bool:
        """Return whether a condition is true. One that is missing is not."""
        return self._evaluate(condition) is terms.YES

    @property
    def is_listed(self) -> bool:
        return self.holds(on_the_list(self.policy))

    def exclusion(self) -> Rule | None:
        """Return the first exclusion that applies, if any does."""
        blocks = [block for block in self.policy.blocks["exclusions"] if self.holds(block.condition)]
        return next((rule for block in blocks for rule in block.rules if self.holds(rule.condition)), None)

    def matching_block(self, blocks: Iterable[Block]) -> Block | None:
        """Return the first block whose condition holds, if any does."""
        return next((block for block in blocks if self.holds(block.condition)), None)

    def matching_rule(self, blocks: Iterable[Block]) -> Rule | None:
        """Return the first tier, layer or row that matches, in the first block that matches."""
        block = self.matching_block(blocks)
        if block is None:
            return None
        return next((rule for rule in block.rules if self.holds(rule.condition)), None)

    def match_code(self) -> list[KeyValue]:
        """Return the value of each key of the ranking. The keys of the pair's own layer follow `layer`."""
        code = []
        for key in self.policy.keys:
            sort_term, *layer_sort_terms = key.ascending
            code.append(self._key_value(key.syntax, sort_term))
            layer = self.matching_rule(self.policy.blocks["layers"]) if layer_sort_terms else None
            if layer:
                code += map(self._key_value, layer.syntax.then, layer_sort_terms)
        return code

    def _key_value(self, key: s.Key, sort_term: Term) -> KeyValue:
        order = self.value(sort_term)
        text = self.value_text(self.policy.scope.term(key.value))
        return KeyValue(key, text, None if order is None else float(order))

    def lacking(self, term: Term) -> list[Term]:
        """Return the chain from a term that has no value down to the part that is the cause."""
        chain = [term]
        while True:
            term = chain[-1]
            # The present values of its arguments do not matter to `earlier`.
            needed = () if isinstance(term, Earlier) else term.arguments
            if isinstance(term, Apply) and term.op == Op.SELECT:
                condition, then, otherwise = term.arguments
                needed = (condition, then if self.holds(condition) else otherwise)
            cause = next((part for part in needed if self.value(part) is None), None)
            if cause is None:
                return chain
            chain.append(cause)


def on_the_list(policy: Policy) -> Term:
    """Return the condition for being on the match list: active, and not excluded."""
    return terms.both(ACTIVE, policy.listed)


def in_urgent_tier(policy: Policy) -> Term:
    """Return the condition that an offer is made as to an HU or ACO candidate."""
    return terms.either(policy.role("high_urgency_tier"), policy.role("combined_tier"))


def first_difference(
    ours: Iterable[KeyValue], theirs: Iterable[KeyValue]
) -> tuple[KeyValue, KeyValue] | None:
    """Return the first values in which two match codes differ, or None if the candidates tie."""
    return next(((a, b) for a, b in zip(ours, theirs, strict=False) if a.order != b.order), None)


def unit_of(term: Term) -> str:
    """Return the unit in which the values of a term are shown."""
    return term.fact.unit if isinstance(term, Read) else t.USUAL_UNITS.get(term.type, "")


def format_value(value: Value | None, term: Term) -> str:
    """Return a value of a term as a policy would write it."""
    if value is None:
        return "missing"
    if isinstance(value, str):
        return f'"{value}"' if term.type == t.TEXT else value
    if term.type == t.FLAG:
        return "yes" if value else "no"
    if (term.type, value) in ((t.DATE, inf), (t.DURATION, terms.ENDLESS)):
        return "never"
    if term.type == t.DATE:
        date = _EPOCH + timedelta(milliseconds=max(0, min(value, _LAST_DATE)))
        return f"{date:%Y-%m-%d}"
    unit = unit_of(term)
    number = figure(value / t.UNITS[unit].size)
    return f"{number} {unit}" if unit.isalpha() else f"{number}{unit}"
