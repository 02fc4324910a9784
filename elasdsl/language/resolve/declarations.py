"""Tells a scope every name that a policy defines, and how to work each out when it is needed."""

from collections.abc import Sequence
from functools import partial
from typing import Any

from elasdsl.language import limits
from elasdsl.language import types as t
from elasdsl.language.diagnostics import ErrorCollector, PolicyError, policy_error, too_many
from elasdsl.language.facts import FACTS, SHADOWABLE_FACTS, Fact, Stage
from elasdsl.language.loading.definitions import Definitions, settings_by_name
from elasdsl.language.resolve import ranking
from elasdsl.language.resolve.exception_rules import SETTINGS
from elasdsl.language.resolve.functions import AREAS, CURVE, FUNCTIONS, Curve
from elasdsl.language.resolve.geography import NONE, Geography, resolve_geography
from elasdsl.language.resolve.like import resolve_like
from elasdsl.language.resolve.own_functions import OwnFunctions
from elasdsl.language.resolve.ranking import INDIVIDUAL_OFFER, Block
from elasdsl.language.resolve.scope import CONSTANTS, Scope
from elasdsl.language.resolve.tallies import declare_tally, tally_key
from elasdsl.language.roles import ROLES
from elasdsl.language.syntax import nodes as s
from elasdsl.language.terms import Constant, Term

_CURVE_SETTINGS = {"survival": t.PERCENT, "at": t.NUMBER, "slope": t.NUMBER, "top": t.NUMBER}
_RESERVED = {*CONSTANTS, CURVE, "tier", "layer", "inherited"}
_REMOVE, _COMBINE = "Remove some of them.", "Combine some of them."
_COLUMN_TABLES = {"donor": "donors", "candidate": "recipients", "lab": "statuses"}
_COLUMN_UNITS = {"number": "", "percent": "%"} | {unit: unit for unit in t.UNITS if unit.isalpha()}


def declare(
    definitions: Definitions, errors: ErrorCollector
) -> tuple[Scope, Geography, list[Fact], dict[str, s.Node]]:
    """Make every name known, but work nothing out yet.

    Return the scope, the geography, the policy's own columns, and the node that declares each name.
    """
    geography = resolve_geography(definitions.of(s.Country), definitions.of(s.Area), errors)
    _check_size(definitions)
    columns, invalid_columns = [], []
    for column in definitions.of(s.Column):
        try:
            columns.append(_column_fact(column))
        except PolicyError as error:
            errors.add(error)
            invalid_columns.append(column.name.text)

    shadowed = definitions.named_values.keys() & SHADOWABLE_FACTS
    facts = {
        fact.name: fact
        for fact in (*FACTS.values(), *columns)
        if not fact.for_models and fact.name not in shadowed
    }
    words = _words(definitions, geography, columns)
    scope = Scope(facts, words, like=resolve_like(definitions, words, errors))
    scope.define(AREAS, lambda: geography.areas)
    for name in invalid_columns:
        scope.define(name, lambda: None)
    return scope, geography, columns, _define(definitions, scope, errors)


def _check_size(definitions: Definitions) -> None:
    lists = [rule.then for block in definitions.of(s.Block) for rule in block.rules]
    for keys in (*lists, *(rank.keys for rank in definitions.of(s.Rank))):
        if len(keys) > limits.KEYS:
            raise too_many(limits.KEYS, "keys", keys[-1].span, _REMOVE, owner="a ranking or a layer")
    steps = definitions.exception_steps
    tables = [table for table in map(s.defined_by, steps) if isinstance(table, s.ExceptionTable)]
    entries = [setting for table in tables for setting in table.settings if setting.name.text not in SETTINGS]
    kinds = {rule.name.text: rule for block in definitions.blocks("offers") for rule in block.rules}
    counted: list[tuple[Sequence[s.Node], int, str, str]] = [
        ([country.name for country in definitions.of(s.Country)], limits.COUNTRIES, "countries", _REMOVE),
        (definitions.of(s.Tally), limits.TALLIES, "tallies", _REMOVE),
        (list(kinds.values()), limits.CENTER_OFFER_KINDS, "kinds of centre offer", _COMBINE),
        (entries, limits.EXCEPTIONS, "exceptions", _COMBINE),
        ([step for step in steps if isinstance(step, s.Amend)], limits.AMENDMENTS, "amendments", _COMBINE),
    ]
    for nodes, most, what, hint in counted:
        if len(nodes) > most:
            raise too_many(most, what, nodes[most].span, hint)
    if own := kinds.get(INDIVIDUAL_OFFER):
        message = "this name is reserved for an offer to one candidate"
        raise policy_error("duplicate", message, own.name.span, "Choose another name.")


