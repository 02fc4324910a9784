"""Definitions → policy: every name resolved, every type checked."""

from collections.abc import Mapping, Sequence
from functools import cached_property, partial
from hashlib import sha256
from typing import Any

from attrs import evolve, field, frozen

from elasdsl.language import limits, ranking, settings, terms
from elasdsl.language import syntax as s
from elasdsl.language import types as t
from elasdsl.language.columns import declared_fact
from elasdsl.language.definitions import Definitions
from elasdsl.language.diagnostics import Faults, PolicyError, fault
from elasdsl.language.exceptions import Exceptions, resolve_exceptions
from elasdsl.language.facts import FACTS, Fact
from elasdsl.language.functions import Curve, require_timeline
from elasdsl.language.geography import NONE, Geography, resolve_geography
from elasdsl.language.like import resolve_like
from elasdsl.language.operators import Operand
from elasdsl.language.ranking import Block, Key
from elasdsl.language.roles import ROLES
from elasdsl.language.scope import CONSTANTS, CURVE, Scope
from elasdsl.language.terms import Constant, Parameter, Term

INDIVIDUAL_OFFER = "recipient"
_CURVE_SETTINGS = {"survival": t.PERCENT, "at": t.NUMBER, "slope": t.NUMBER, "top": t.NUMBER}
_RESERVED = {*CONSTANTS, CURVE, "tier", "layer", "inherited"}


@frozen(eq=False)
class Policy:
    """A set of allocation rules, ready to be analysed or compiled."""

    definitions: Definitions = field(repr=False)
    scope: Scope = field(repr=False)
    geography: Geography = field(repr=False)
    columns: tuple[Fact, ...] = field(repr=False)  # the user's own
    terms: Mapping[str, Term] = field(repr=False)  # each `let` and table, `tier` and `layer`
    curve: Curve | None = field(repr=False)
    exceptions: Exceptions = field(repr=False)
    blocks: Mapping[str, tuple[Block, ...]] = field(repr=False)  # by kind
    keys: tuple[Key, ...] = field(repr=False)
    rescue_keys: tuple[Key, ...] = field(repr=False)

    def __reduce__(self) -> tuple[Any, ...]:
        """It travels as its parsed text, so no other process reads its files, which may have been edited."""
        return resolve, (self.definitions,)

    def __repr__(self) -> str:
        return f"Policy({self.title!r})"

    @property
    def title(self) -> str:
        return self.definitions.header.title

    @property
    def name(self) -> str:
        path = self.definitions.header.span.source.path
        return path.parent.name if path.name == "policy.elas" else path.stem

    @cached_property
    def digest(self) -> str:
        """A hash of the definitions in force; comments, layout and file names take no part."""
        text = s.canonical([self.definitions.in_force, self.definitions.exception_steps])
        return sha256(text.encode()).hexdigest()

    def role(self, name: str) -> Term:
        return self.terms.get(name) or ROLES[name].default or self.terms[name]

    @property
    def all_terms(self) -> list[Term]:
        """The named terms, and the conditions and keys of every rule and ranking."""
        blocks = [block for of_kind in self.blocks.values() for block in of_kind]
        return [
            *self.terms.values(),
            *(block.condition for block in blocks),
            *(term for block in blocks for rule in block.rules for term in (rule.condition, *rule.then)),
            *(term for key in (*self.keys, *self.rescue_keys) for term in key.ascending),
        ]

    @property
    def listed(self) -> Term:
        return terms.negate(ranking.any_rule(self.blocks["exclusions"]))

    @property
    def center_offers(self) -> dict[str, Term]:
        """Who is a member of each kind of centre offer, in the order in which they are made."""
        kinds = self.scope.words[t.OFFER_KIND][1:]
        return {kind: ranking.any_rule(self.blocks["offers"], kind) for kind in kinds}


def declare(
    definitions: Definitions, faults: Faults
) -> tuple[Scope, Geography, list[Fact], dict[str, s.Node]]:
    """Make every name known, but work nothing out. Also gives the columns, and where each name stands."""
    geography = resolve_geography(definitions.of(s.Country), faults)
    _check_size(definitions)
    columns, faulty = [], []
    for column in definitions.of(s.Column):
        try:
            columns.append(declared_fact(column))
        except PolicyError as error:
            faults.add(error)
            faulty.append(column.name.text)

    facts = {fact.name: fact for fact in (*FACTS.values(), *columns) if not fact.for_models}
    words = _words(definitions, geography, columns)
    scope = Scope(facts, words, like=resolve_like(definitions, words, faults))
    for name in faulty:
        scope.define(name, lambda: None)
    return scope, geography, columns, _define(definitions, scope, faults)


