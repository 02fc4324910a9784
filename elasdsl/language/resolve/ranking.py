"""Resolves blocks of rules and sort keys into terms."""

from collections.abc import Callable, Iterable, Sequence
from itertools import count
from math import nan

from attrs import frozen

from elasdsl.language import terms
from elasdsl.language import types as t
from elasdsl.language.diagnostics import ErrorCollector, policy_error
from elasdsl.language.operations import Op
from elasdsl.language.resolve import operators
from elasdsl.language.resolve.geography import NONE
from elasdsl.language.resolve.operators import Operand
from elasdsl.language.resolve.scope import Scope
from elasdsl.language.syntax import nodes as s
from elasdsl.language.terms import Term, constant

INDIVIDUAL_OFFER = "recipient"  # The kind of an offer that goes to one candidate, and not to a centre.

# These are the orders that suit each type, with -1 for those that put the largest value first.
_ANY_QUANTITY = {"highest": -1, "lowest": 1}
_ORDERS: dict[t.Type, dict[str, int]] = {
    t.DURATION: {"longest": -1, "shortest": 1},
    t.DATE: {"newest": -1, "oldest": 1, "latest": -1, "earliest": 1},
    t.FLAG: {"first": -1, "last": 1},
}


@frozen
class Rule:
    name: str
    condition: Term
    then: tuple[Term, ...]  # A table's value, or a layer's sort keys with the smallest first.
    syntax: s.Rule


@frozen
class Block:
    name: str
    condition: Term  # This includes the test of the tiers after `for`.
    rules: tuple[Rule, ...]
    syntax: s.Block
    tiers: tuple[str, ...]  # The tiers after `for`, and those that are like them.


@frozen
class Key:
    """One key of `rank by`. `layer` brings its layers' own keys along, so there can be several terms."""

    ascending: tuple[Term, ...]
    syntax: s.Key


def resolve_block(block: s.Block, scope: Scope) -> Block:
    """Return the resolved block, or raise the errors of all its rules together."""
    errors, rules = ErrorCollector(), []
    with errors.caught():
        condition = _block_condition(block, scope)
    first: dict[str, s.Rule] = {}
    for rule in block.rules:
        earlier = first.setdefault(rule.name.text, rule)
        if earlier is not rule:
            message = f"`{block.name.text}` already has a rule `{rule.name.text}`"
            errors.report_twice(message, rule.name.span, earlier.name.span, "Choose another name.")
        if "." in rule.name.text or (rule.name.text, block.kind) == (NONE, "layers"):
            message = f"a rule cannot be called `{rule.name.text}`"
            errors.report("duplicate", message, rule.name.span, "Choose another name, without a dot.")
        when = terms.YES
        with errors.caught():
            when = scope.term(rule.condition, t.FLAG) if rule.condition else terms.YES
        with errors.caught():
            rules.append(Rule(rule.name.text, when, _then(block, rule, scope), rule))
    errors.stop_if_any()
    if not rules and block.kind not in ("exclusions", "offers"):
        message = f"`{block.name.text}` has no rules"
        raise policy_error("incomplete", message, block.name.span, "Add one, or remove it.")
    tiers = dict.fromkeys(word for name in block.tiers for word in scope.family(t.TIER, name.text))
    return Block(block.name.text, condition, tuple(rules), block, tuple(tiers))


def _block_condition(block: s.Block, scope: Scope) -> Term:
    when = scope.term(block.condition, t.FLAG) if block.condition else terms.YES
    if block.kind == "layers" and not block.tiers:
        hint = f"Name the tiers, as in `layers {block.name.text} for elective`."
        raise policy_error("incomplete", "layers must say which tiers they divide", block.name.span, hint)
    if not block.tiers:
        return when
    tier = scope.definition("tier", block.tiers[0].span)
    named = [scope.equal(Operand(tier, block.span), name) for name in scope.operands(block.tiers, t.TIER)]
    return terms.both(terms.either(*named), when)


def _then(block: s.Block, rule: s.Rule, scope: Scope) -> tuple[Term, ...]:
    if block.kind == "layers":
        return tuple(_ascending(key, scope) for key in rule.then)
    if block.kind != "table":
        if rule.then:
            hint = "Only a layer or a row of a table has `then`."
            raise policy_error("syntax", "this rule cannot have a `then`", rule.then[0].span, hint)
        return ()
    if len(rule.then) != 1 or rule.then[0].order:
        message = "a row of a table gives one value"
        raise policy_error("incomplete", message, rule.span, "End it with `then` and the value.")
    return (scope.term(rule.then[0].value),)