def _words(
    definitions: Definitions, geography: Geography, columns: Sequence[Fact]
) -> dict[t.Type, Sequence[str]]:
    """Return the members of each type of word, in the order in which they are defined."""

    def rules(kind: str) -> list[str]:
        return [rule.name.text for block in definitions.blocks(kind) for rule in block.rules]

    centers = geography.centers.values()
    countries = [country.name for country in geography.countries]
    national_parties = [
        country.area or country.name
        for country in geography.countries
        if country.area or not country.obligations_per_center
    ]
    steps = [s.defined_by(step) for step in definitions.exception_steps]
    words: dict[t.Type, Sequence[str]] = {
        t.CENTER: list(geography.centers),
        t.COUNTRY: countries,
        t.AREA: list(geography.areas.values()),
        t.REGION: [NONE, *(center.region for center in centers)],
        t.PARTY: [*national_parties, *(center.party for center in centers)],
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
    """Return the name under which a scope keeps a resolved block. No term can have this name."""
    return f"{block.kind} {block.name.text}"


def _define(definitions: Definitions, scope: Scope, errors: ErrorCollector) -> dict[str, s.Node]:
    """Tell the scope how to work out each definition, and return the node that declares each name."""
    named: dict[str, s.Node] = {}

    def define(name: str, where: s.Node, build: Any) -> None:
        named[name] = where
        scope.define(name, build)

    def table(block: s.Block) -> Term:
        return ranking.table_value(scope.definition(block_key(block), block.span))

    functions = OwnFunctions(scope)
    for definition in definitions.in_force:
        name = definition.name
        if _is_taken(definition, definitions):
            _report_taken_name(definition, scope, errors)
        elif isinstance(definition, s.Let):
            # A setting's type is known, which settles `never` and puts an error on its value.
            wanted = ROLES[name.text].type if "." in name.text else None
            define(name.text, name, partial(scope.term, definition.value, wanted))
        elif isinstance(definition, s.Function):
            with errors.caught():
                functions.define(definition)
        elif isinstance(definition, s.Tally):
            with errors.caught():
                declare_tally(definition, scope)
            if not definition.per:
                named[name.text] = name
        elif isinstance(definition, s.Curve):
            define(CURVE, name, partial(_curve, definition, scope))
            define("curve.top", name, lambda span=name.span: scope.definition(CURVE, span).figure("top"))
        elif isinstance(definition, s.Block):
            define(block_key(definition), name, partial(ranking.resolve_block, definition, scope))
            if definition.kind == "table":
                define(name.text, name, partial(table, definition))
    _define_tier_and_layer(definitions, scope)
    return named | {"tier": definitions.header, "layer": definitions.header}


def _define_tier_and_layer(definitions: Definitions, scope: Scope) -> None:
    def blocks(kind: str) -> list[Block]:
        return [scope.definition(block_key(block), block.span) for block in definitions.blocks(kind)]

    def layer() -> Term:
        return ranking.layer_name(blocks("layers"), scope.definition("tier", definitions.header.span))

    scope.define("tier", lambda: ranking.tier_name(blocks("tiers")))
    scope.define("layer", layer)


def _is_taken(definition: s.Definition, definitions: Definitions) -> bool:
    """Return whether a definition has a name that the language keeps for itself."""
    name = definition.name.text
    if "." in name:
        return definition.kind != "column" and not (isinstance(definition, s.Let) and name in ROLES)
    if isinstance(definition, s.Function) or (isinstance(definition, s.Tally) and definition.per):
        return name in (*_RESERVED, *ROLES, *FACTS) or _changes_inherited_calls(definition, definitions)
    return definition.kind in s.TERM_KINDS and name in (*_RESERVED, *FACTS) and name not in SHADOWABLE_FACTS


def _changes_inherited_calls(function: s.Definition, definitions: Definitions) -> bool:
    """Return whether a policy's own function would replace a built-in one that its base calls."""
    name, generation = function.name.text, definitions.generation(function.span)
    if name not in FUNCTIONS:
        return False
    inherited = [file for file in definitions.files if definitions.generations[file.source] > generation]
    parts = [part for file in inherited for part in s.walk(*file.statements)]
    if any(isinstance(part, s.Function | s.Tally) and part.name.text == name for part in parts):
        return False  # The base calls a function of its own, which may be older than the built-in one.
    return any(isinstance(part, s.Call) and part.function.text == name for part in parts)


def _report_taken_name(definition: s.Definition, scope: Scope, errors: ErrorCollector) -> None:
    """Report the name, and mark it as invalid so that its uses get no error of their own."""
    name = definition.name
    message = f"the name `{name.text}` is already used by the language"
    errors.report("duplicate", message, name.span, "Choose another name, without a dot.")
    if definition.kind in s.TERM_KINDS and name.text not in _RESERVED:
        scope.define(name.text, lambda: None)
    if isinstance(definition, s.Block):
        scope.define(block_key(definition), lambda: None)
    if isinstance(definition, s.Tally):
        scope.define(tally_key(definition), lambda: None)


def _curve(curve: s.Curve, scope: Scope) -> Curve:
    given = settings_by_name(curve.settings, _CURVE_SETTINGS, "a curve")
    if missing := [name for name in _CURVE_SETTINGS if name not in given]:
        hint = "Write `curve { survival 98% at 10, slope 0.18, top 40 }`, with your figures."
        raise policy_error("incomplete", f"this curve has no `{missing[0]}`", curve.name.span, hint)
    values = {name: float(scope.fixed(given[name].value, type_)) for name, type_ in _CURVE_SETTINGS.items()}
    if not 0 < values["survival"] / 100 < 1:
        message = "survival must lie between 0% and 100%"
        raise policy_error("value", message, given["survival"].span, "For example, write 98%.")
    if values["slope"] <= 0:
        hint = "Give a positive slope: mortality rises with the score."
        raise policy_error("value", "the slope must be above 0", given["slope"].span, hint)
    figures = {name: scope.term(setting.value) for name, setting in given.items()}
    varied = {name: term for name, term in figures.items() if not isinstance(term, Constant)}
    return Curve(**values, parameters=varied)


def _column_fact(column: s.Column) -> Fact:
    """Return the fact that a `column` statement declares."""
    name = column.name.text
    owner, _, header = name.partition(".")
    if owner not in _COLUMN_TABLES or not header:
        hint = "Start with `donor.` (donors.csv), `candidate.` (recipients.csv) or `lab.` (LAB rows)."
        message = f"`{name}` does not say which table holds it"
        raise policy_error("unknown-name", message, column.name.span, hint)
    table, header = _COLUMN_TABLES[owner], header.lower()
    for fact in FACTS.values():
        same_name = fact.name == name and name not in SHADOWABLE_FACTS
        if same_name or (fact.table, fact.column) == (table, header):
            message = "this column is built in"
            raise policy_error("duplicate", message, column.name.span, f"Use `{fact.name}`.")
    type_, unit = _column_type(column)
    stage = Stage.OFFER if owner == "donor" else Stage.CANDIDATE
    return Fact(name, type_, f"your column `{header}`", stage, unit, table, header)


def _column_type(column: s.Column) -> tuple[t.Type, str]:
    """Return a column's type and unit."""
    if isinstance(column.type, tuple):
        members = tuple(dict.fromkeys(word.text for word in column.type))
        return t.Enumeration(f"value of {column.name.text}", members), ""
    if column.type.text == "flag":
        return t.FLAG, ""
    if column.type.text not in _COLUMN_UNITS:
        hint = "Write `number`, `flag`, `percent`, a unit such as `kg`, or words in brackets."
        message = f"`{column.type.text}` is not a type of column"
        raise policy_error("unknown-name", message, column.type.span, hint)
    unit = _COLUMN_UNITS[column.type.text]
    return t.UNITS[unit].type, unit