def resolve(definitions: Definitions, parameters: Mapping[Term, Term] = {}) -> Policy:
    """`parameters` stand for the terms of their names, and have these values for now."""
    faults = Faults()
    scope, geography, columns, named = declare(definitions, faults)
    scope.parameters = parameters
    for it in (it for it in parameters if isinstance(it, Parameter)):
        scope.define(it.name, partial(terms.parameter, it.name, it.type))
    found: dict[str, Any] = {}
    for name, where in named.items():
        with faults.caught():
            found[name] = scope.definition(name, where.span)
    with faults.caught():
        exceptions = resolve_exceptions(definitions.exception_steps, scope)
    blocks = {
        kind: tuple(found.get(_key(b)) for b in definitions.blocks(kind)) for kind in s.RULE_KINDS.values()
    }
    ranks = _ranks(definitions, blocks, scope, faults)
    _check_roles(definitions, named, found, faults)
    faults.stop_if_any()

    named_terms = {name: term for name, term in found.items() if isinstance(term, Term)}
    parts: Any = (named_terms, found.get(CURVE), exceptions, blocks, ranks[""], ranks.get("rescue", ()))
    policy = Policy(definitions, scope, geography, tuple(columns), *parts)
    _check_rescue(policy)
    return policy


def _check_size(definitions: Definitions) -> None:
    lists = [rule.then for block in definitions.of(s.Block) for rule in block.rules]
    for keys in (*lists, *(rank.keys for rank in definitions.of(s.Rank))):
        if len(keys) > limits.KEYS:
            raise fault("too-large", f"there can be {limits.KEYS} keys in a row", keys[-1].span, "Drop some.")
    kinds = {rule.name.text: rule for block in definitions.blocks("offers") for rule in block.rules}
    if len(kinds) > limits.CENTER_OFFER_KINDS:
        message = f"a policy can have {limits.CENTER_OFFER_KINDS} kinds of centre offer"
        raise fault("too-large", message, list(kinds.values())[-1].span, "Merge some.")
    if own := kinds.get(INDIVIDUAL_OFFER):
        raise fault(
            "duplicate", "this is the name of an offer to one candidate", own.name.span, "Choose another."
        )


