"""Turns definitions into a Policy, with every name resolved and every type checked."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, TypeVar

from elas_engine.columns import DAY
from elasdsl.language import terms
from elasdsl.language import types as t
from elasdsl.language.diagnostics import ErrorCollector, policy_error
from elasdsl.language.facts import DURING_OFFERS
from elasdsl.language.loading.definitions import Definitions
from elasdsl.language.policy import Policy
from elasdsl.language.resolve.amendments import resolve_exceptions
from elasdsl.language.resolve.declarations import block_key, declare
from elasdsl.language.resolve.functions import CURVE, GRAFT_SURVIVAL, require_timeline
from elasdsl.language.resolve.grants import resolve_grant
from elasdsl.language.resolve.operators import Operand
from elasdsl.language.resolve.ranking import Block, Key, resolve_keys
from elasdsl.language.resolve.scope import Scope
from elasdsl.language.resolve.supply import resolve_supply
from elasdsl.language.resolve.tallies import resolve_tally
from elasdsl.language.roles import ROLES
from elasdsl.language.syntax import nodes as s
from elasdsl.language.terms import Constant, Lookup, Parameter, Term

N = TypeVar("N")
T = TypeVar("T")

_ROLES_ON_THE_LIST = ("high_urgency_tier", "combined_tier", "obligation_applies", "obligation_arises")
_TermsAt = tuple[s.Node, Sequence[Term]]  # Some terms, and the node at which to report an error in them.


def resolve(definitions: Definitions, parameters: Mapping[Term, Term] = {}) -> Policy:
    """Return the policy that the definitions describe, or raise a PolicyError with all of its errors.

    Each of `parameters` takes the place of the term of its name. Its value in the mapping is used wherever
    a fixed value is needed.
    """
    errors = ErrorCollector()
    scope, geography, columns, declared = declare(definitions, errors)
    scope.parameters = parameters
    for parameter in parameters:
        if isinstance(parameter, Parameter):
            scope.define(parameter.name, partial(terms.parameter, parameter.name, parameter.type))

    resolved: dict[str, Any] = {}
    for name, node in declared.items():
        with errors.caught():
            resolved[name] = scope.definition(name, node.span)
    with errors.caught():
        exceptions = resolve_exceptions(definitions, scope)
    blocks = {  # A block that has an error is left out.
        kind: tuple(resolved[key] for key in map(block_key, definitions.blocks(kind)) if key in resolved)
        for kind in s.RULE_KINDS.values()
    }
    rankings = _resolve_rankings(definitions, blocks, scope, errors)
    tallies = _resolve_each(definitions.of(s.Tally), resolve_tally, scope, errors)
    grants = _resolve_each(definitions.of(s.Grant), resolve_grant, scope, errors)
    supply = _resolve_each(definitions.of(s.Supply), resolve_supply, scope, errors)
    _check_complete(definitions, declared, errors)
    _check_roles(declared, resolved, errors)
    _check_process(definitions, scope, errors)
    errors.stop_if_any()

    named_terms = {name: term for name, term in resolved.items() if isinstance(term, Term)}
    policy = Policy(
        definitions=definitions,
        scope=scope,
        geography=geography,
        columns=tuple(columns),
        terms=named_terms,
        curve=resolved.get(CURVE),
        exceptions=exceptions,
        blocks=blocks,
        keys=rankings[""],
        rescue_keys=rankings.get("rescue", ()),
        tallies=tallies,
        grants=grants,
        supply=supply,
    )
    # No rule can read these, but an expectation can claim them.
    named_terms |= {f"offers.{kind}": members for kind, members in policy.center_offers.items()}
    _check_rescue(policy)
    return policy


def _resolve_each(
    nodes: Sequence[N], resolve_one: Callable[[N, Scope], T], scope: Scope, errors: ErrorCollector
) -> tuple[T, ...]:
    resolved = []
    for node in nodes:
        with errors.caught():
            resolved.append(resolve_one(node, scope))
    return tuple(resolved)


def _resolve_rankings(
    definitions: Definitions, blocks: Mapping[str, Sequence[Block]], scope: Scope, errors: ErrorCollector
) -> dict[str, tuple[Key, ...]]:
    """Return the keys of each ranking by its name, which is empty for the ordinary one."""
    rankings = {}
    for rank in definitions.of(s.Rank):
        name = rank.name
        with errors.caught():
            if name.text not in ("", "rescue"):
                hint = "Write `rank by …`, or `rank rescue by …`."
                raise policy_error("unknown-name", f"there is no ranking `{name.text}`", name.span, hint)
            rankings[name.text] = resolve_keys(rank.keys, blocks["tiers"], blocks["layers"], scope)
    return rankings


def _check_complete(definitions: Definitions, declared: Mapping[str, s.Node], errors: ErrorCollector) -> None:
    missing = [
        f"`let {name} = …`, {role.meaning}"
        for name, role in ROLES.items()
        if not role.default and name not in declared
    ]
    if not definitions.blocks("tiers"):
        missing.append("a `tiers` block")
    if all(rank.name.text for rank in definitions.of(s.Rank)):
        missing.append("`rank by …`")
    if missing:
        hint = f"Add {'; '.join(missing)}. Or build on another policy with `extends`."
        errors.report("incomplete", "this policy is not complete", definitions.header.span, hint)


def _check_roles(declared: Mapping[str, s.Node], resolved: Mapping[str, Any], errors: ErrorCollector) -> None:
    for name, role in ROLES.items():
        if name in resolved:
            with errors.caught():
                operand = Operand(resolved[name], declared[name].span)
                operand.of(role.type)
                if role.on_timeline:
                    require_timeline(operand)


def _check_process(definitions: Definitions, scope: Scope, errors: ErrorCollector) -> None:
    values = {let.name.text: let.value for let in definitions.of(s.Let)}
    checks = {"obligations.expire": _check_expiry, "rescue.nominations": _check_nominations}
    checks |= {"assumptions.acceptance_odds": _check_factor, "assumptions.failure_rate": _check_failure_rate}
    for name, check in checks.items():
        if name in values:
            with errors.caught():
                check(values[name], scope)


def _check_expiry(value: s.Expression, scope: Scope) -> None:
    if float(scope.fixed(value, t.DURATION)) < DAY:
        hint = "To switch obligations off, write `replace let obligation_applies = no`."
        raise policy_error("value", "an obligation lasts at least 1 day", value.span, hint)


def _check_nominations(value: s.Expression, scope: Scope) -> None:
    count = float(scope.fixed(value, t.NUMBER))
    if count < 1 or not count.is_integer():
        hint = "To leave out extended allocation, write `extended_to = no`."
        raise policy_error("value", "`nominations` must be a whole number, at least 1", value.span, hint)


def _check_factor(value: s.Expression, scope: Scope) -> None:
    factor = scope.at_present_values(scope.term(value, t.NUMBER))
    # A condition is a flag, so the numbers among these parts are the values that the factor can take.
    for part in terms.parts(factor, inside=terms.is_choice):
        if isinstance(part, Constant) and part.type == t.NUMBER and float(part.value) < 0:
            hint = "It multiplies: 1 changes nothing, 0.8 is a fifth lower, and 1.5 is half as much again."
            raise policy_error("value", "an assumption cannot be negative", value.span, hint)


def _check_failure_rate(value: s.Expression, scope: Scope) -> None:
    _check_factor(value, scope)
    parts = terms.parts(scope.term(value))
    if any(isinstance(part, Lookup) and part.name == GRAFT_SURVIVAL for part in parts):
        message = "`failure_rate` changes `graft_survival`, so it cannot depend on it"
        raise policy_error("cycle", message, value.span, "Use facts of the donor and the candidate.")


def _check_rescue(policy: Policy) -> None:
    """Raise an error if the match list depends on a fact that changes while its offers are made."""
    of_the_list = _terms_of_the_list(policy)
    of_rescue: list[_TermsAt] = [(key.syntax, key.ascending) for key in policy.rescue_keys]
    for name in DURING_OFFERS:
        # The rescue ranking may read `offer.rescue`, which no longer changes once that ranking is used.
        places = of_the_list if name == "offer.rescue" else of_the_list + of_rescue
        fact = terms.read(name)
        # One walk over all the terms visits their shared parts once. Only an error needs the place.
        if fact in terms.parts(*[term for _, place_terms in places for term in place_terms]):
            node = next(node for node, place_terms in places if fact in terms.parts(*place_terms))
            message = f"this depends on `{name}`, which is not known when the list is made"
            hint = "Only profiles and `amend rescue` can use it. To reorder the list, use `rank rescue by …`."
            raise policy_error("rescue-in-ranking", message, node.span, hint)


def _terms_of_the_list(policy: Policy) -> list[_TermsAt]:
    """Return the terms that are worked out when a match list is made."""
    places: list[_TermsAt] = [(key.syntax, key.ascending) for key in policy.keys]
    for kind in ("exclusions", "tiers", "layers", "offers"):
        for block in policy.blocks[kind]:
            places.append((block.syntax.name, [block.condition, *(rule.condition for rule in block.rules)]))
    for node in policy.definitions.in_force:
        if node.kind in ("let", "table") and node.name.text in _ROLES_ON_THE_LIST:
            places.append((node.name, [policy.terms[node.name.text]]))
    return places
