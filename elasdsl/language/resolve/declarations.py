"""Telling a scope every name that a policy defines, and how to work each out when it is needed."""

from collections.abc import Sequence
from functools import partial
from typing import Any

from attrs import evolve

from elasdsl.language import limits
from elasdsl.language import types as t
from elasdsl.language.diagnostics import Faults, PolicyError, fault
from elasdsl.language.facts import FACTS, YIELDING, Fact
from elasdsl.language.loading.definitions import Definitions
from elasdsl.language.resolve import ranking
from elasdsl.language.resolve import setting_blocks as settings
from elasdsl.language.resolve.columns import declared_fact
from elasdsl.language.resolve.functions import AREAS, CURVE, FUNCTIONS, Curve
from elasdsl.language.resolve.geography import NONE, Geography, resolve_geography
from elasdsl.language.resolve.like import resolve_like
from elasdsl.language.resolve.own_functions import OwnFunctions
from elasdsl.language.resolve.ranking import Block
from elasdsl.language.resolve.scope import CONSTANTS, Scope
from elasdsl.language.resolve.tallies import declare_tally
from elasdsl.language.roles import ROLES
from elasdsl.language.syntax import nodes as s
from elasdsl.language.terms import Constant, Term

INDIVIDUAL_OFFER = "recipient"
_CURVE_SETTINGS = {"survival": t.PERCENT, "at": t.NUMBER, "slope": t.NUMBER, "top": t.NUMBER}
_RESERVED = {*CONSTANTS, CURVE, "tier", "layer", "inherited"}
_TERMS = ("let", "table", "tally")


def declare(
    definitions: Definitions, faults: Faults
) -> tuple[Scope, Geography, list[Fact], dict[str, s.Node]]:
    """Make every name known, but work nothing out. Also gives the columns, and where each name stands."""
    geography = resolve_geography(definitions.of(s.Country), definitions.of(s.Area), faults)
    _check_size(definitions)
    columns, faulty = [], []
    for column in definitions.of(s.Column):
        try:
            columns.append(declared_fact(column))
        except PolicyError as error:
            faults.add(error)
            faulty.append(column.name.text)

    own = {node.name.text for node in definitions.in_force if node.kind in _TERMS}.intersection(YIELDING)
    facts = {it.name: it for it in (*FACTS.values(), *columns) if not (it.for_models or it.name in own)}
    words = _words(definitions, geography, columns)
    scope = Scope(facts, words, like=resolve_like(definitions, words, faults))
    scope.define(AREAS, lambda: geography.areas)
    for name in faulty:
        scope.define(name, lambda: None)
    return scope, geography, columns, _define(definitions, scope, faults)


def _check_size(definitions: Definitions) -> None:
    lists = [rule.then for block in definitions.of(s.Block) for rule in block.rules]
    for keys in (*lists, *(rank.keys for rank in definitions.of(s.Rank))):
        if len(keys) > limits.KEYS:
            raise fault(
                "too-large",
                f"a ranking or a layer can have at most {limits.KEYS} keys",
                keys[-1].span,
                "Remove some of them.",
            )
    if len(tallies := definitions.of(s.Tally)) > limits.TALLIES:
        raise fault(
            "too-large",
            f"a policy can have at most {limits.TALLIES} tallies",
            tallies[-1].span,
            "Remove some of them.",
        )
    kinds = {rule.name.text: rule for block in definitions.blocks("offers") for rule in block.rules}
    if len(kinds) > limits.CENTER_OFFER_KINDS:
        message = f"a policy can have at most {limits.CENTER_OFFER_KINDS} kinds of centre offer"
        raise fault("too-large", message, list(kinds.values())[-1].span, "Combine some of them.")
    if own := kinds.get(INDIVIDUAL_OFFER):
        raise fault(
            "duplicate",
            "this name is reserved for an offer to one candidate",
            own.name.span,
            "Choose another name.",
        )


def _words(
    definitions: Definitions, geography: Geography, columns: Sequence[Fact]
) -> dict[t.Type, Sequence[str]]:
    def rules(kind: str) -> list[str]:
        return [rule.name.text for block in definitions.blocks(kind) for rule in block.rules]

    centers = geography.centers.values()
    countries = [country.name for country in geography.countries]
    steps = [s.defined_by(step) for step in definitions.exception_steps]
    words: dict[t.Type, Sequence[str]] = {
        t.CENTER: list(geography.centers),
        t.COUNTRY: countries,
        t.AREA: list(geography.areas.values()),
        t.REGION: [NONE, *(center.region for center in centers)],
        t.PARTY: [
            *(c.area or c.name for c in geography.countries if c.area or not c.obligations_per_center),
            *(c.party for c in centers),
        ],
        t.EXCEPTION: [NONE, *(step.name.text for step in steps if isinstance(step, s.ExceptionTable))],
        t.TIER: rules("tiers"),
        t.LAYER: [NONE, *rules("layers")],
        t.OFFER_KIND: [INDIVIDUAL_OFFER, *rules("offers")],
    }
    for fact in (*FACTS.values(), *columns):
        if isinstance(fact.type, t.Enumeration) and fact.type.members:
            words[fact.type] = fact.type.members
    return {type_: tuple(dict.fromkeys(members)) for type_, members in words.items()}


