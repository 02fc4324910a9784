"""One donor and one candidate under a policy: what its terms come to, given what is known of the two."""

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
from elasdsl.language.terms import Apply, Constant, Read, Term, Value

_EPOCH, _LAST = datetime(1970, 1, 1), 2e14  # dates are in milliseconds, and a calendar has an end
ACTIVE = terms.negate(terms.equal(terms.read("candidate.status"), terms.constant("NT", t.STATUS)))


@frozen
class Place:
    """One place of a match code."""

    key: s.Key  # of the ranking, or after a layer's `then`
    shown: str
    order: float | None  # the smallest goes first; None is missing


@frozen(eq=False)
class Pair:
    """`known` gives a constant for facts and clocks, and for any other term that is to be taken as given."""

    policy: Policy
    known: Mapping[Term, Term]
    _rewrite: Callable[[Term], Term] = field(init=False)

    @_rewrite.default
    def _substitution(self) -> Callable[[Term], Term]:
        return terms.substitution(self.known)

    def value(self, term: Term) -> Value | None:
        """None if it is missing, or rests on something that is not known."""
        result = self._rewrite(term)
        return result.value if isinstance(result, Constant) and result.value == result.value else None

    def shown(self, term: Term) -> str:
        return shown(self.value(term), term)

    def holds(self, condition: Term) -> bool:
        return self._rewrite(condition) is terms.YES

    @property
    def listed(self) -> Term:
        return terms.both(ACTIVE, self.policy.listed)

    def exclusion(self) -> Rule | None:
        """The first exclusion that fits."""
        blocks = [block for block in self.policy.blocks["exclusions"] if self.holds(block.condition)]
        return next((rule for block in blocks for rule in block.rules if self.holds(rule.condition)), None)

    def rule(self, blocks: Iterable[Block]) -> Rule | None:
        """The tier, layer or row that takes the pair: the first that fits, in the first block that fits."""
        block = next((block for block in blocks if self.holds(block.condition)), None)
        return next((rule for rule in block.rules if self.holds(rule.condition)), None) if block else None

    def match_code(self) -> list[Place]:
        """A place per key of the ranking. Those of the pair's own layer follow `layer`."""
        code = []
        for key in self.policy.keys:
            first, *of_layer = key.ascending
            layer = self.rule(self.policy.blocks["layers"]) if of_layer else None
            own_keys = zip(layer.syntax.then if layer else (), of_layer, strict=False)
            for syntax, term in [(key.syntax, first), *own_keys]:
                order = self.value(term)
                shown_ = self.shown(self.policy.scope.term(syntax.value))
                code.append(Place(syntax, shown_, None if order is None else float(order)))
        return code

    def lacking(self, term: Term) -> list[Term]:
        """From a term with no value down to the part that makes it so."""
        trail = [term]
        while True:
            parts = term.arguments
            if isinstance(term, Apply) and term.op == Op.SELECT:
                parts = (parts[0], parts[1 if self.holds(parts[0]) else 2])
            cause = next((part for part in parts if self.value(part) is None), None)
            if cause is None:
                return trail
            trail.append(term := cause)


def deciding(a: Iterable[Place], b: Iterable[Place]) -> tuple[Place, Place] | None:
    """The first place at which two match codes differ."""
    return next(((x, y) for x, y in zip(a, b, strict=False) if x.order != y.order), None)


def unit_of(term: Term) -> str:
    """The unit in which a term's values are shown."""
    return term.fact.unit if isinstance(term, Read) else t.USUAL_UNITS.get(term.type, "")


def shown(value: Value | None, term: Term) -> str:
    """A value of a term, as a policy would write it."""
    if value is None or isinstance(value, str):
        return "missing" if value is None else f'"{value}"' if term.type == t.TEXT else value
    if term.type == t.FLAG:
        return "yes" if value else "no"
    if term.type == t.DATE:
        return (
            "never"
            if value == inf
            else f"{_EPOCH + timedelta(milliseconds=max(0, min(value, _LAST))):%Y-%m-%d}"
        )
    if term.type == t.DURATION and value == terms.ENDLESS:
        return "never"
    unit = unit_of(term)
    return f"{figure(value / t.UNITS[unit].size)}{' ' * unit.isalpha()}{unit}"
