"""Resolves tallies, which are statistics of the transplants so far in a run."""

from functools import partial

from attrs import field, frozen

from elas_engine.columns import HOUR
from elasdsl.errors import choices_hint
from elasdsl.language import terms
from elasdsl.language import types as t
from elasdsl.language.diagnostics import policy_error
from elasdsl.language.operations import Op
from elasdsl.language.resolve import operators
from elasdsl.language.resolve.scope import Scope, TallyReadsItselfError, require_count
from elasdsl.language.syntax import nodes as s
from elasdsl.language.terms import Term

STATISTICS = ("count", "sum", "mean", "median", "min", "max")  # In the order of the engine's codes.
_YEAR = terms.read("offer.year")


@frozen
class Tally:
    """A statistic of `value` over the transplants that meet `where`, kept apart for each value of `per`."""

    name: str
    statistic: str
    value: Term
    where: Term
    per: tuple[Term, ...]  # This can hold a word or a condition, and `offer.year`.
    over: Term  # How far back it looks, which is a fixed time.
    syntax: s.Tally = field(eq=False)

    @property
    def terms(self) -> list[Term]:
        """Return the terms that are worked out for each transplant."""
        return [self.value, self.where, *self.per]

    @property
    def of_nothing(self) -> Term:
        """Return the tally's value before the first transplant."""
        return terms.constant(0 if self.statistic in ("count", "sum") else float("nan"), self.value.type)


def declare_tally(tally: s.Tally, scope: Scope) -> None:
    """Make a tally readable, as a term or, with `per`, as a function.

    Reading it works out only its types, since the tally may in turn read the rule that reads it.
    """
    name = tally.name.text
    scope.define(tally_key(tally), partial(_types, tally, scope))
    if tally.per is None:
        scope.define(name, lambda: terms.lookup(name, scope.definition(tally_key(tally), tally.span)[0]))
    else:
        scope.define_function(name, partial(_look_up, tally))


def resolve_tally(tally: s.Tally, scope: Scope) -> Tally:
    """Return a declared tally with all its parts resolved."""
    type_, _ = scope.definition(tally_key(tally), tally.span)
    value = _value(tally, scope)
    if value.type != type_:
        message = f"`{tally.name.text}` reads its own earlier values, so they must be plain numbers"
        hint = "Divide by a unit, as in `… / 1 day`."
        raise policy_error("unit", message, (tally.value or tally).span, hint)
    where = scope.term(tally.where, t.FLAG) if tally.where else terms.YES
    over = scope.term(tally.over, t.DURATION) if tally.over else terms.constant(terms.ENDLESS, t.DURATION)
    if tally.over and float(scope.fixed(tally.over, t.DURATION)) < HOUR:
        message = "a tally must cover at least 1 hour"
        raise policy_error("value", message, tally.over.span, "For example, write `over 1 year`.")
    per = tuple(map(scope.term, _parts_of_per(tally, scope)))
    return Tally(tally.name.text, tally.statistic.text, value, where, per, over, tally)


def tally_key(tally: s.Tally) -> str:
    """Return the name under which a scope keeps a tally's types."""
    return f"tally {tally.name.text}"


def _types(tally: s.Tally, scope: Scope) -> tuple[t.Type, dict[s.Expression, t.Type]]:
    """Return the type of a tally's value, and each part of its `per` with its type."""
    try:
        with scope.probing():
            type_ = _value(tally, scope).type
    except TallyReadsItselfError:
        type_ = t.NUMBER
    if tally.per is None:
        return type_, {}
    try:
        with scope.probing():
            per = {part: scope.term(part) for part in _parts_of_per(tally, scope)}
    except TallyReadsItselfError as circle:
        if circle.tally_keys[0] != tally_key(tally):
            raise  # The circle passes through another tally, which can break it.
        hint = "Use `where` to pick the transplants instead."
        message = "the `per` of a tally cannot depend on that tally"
        raise policy_error("cycle", message, tally.per.span, hint) from None
    for part, term in per.items():
        if not (term is _YEAR or term.type == t.FLAG or isinstance(term.type, t.Enumeration)):
            hint = "Use a word, such as `candidate.country`, a condition, or `offer.year`."
            message = f"a tally cannot be kept for each value of {term.type}"
            raise policy_error("type", message, part.span, hint)
    return type_, {part: term.type for part, term in per.items()}


def _parts_of_per(tally: s.Tally, scope: Scope) -> list[s.Expression]:
    """Return what a tally is kept for: one thing, or two as in `per candidate.center and offer.year`."""
    if isinstance(tally.per, s.Binary) and tally.per.operator == "and":
        sides = [tally.per.left, tally.per.right]
        if sum(isinstance(side, s.Name) and scope.term(side) is _YEAR for side in sides) == 1:
            return sides
    return [tally.per] if tally.per else []


def _value(tally: s.Tally, scope: Scope) -> Term:
    """Return the term that each transplant adds to the tally, after checking that it suits the statistic."""
    statistic = tally.statistic
    if statistic.text not in STATISTICS:
        hint = choices_hint(statistic.text, STATISTICS)
        raise policy_error("unknown-name", f"a tally cannot be a `{statistic.text}`", statistic.span, hint)
    if (statistic.text == "count") != (tally.value is None):
        hint = "Write `count of transplants where …`, or for example `median match_meld of transplants`."
        message = f"`{statistic.text}` {'takes no' if tally.value else 'needs a'} value"
        raise policy_error("arguments", message, (tally.value or statistic).span, hint)
    if tally.value is None:
        return terms.constant(1)
    value = scope.operand(tally.value)
    if value.term.type == t.FLAG:  # It counts as 1 or 0, so its mean is a share.
        return terms.apply(Op.MULTIPLY, t.NUMBER, value.term, terms.constant(1))
    if statistic.text in ("sum", "mean"):
        value.quantity()
    operators.ordered_type(value)
    return value.term


def _look_up(tally: s.Tally, caller: Scope, call: s.Call) -> Term:
    type_, per = caller.definition(tally_key(tally), call.span)
    require_count(call, [part.span.text for part in per])
    return terms.lookup(tally.name.text, type_, *map(caller.term, call.arguments, per.values()))