def _ascending(key: s.Key, scope: Scope) -> Term:
    """Return a term whose smallest value goes first, after checking that the order suits the key's type."""
    operand = scope.operand(key.value)
    type_ = operand.term.type
    fitting = (_ANY_QUANTITY if isinstance(type_, t.Number) else {}) | _ORDERS.get(type_, {})
    if key.order not in fitting:
        forms = [f"`… {word}`" if type_ == t.FLAG else f"`{word} …`" for word in fitting]
        hint = f"Write {' or '.join(forms)}." if forms else "Compare it with something, and put that `first`."
        if not key.order:
            raise policy_error("type", "this key does not say what goes first", key.span, hint)
        raise policy_error("type", f"{type_} cannot be sorted by `{key.order}`", key.span, hint)
    return terms.arithmetic(Op.MULTIPLY, constant(fitting[key.order]), operand.term)


def _first_rule(blocks: Sequence[Block], value: Callable[[Rule], Term], unmatched: Term) -> Term:
    """Return a term for the value of the first rule that matches, in the first block that matches.

    It is missing if no rule of that block matches, and `unmatched` if no block does.
    """
    missing = constant(nan, unmatched.type)
    cases = [
        (block.condition, terms.first_match([(rule.condition, value(rule)) for rule in block.rules], missing))
        for block in blocks
    ]
    return terms.first_match(cases, unmatched)


def table_value(table: Block) -> Term:
    type_ = operators.common_type(*[Operand(rule.then[0], rule.syntax.then[0].span) for rule in table.rules])
    return _first_rule([table], lambda rule: rule.then[0], constant(nan, type_))


def tier_name(tiers: Sequence[Block]) -> Term:
    return _first_rule(tiers, lambda rule: constant(rule.name, t.TIER), constant(nan, t.TIER))


def layer_name(layers: Sequence[Block], tier: Term) -> Term:
    return _first_layer(layers, tier, lambda rule: constant(rule.name, t.LAYER), constant(NONE, t.LAYER))


def _first_layer(layers: Sequence[Block], tier: Term, value: Callable[[Rule], Term], undivided: Term) -> Term:
    """Return a term for the value of the first layer that matches.

    It is `undivided` in a tier that has no layers. In any other tier, it is missing if no layer matches.
    """
    names = dict.fromkeys(name for block in layers for name in block.tiers)
    divided = terms.either(*[terms.equal(tier, constant(name, t.TIER)) for name in names])
    return _first_rule(layers, value, terms.select(divided, constant(nan, undivided.type), undivided))


def resolve_keys(
    keys: Iterable[s.Key], tiers: Sequence[Block], layers: Sequence[Block], scope: Scope
) -> tuple[Key, ...]:
    """Return the keys of a ranking. `tier` and `layer` sort by the position of the rule that matches."""
    errors, resolved = ErrorCollector(), []
    for key in keys:
        with errors.caught():
            name = key.value.text if isinstance(key.value, s.Name) and not key.order else None
            if name == "tier":
                ascending = [_first_rule(tiers, _numbering(), constant(nan))]
            elif name == "layer":
                ascending = _layer_keys(layers, scope.definition("tier", key.span))
            else:
                ascending = [_ascending(key, scope)]
            resolved.append(Key(tuple(ascending), key))
    errors.stop_if_any()
    return tuple(resolved)


def _numbering() -> Callable[[Rule], Term]:
    """Return a function that gives 0 for the first rule that it is called with, 1 for the next, and so on."""
    positions = count()
    return lambda _: constant(next(positions))


def _layer_keys(layers: Sequence[Block], tier: Term) -> list[Term]:
    """Return the terms behind the key `layer`: the layer's position, and then each of its own keys."""
    zero = constant(0)

    def own_key(index: int) -> Term:
        return _first_layer(
            layers, tier, lambda rule: rule.then[index] if index < len(rule.then) else zero, zero
        )

    most = max((len(rule.then) for block in layers for rule in block.rules), default=0)
    return [_first_layer(layers, tier, _numbering(), zero), *map(own_key, range(most))]


def any_rule(blocks: Iterable[Block], name: str | None = None) -> Term:
    """Return the condition that any rule of the blocks matches, or any rule with this name."""
    in_each_block = []
    for block in blocks:
        conditions = [rule.condition for rule in block.rules if name is None or rule.name == name]
        in_each_block.append(terms.both(block.condition, terms.either(*conditions)))
    return terms.either(*in_each_block)