def block_key(block: s.Block) -> str:
    return f"{block.kind} {block.name.text}"


def _define(definitions: Definitions, scope: Scope, faults: Faults) -> dict[str, s.Node]:
    """Tell the scope how to work out each definition. Returns where each one stands."""
    named: dict[str, s.Node] = {}

    def define(name: str, where: s.Node, build: Any) -> None:
        named[name] = where
        scope.define(name, build)

    def blocks(kind: str) -> list[Block]:
        return [scope.definition(block_key(block), block.span) for block in definitions.blocks(kind)]

    def table(block: s.Block) -> Term:
        return ranking.table_value(scope.definition(block_key(block), block.span))

    functions = OwnFunctions(scope)
    for definition in definitions.in_force:
        name = definition.name
        is_term = definition.kind in _TERMS
        if _is_taken(definition, definitions):
            _refuse_name(definition, scope, faults)
        elif isinstance(definition, s.Let):
            # A setting's type is known, which settles `never` and puts an error on its value.
            wanted = ROLES[name.text].type if "." in name.text else None
            define(name.text, name, partial(scope.term, definition.value, wanted))
        elif isinstance(definition, s.Function):
            with faults.caught():
                functions.define(definition)
        elif isinstance(definition, s.Tally):
            with faults.caught():
                declare_tally(definition, scope)
            named |= {} if definition.per else {name.text: name}
        elif isinstance(definition, s.Curve):
            define(CURVE, name, partial(_curve, definition, scope))
            define("curve.top", name, lambda span=name.span: scope.definition(CURVE, span).figure("top"))
        elif isinstance(definition, s.Block):
            define(block_key(definition), name, partial(ranking.resolve_block, definition, scope))
            if is_term:
                define(name.text, name, partial(table, definition))
    header = definitions.header
    define("tier", header, lambda: ranking.tier_name(blocks("tiers")))
    define(
        "layer", header, lambda: ranking.layer_name(blocks("layers"), scope.definition("tier", header.span))
    )
    return named


def _is_taken(definition: s.Definition, definitions: Definitions) -> bool:
    name = definition.name.text
    if "." in name:
        return definition.kind != "column" and not (isinstance(definition, s.Let) and name in ROLES)
    if isinstance(definition, s.Function) or (isinstance(definition, s.Tally) and definition.per):
        return name in (*_RESERVED, *ROLES, *FACTS) or _changes_inherited_calls(definition, definitions)
    return definition.kind in _TERMS and name in (*_RESERVED, *FACTS) and name not in YIELDING


def _changes_inherited_calls(function: s.Definition, definitions: Definitions) -> bool:
    """A policy's own function wins over a built-in one, unless what it inherits calls that."""
    own, name = definitions.generation(function.span), function.name.text
    older = (
        it
        for file in definitions.files
        if definitions.generations[file.source] > own
        for it in file.statements
    )
    parts = (part for statement in older for part in s.walk(statement))
    return name in FUNCTIONS and any(isinstance(it, s.Call) and it.function.text == name for it in parts)


def _refuse_name(definition: s.Definition, scope: Scope, faults: Faults) -> None:
    name = definition.name
    message = f"the name `{name.text}` is already used by the language"
    faults.add(fault("duplicate", message, name.span, "Choose another name, without a dot."))
    if definition.kind in _TERMS and name.text not in _RESERVED:
        scope.define(name.text, lambda: None)
    if isinstance(definition, s.Block):
        scope.define(block_key(definition), lambda: None)
    if isinstance(definition, s.Tally):
        scope.define(f"tally {name.text}", lambda: None)


def _curve(curve: s.Curve, scope: Scope) -> Curve:
    given = settings.by_name(curve.settings, _CURVE_SETTINGS, "a curve")
    if missing := [name for name in _CURVE_SETTINGS if name not in given]:
        hint = "Write `curve { survival 98% at 10, slope 0.18, top 40 }`, with your figures."
        raise fault("incomplete", f"this curve has no `{missing[0]}`", curve.name.span, hint)
    survival, at, slope, top = (float(scope.fixed(given[n].value, it)) for n, it in _CURVE_SETTINGS.items())
    resolved = Curve(survival, at, slope, top)
    if not 0 < resolved.survival / 100 < 1:
        raise fault(
            "value",
            "survival must lie between 0% and 100%",
            given["survival"].span,
            "For example, write 98%.",
        )
    if resolved.slope <= 0:
        raise fault(
            "value",
            "the slope must be above 0",
            given["slope"].span,
            "Give a positive slope: mortality rises with the score.",
        )
    figures = {name: scope.term(setting.value) for name, setting in given.items()}
    return evolve(resolved, parameters={n: it for n, it in figures.items() if not isinstance(it, Constant)})
