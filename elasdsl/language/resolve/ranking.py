"""Blocks of rules and sort keys, as terms."""

from collections.abc import Callable, Iterable, Sequence
from itertools import count
from math import nan

from attrs import frozen

from elasdsl.language import terms
from elasdsl.language import types as t
from elasdsl.language.diagnostics import Faults, fault
from elasdsl.language.operations import Op
from elasdsl.language.resolve import operators
from elasdsl.language.resolve.geography import NONE
from elasdsl.language.resolve.operators import Operand
from elasdsl.language.resolve.scope import Scope
from elasdsl.language.syntax import nodes as s
from elasdsl.language.terms import Term, constant

# Each order: whether the largest comes first, and the type that it suits (None for any quantity).
ORDERS: dict[str, tuple[bool, t.Type | None]] = {
    "highest": (True, None),
    "lowest": (False, None),
    "longest": (True, t.DURATION),
    "shortest": (False, t.DURATION),
    "newest": (True, t.DATE),
    "oldest": (False, t.DATE),
    "latest": (True, t.DATE),
    "earliest": (False, t.DATE),
    "first": (True, t.FLAG),
    "last": (False, t.FLAG),
}


@frozen
class Rule:
    name: str
    condition: Term
    then: tuple[Term, ...]  # a table's value, or a layer's sort keys with the smallest first
    syntax: s.Rule


@frozen
class Block:
    name: str
    condition: Term  # includes `for`
    rules: tuple[Rule, ...]
    syntax: s.Block
    tiers: tuple[str, ...]  # those after `for`, and those like them


@frozen
class Key:
    """One key of `rank by`. `layer` brings its layers' own keys along, so there can be several terms."""

    ascending: tuple[Term, ...]
    syntax: s.Key


def resolve_block(block: s.Block, scope: Scope) -> Block:
    faults, rules = Faults(), []
    with faults.caught():
        condition = _block_condition(block, scope)
    first: dict[str, s.Rule] = {}
    for rule in block.rules:
        if (earlier := first.setdefault(rule.name.text, rule)) is not rule:
            message = f"`{block.name.text}` already has a rule `{rule.name.text}`"
            hint = "Choose another name."
            faults.add(fault("duplicate", message, rule.name.span, hint, ("first here", earlier.name.span)))
        if "." in rule.name.text or (rule.name.text, block.kind) == (NONE, "layers"):
            message = f"a rule cannot be called `{rule.name.text}`"
            faults.add(fault("duplicate", message, rule.name.span, "Choose another name, without a dot."))
        when = terms.YES
        with faults.caught():
            when = scope.term(rule.condition, t.FLAG) if rule.condition else terms.YES
        with faults.caught():
            rules.append(Rule(rule.name.text, when, _then(block, rule, scope), rule))
    faults.stop_if_any()
    if not rules and block.kind not in ("exclusions", "offers"):
        raise fault(
            "incomplete", f"`{block.name.text}` has no rules", block.name.span, "Add one, or remove it."
        )
    tiers = dict.fromkeys(word for name in block.tiers for word in scope.family(t.TIER, name.text))
    return Block(block.name.text, condition, tuple(rules), block, tuple(tiers))


def _block_condition(block: s.Block, scope: Scope) -> Term:
    when = scope.term(block.condition, t.FLAG) if block.condition else terms.YES
    if block.kind == "layers" and not block.tiers:
        hint = f"Name the tiers, as in `layers {block.name.text} for elective`."
        raise fault("incomplete", "layers must say which tiers they divide", block.name.span, hint)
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
            raise fault("syntax", "this rule cannot have a `then`", rule.then[0].span, hint)
        return ()
    if len(rule.then) != 1 or rule.then[0].order:
        raise fault(
            "incomplete", "a row of a table gives one value", rule.span, "End it with `then` and the value."
        )
    return (scope.term(rule.then[0].value),)


def _ascending(key: s.Key, scope: Scope) -> Term:
    operand = scope.operand(key.value)
    type_ = operand.term.type
    fitting = [
        word
        for word, (_, suits) in ORDERS.items()
        if suits == type_ or (not suits and isinstance(type_, t.Number))
    ]
    if key.order not in fitting:
        forms = [f"`… {word}`" if type_ == t.FLAG else f"`{word} …`" for word in fitting]
        hint = f"Write {' or '.join(forms)}." if forms else "Compare it with something, and put that `first`."
        message = (
            f"{type_} cannot be sorted by `{key.order}`"
            if key.order
            else "this key does not say what goes first"
        )
        raise fault("type", message, key.span, hint)
    descending = ORDERS[key.order][0]
    return terms.arithmetic(Op.MULTIPLY, constant(-1 if descending else 1), operand.term)


def _first_rule(blocks: Sequence[Block], value: Callable[[Rule], Term], unmatched: Term) -> Term:
    """The value of the first rule that fits, in the first block that fits; missing if that has none."""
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
    """A tier that no layers name is undivided. In any other, a pair that no layer takes has no value."""
    names = dict.fromkeys(name for block in layers for name in block.tiers)
    divided = terms.either(*[terms.equal(tier, constant(name, t.TIER)) for name in names])
    return _first_rule(layers, value, terms.select(divided, constant(nan, undivided.type), undivided))


def resolve_keys(
    keys: Iterable[s.Key], tiers: Sequence[Block], layers: Sequence[Block], scope: Scope
) -> tuple[Key, ...]:
    faults, resolved = Faults(), []
    for key in keys:
        with faults.caught():
            name = key.value.text if isinstance(key.value, s.Name) and not key.order else None
            if name == "tier":
                ascending = [_first_rule(tiers, _numbering(), constant(nan))]
            elif name == "layer":
                ascending = _layer_keys(layers, scope.definition("tier", key.span))
            else:
                ascending = [_ascending(key, scope)]
            resolved.append(Key(tuple(ascending), key))
    faults.stop_if_any()
    return tuple(resolved)


def _numbering() -> Callable[[Rule], Term]:
    positions = count()
    return lambda _: constant(next(positions))


def _layer_keys(layers: Sequence[Block], tier: Term) -> list[Term]:
    zero = constant(0)

    def own_key(index: int) -> Term:
        return _first_layer(
            layers, tier, lambda rule: rule.then[index] if index < len(rule.then) else zero, zero
        )

    most = max((len(rule.then) for block in layers for rule in block.rules), default=0)
    return [_first_layer(layers, tier, _numbering(), zero), *map(own_key, range(most))]


def any_rule(blocks: Iterable[Block], name: str | None = None) -> Term:
    """Whether any rule fits, or any with this name."""
    return terms.either(
        *[
            terms.both(
                block.condition, terms.either(*[r.condition for r in block.rules if name in (None, r.name)])
            )
            for block in blocks
        ]
    )
