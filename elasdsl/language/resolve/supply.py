"""Resolves `supply`, which gives a simulation more donors or fewer."""

from math import inf

from attrs import field, frozen

from elasdsl.language import limits, terms
from elasdsl.language import types as t
from elasdsl.language.diagnostics import ErrorCollector, policy_error
from elasdsl.language.facts import Fact, Stage
from elasdsl.language.loading.definitions import settings_by_name
from elasdsl.language.ranges import POSSIBLE_RANGES
from elasdsl.language.resolve.scope import Scope
from elasdsl.language.syntax import nodes as s
from elasdsl.language.terms import Constant, Lookup, Term


@frozen
class Supply:
    """A change in the number of donors. Its terms hold the present values of any parameters."""

    share: Term  # This is 100% for a donor whom it does not select.
    added: tuple[tuple[Fact, float], ...]  # How an added donor differs from the one who is repeated.
    syntax: s.Supply = field(eq=False)


def resolve_supply(supply: s.Supply, scope: Scope) -> Supply:
    share = _of_the_donor(supply.share, t.PERCENT, scope)
    if isinstance(share, Constant) and not 0 <= float(share.value) <= limits.SUPPLY:
        message = f"a supply must lie between 0% and {limits.SUPPLY:,}%"
        raise policy_error("value", message, supply.share.span, "100% is the donors as recorded.")
    if supply.settings and isinstance(share, Constant) and float(share.value) < 100:
        hint = "The braces describe the donors who are added. For 20% more donors, write 120%."
        raise policy_error("value", "this supply adds no donors", supply.share.span, hint)
    where = _of_the_donor(supply.where, t.FLAG, scope) if supply.where else terms.YES
    facts = {
        name: fact
        for fact in scope.facts.values()
        if fact.table == "donors" and (fact.type == t.FLAG or isinstance(fact.type, t.Number))
        for name in (fact.name.removeprefix("donor."), fact.name)
    }
    errors, added = ErrorCollector(), []
    for name, setting in settings_by_name(supply.settings, facts, "an added donor").items():
        with errors.caught():
            added.append((facts[name], _possible_value(setting.value, facts[name], scope)))
    errors.stop_if_any()
    return Supply(terms.select(where, share, terms.constant(100, t.PERCENT)), tuple(added), supply)


def _possible_value(expression: s.Expression, fact: Fact, scope: Scope) -> float:
    """Return a fixed value for a fact of an added donor. Raise an error if no donor can have it."""
    value = float(scope.fixed(expression, fact.type))
    unit = t.UNITS[fact.unit]
    low, high = POSSIBLE_RANGES.get(fact.column, (-inf, inf))
    if not unit.in_base_units(low) <= value <= unit.in_base_units(high):
        message = f"no donor can have {value / unit.size:g} {fact.unit} as `{fact.name}`"
        hint = f"As in donors.csv, it must lie between {low:g} and {high:g} {fact.unit}."
        raise policy_error("value", message, expression.span, hint)
    return value


def _of_the_donor(expression: s.Expression, wanted: t.Type, scope: Scope) -> Term:
    """Return the term for an expression that must depend on the donor alone."""
    term = scope.at_present_values(terms.at_the_offer(scope.term(expression, wanted)))
    if term.stage not in Stage.OFFER or any(isinstance(part, Lookup) for part in terms.parts(term)):
        hint = "The donors are chosen before a run starts. Use facts of the donor, such as `donor.country`."
        raise policy_error("value", "a supply can depend only on the donor", expression.span, hint)
    return term
