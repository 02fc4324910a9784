"""Definitions → policy: every name resolved, every type checked."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, partial
from hashlib import sha256
from typing import Any, TypeVar

from attrs import field, frozen

from elas_engine.columns import DAY
from elasdsl.language import terms
from elasdsl.language import types as t
from elasdsl.language.diagnostics import Faults, fault
from elasdsl.language.facts import DURING_OFFERS, Fact
from elasdsl.language.loading.definitions import Definitions
from elasdsl.language.resolve import ranking
from elasdsl.language.resolve.amendments import resolve_exceptions
from elasdsl.language.resolve.declarations import INDIVIDUAL_OFFER as INDIVIDUAL_OFFER
from elasdsl.language.resolve.declarations import block_key, declare
from elasdsl.language.resolve.exception_rules import Exceptions
from elasdsl.language.resolve.functions import CURVE, Curve, require_timeline
from elasdsl.language.resolve.geography import Geography
from elasdsl.language.resolve.grants import Grant, resolve_grant
from elasdsl.language.resolve.operators import Operand
from elasdsl.language.resolve.ranking import Block, Key, Rule
from elasdsl.language.resolve.scope import Scope
from elasdsl.language.resolve.supply import Supply, resolve_supply
from elasdsl.language.resolve.tallies import Tally, resolve_tally
from elasdsl.language.roles import ROLES
from elasdsl.language.syntax import nodes as s
from elasdsl.language.terms import Parameter, Term

N = TypeVar("N")
T = TypeVar("T")


@frozen(eq=False)
class Policy:
    """A set of allocation rules, ready to be analysed or compiled."""

    definitions: Definitions = field(repr=False)
    scope: Scope = field(repr=False)
    geography: Geography = field(repr=False)
    columns: tuple[Fact, ...] = field(repr=False)  # the user's own
    terms: Mapping[str, Term] = field(repr=False)  # each `let` and table, `tier`, `layer` and `offers.KIND`
    curve: Curve | None = field(repr=False)
    exceptions: Exceptions = field(repr=False)
    blocks: Mapping[str, tuple[Block, ...]] = field(repr=False)  # by kind
    keys: tuple[Key, ...] = field(repr=False)
    rescue_keys: tuple[Key, ...] = field(repr=False)
    tallies: tuple[Tally, ...] = field(repr=False)
    grants: tuple[Grant, ...] = field(repr=False)
    supply: tuple[Supply, ...] = field(repr=False)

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

    def rules(self, kind: str) -> list[Rule]:
        """Of all blocks of this kind, in order."""
        return [rule for block in self.blocks[kind] for rule in block.rules]

    @property
    def sort_terms(self) -> list[Term]:
        """What the ranking sorts by, each with the smallest first."""
        return [term for key in self.keys for term in key.ascending]

    @property
    def all_terms(self) -> list[Term]:
        """The named terms, and the conditions and keys of every rule and ranking."""
        blocks = [block for of_kind in self.blocks.values() for block in of_kind]
        return [
            *self.terms.values(),
            *(block.condition for block in blocks),
            *(term for block in blocks for rule in block.rules for term in (rule.condition, *rule.then)),
            *(term for key in (*self.keys, *self.rescue_keys) for term in key.ascending),
            *(term for tally in self.tallies for term in tally.terms),
            *(terms.surely(grant.condition) for grant in self.grants),
            *(supply.share for supply in self.supply),
        ]

    @property
    def listed(self) -> Term:
        return terms.negate(ranking.any_rule(self.blocks["exclusions"]))

    @property
    def center_offers(self) -> dict[str, Term]:
        """Who is a member of each kind of centre offer, in the order in which they are made."""
        kinds = self.scope.words[t.OFFER_KIND][1:]
        return {kind: ranking.any_rule(self.blocks["offers"], kind) for kind in kinds}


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
        exceptions = resolve_exceptions(definitions, scope)
    blocks = {
        kind: tuple(found.get(block_key(b)) for b in definitions.blocks(kind))
        for kind in s.RULE_KINDS.values()
    }
    ranks = _ranks(definitions, blocks, scope, faults)
    tallies = _each(definitions.of(s.Tally), resolve_tally, scope, faults)
    grants = _each(definitions.of(s.Grant), resolve_grant, scope, faults)
    supply = _each(definitions.of(s.Supply), resolve_supply, scope, faults)
    _check_roles(definitions, named, found, faults)
    for name, check in (("obligations.expire", _check_expiry), ("rescue.nominations", _check_nominations)):
        _each([it for it in definitions.of(s.Let) if it.name.text == name], check, scope, faults)
    faults.stop_if_any()

    named_terms = {name: term for name, term in found.items() if isinstance(term, Term)}
    parts: Any = (named_terms, found.get(CURVE), exceptions, blocks, ranks[""], ranks.get("rescue", ()))
    parts += (tallies, grants, supply)
    policy = Policy(definitions, scope, geography, tuple(columns), *parts)
    # No rule can read these, but an expectation can claim them.
    named_terms |= {f"offers.{kind}": members for kind, members in policy.center_offers.items()}
    _check_rescue(policy)
    return policy


def _each(
    nodes: Sequence[N], resolve_one: Callable[[N, Scope], T], scope: Scope, faults: Faults
) -> tuple[T, ...]:
    resolved = []
    for node in nodes:
        with faults.caught():
            resolved.append(resolve_one(node, scope))
    return tuple(resolved)


def _check_expiry(setting: s.Let, scope: Scope) -> None:
    if float(scope.fixed(setting.value, t.DURATION)) < DAY:
        hint = "To switch obligations off, write `replace let obligation_applies = no`."
        raise fault("value", "an obligation lasts at least 1 day", setting.value.span, hint)


def _check_nominations(setting: s.Let, scope: Scope) -> None:
    count = float(scope.fixed(setting.value, t.NUMBER))
    if count < 1 or not count.is_integer():
        hint = "To leave out extended allocation, write `extended_to = no`."
        raise fault("value", "`nominations` must be a whole number, at least 1", setting.value.span, hint)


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
    # Once rescue has begun, only the refusals still change.
    in_rescue: list[tuple[s.Node, Sequence[Term]]] = [
        (key.syntax, key.ascending) for key in policy.rescue_keys
    ]
    for name in DURING_OFFERS:
        asked, fact = [*shaping, *in_rescue * (name != "offer.rescue")], terms.read(name)
        if fact in terms.parts(*[term for _, parts in asked for term in parts]):
            where = next(node for node, parts in asked if fact in terms.parts(*parts))
            hint = "Only profiles and `amend rescue` can use it. To reorder the list, use `rank rescue by …`."
            raise fault(
                "rescue-in-ranking",
                f"this depends on `{name}`, which is not known when the list is made",
                where.span,
                hint,
            )