def _words(
    definitions: Definitions, geography: Geography, columns: Sequence[Fact]
) -> dict[t.Type, Sequence[str]]:
    def rules(kind: str) -> list[str]:
        return [rule.name.text for block in definitions.blocks(kind) for rule in block.rules]

    centers = geography.centers.values()
    countries = [country.name for country in geography.countries]
    steps = [step.new if isinstance(step, s.Edit) else step for step in definitions.exception_steps]
    words: dict[t.Type, Sequence[str]] = {
        t.CENTER: list(geography.centers),
        t.COUNTRY: countries,
        t.REGION: [NONE, *(center.region for center in centers)],
        t.PARTY: [
            *(c.name for c in geography.countries if not c.obligations_per_center),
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


def _key(block: s.Block) -> str:
    return f"{block.kind} {block.name.text}"


def _define(definitions: Definitions, scope: Scope, faults: Faults) -> dict[str, s.Node]:
    """Tell the scope how to work out each definition. Returns where each one stands."""
    named: dict[str, s.Node] = {}

    def define(name: str, where: s.Node, build: Any) -> None:
        named[name] = where
        scope.define(name, build)

    def blocks(kind: str) -> list[Block]:
        return [scope.definition(_key(block), block.span) for block in definitions.blocks(kind)]

    def table(block: s.Block) -> Term:
        return ranking.table_value(scope.definition(_key(block), block.span))

    for definition in definitions.in_force:
        name = definition.name
        is_term = definition.kind in ("let", "table")
        if definition.kind != "column" and (
            "." in name.text or (is_term and name.text in {*_RESERVED, *FACTS})
        ):
            hint = "Choose another, without a dot."
            faults.add(
                fault("duplicate", f"the name `{name.text}` is taken by the language", name.span, hint)
            )
            if is_term and name.text not in _RESERVED:
                scope.define(name.text, lambda: None)
            if isinstance(definition, s.Block):
                scope.define(_key(definition), lambda: None)
        elif isinstance(definition, s.Let):
            define(name.text, name, partial(scope.term, definition.value))
        elif isinstance(definition, s.Curve):
            define(CURVE, name, partial(_curve, definition, scope))
            define("curve.top", name, lambda span=name.span: scope.definition(CURVE, span).figure("top"))
        elif isinstance(definition, s.Block):
            define(_key(definition), name, partial(ranking.resolve_block, definition, scope))
            if is_term:
                define(name.text, name, partial(table, definition))
    header = definitions.header
    define("tier", header, lambda: ranking.tier_name(blocks("tiers")))
    define(
        "layer", header, lambda: ranking.layer_name(blocks("layers"), scope.definition("tier", header.span))
    )
    return named


def _curve(curve: s.Curve, scope: Scope) -> Curve:
    given = settings.by_name(curve.settings, _CURVE_SETTINGS, "a curve")
    if missing := [name for name in _CURVE_SETTINGS if name not in given]:
        hint = "Write `curve { survival 98% at 10, slope 0.18, top 40 }`, with your figures."
        raise fault("incomplete", f"this curve has no `{missing[0]}`", curve.name.span, hint)
    survival, at, slope, top = (float(scope.fixed(given[n].value, it)) for n, it in _CURVE_SETTINGS.items())
    resolved = Curve(survival, at, slope, top)
    if not 0 < resolved.survival / 100 < 1:
        raise fault(
            "value", "survival must lie between 0% and 100%", given["survival"].span, "Write 98%, say."
        )
    if resolved.slope <= 0:
        raise fault(
            "value", "the slope must be above 0", given["slope"].span, "Mortality rises with the score."
        )
    figures = {name: scope.term(setting.value) for name, setting in given.items()}
    return evolve(resolved, parameters={n: it for n, it in figures.items() if not isinstance(it, Constant)})


def _ranks(
    definitions: Definitions, blocks: Mapping[str, Any], scope: Scope, faults: Faults
) -> dict[str, tuple[Key, ...]]:
    tiers, layers = ([block for block in blocks[kind] if block] for kind in ("tiers", "layers"))
    ranks = {}
    for rank in definitions.of(s.Rank):
        with faults.caught():
            if rank.name.text not in ("", "rescue"):
                hint = "Write `rank by …`, or `rank rescue by …`."
                raise fault("unknown-name", f"there is no ranking `{rank.name.text}`", rank.name.span, hint)
            ranks[rank.name.text] = ranking.resolve_keys(rank.keys, tiers, layers, scope)
    return ranks


def _check_roles(
    definitions: Definitions, named: Mapping[str, s.Node], found: Mapping[str, Any], faults: Faults
) -> None:
    needed = {
        f"`let {name} = …`, {role.meaning}": name in named for name, role in ROLES.items() if not role.default
    }
    needed["a `tiers` block"] = bool(definitions.blocks("tiers"))
    needed["`rank by …`"] = any(not rank.name.text for rank in definitions.of(s.Rank))
    if missing := [what for what, there in needed.items() if not there]:
        hint = f"Add {'; '.join(missing)}. Or build on another policy with `extends`."
        faults.add(fault("incomplete", "this policy is not complete", definitions.header.span, hint))
    for name in (name for name in ROLES if name in found):
        with faults.caught():
            operand = Operand(found[name], named[name].span)
            operand.of(ROLES[name].type)
            if ROLES[name].on_timeline:
                require_timeline(operand)


def _check_rescue(policy: Policy) -> None:
    """A list is drawn up before rescue can begin, so nothing that shapes it may ask whether it has."""
    shaping: list[tuple[s.Node, Sequence[Term]]] = [(key.syntax, key.ascending) for key in policy.keys]
    for kind in ("exclusions", "tiers", "layers", "offers"):
        shaping += [
            (b.syntax.name, [b.condition, *(r.condition for r in b.rules)]) for b in policy.blocks[kind]
        ]
    flags = ("high_urgency_tier", "combined_tier", "obligation_applies", "obligation_arises")
    shaping += [
        (d.name, [policy.terms[d.name.text]])
        for d in policy.definitions.in_force
        if d.kind in ("let", "table") and d.name.text in flags
    ]
    if FACTS["offer.rescue"] in terms.facts_read(*[term for _, parts in shaping for term in parts]):
        where = next(node for node, parts in shaping if FACTS["offer.rescue"] in terms.facts_read(*parts))
        hint = "Only profiles can ask. To reorder the list in rescue, use `rank rescue by …`."
        raise fault(
            "rescue-in-ranking", "this depends on `offer.rescue`, which is not yet known", where.span, hint
        )
