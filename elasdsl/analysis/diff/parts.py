"""A policy is taken apart into the things that can be compared one by one."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from functools import lru_cache
from math import inf

from attrs import evolve, frozen

from elasdsl.analysis.diff.edits import EditSubject
from elasdsl.analysis.names import read_as
from elasdsl.language import types as t
from elasdsl.language.format import heading_of, one_line
from elasdsl.language.format.in_force import settings_text
from elasdsl.language.policy import Policy
from elasdsl.language.resolve.exception_rules import SETTINGS, ExceptionRule
from elasdsl.language.resolve.grants import Grant
from elasdsl.language.resolve.ranking import Block, Key
from elasdsl.language.resolve.supply import Supply
from elasdsl.language.resolve.tallies import Tally
from elasdsl.language.source import Span
from elasdsl.language.syntax import nodes as s

Identity = tuple[object, ...]  # Two parts with the same identity are versions of one thing.

RANKING, RESCUE_RANKING = "the ranking", "the rescue ranking"  # A key stands within one of these.
_IDENTIFYING = ("name", "kind", "country")


@frozen
class PolicyPart:
    """A part is one definition, rule, key, exception or line of a country, ready to be compared."""

    subject: EditSubject
    identity: Identity
    definition: s.Node | ExceptionRule  # An exception is no node, since several statements can make it.
    text: str
    span: Span
    meaning: object  # This is equal for two parts that do the same. Terms are interned, so they can serve.
    reading: tuple[s.Node | None, ...]  # The part reads the names in these nodes.
    provides: str = ""  # Other parts read it by this name.
    sequence: str = ""  # The order matters among the parts with the same sequence.
    block: Identity = ()  # The part stands in this block or country.

    @property
    def needs_reader(self) -> bool:
        """Return whether the part matters only when something reads it."""
        return bool(self.provides) and self.subject.kind in ("let", "table", "row", "column")


def parts_of(policy: Policy, other: Policy) -> list[PolicyPart]:
    """Return the parts of a policy in their order. Its exceptions point at what differs in the other."""
    return [*_written_parts(policy), *_exception_parts(policy, other)]


@lru_cache(2)  # A report compares one baseline with many policies.
def _written_parts(policy: Policy) -> list[PolicyPart]:
    statements: list[Tally | Grant | Supply] = [*policy.tallies, *policy.grants, *policy.supply]
    resolved = {id(statement.syntax): statement for statement in statements}
    blocks = {id(block.syntax): block for of_kind in policy.blocks.values() for block in of_kind}
    named = {**policy.terms, **{column.name: column for column in policy.columns}}
    supplies_seen = Counter[str]()
    parts = []
    for node in policy.definitions.in_force:
        name = node.name.text
        subject = EditSubject(node.kind, name)
        match node:
            case s.Let() | s.Column():
                parts.append(_part(subject, node, named[name], provides=name))
            case s.Function() | s.Area():
                parts.append(_part(subject, node, set(node.countries) if isinstance(node, s.Area) else node))
            case s.Tally() | s.Grant():
                sequence = "grants" if isinstance(node, s.Grant) else ""
                parts.append(_part(subject, node, resolved[id(node)], sequence=sequence))
            case s.Supply(_, _, where):
                # A supply has no name, so it goes by its condition, and its number among those with the same.
                label = f"where {one_line(where)}" if where else ""
                supplies_seen[label] += 1
                part = _part(EditSubject("supply", label), node, resolved[id(node)])
                parts.append(evolve(part, identity=(*part.identity, supplies_seen[label])))
            case s.Curve():
                parts.append(_part(EditSubject("curve", ""), node, policy.curve, provides=read_as(node)))
            case s.Country():
                parts += _country_parts(node)
            case s.Block():
                parts += _block_parts(blocks[id(node)], policy)
            case s.Rank() if name:
                parts += _key_parts(RESCUE_RANKING, policy.rescue_keys)
            case s.Rank():
                parts += _key_parts(RANKING, policy.keys)
    return parts


def _part(
    subject: EditSubject, node: s.Node, meaning: object, *, provides: str = "", sequence: str = ""
) -> PolicyPart:
    return PolicyPart(
        subject,
        # A table and a `let` can replace each other, so they share an identity.
        identity=("let" if subject.kind == "table" else subject.kind, subject.within, subject.name),
        definition=node,
        text=heading_of(node) if isinstance(node, s.Block | s.Country) else one_line(node),
        span=node.span,
        meaning=meaning,
        reading=(node.condition if isinstance(node, s.Block) else node,),
        provides=provides,
        sequence=sequence,
    )


def _block_parts(block: Block, policy: Policy) -> Iterator[PolicyPart]:
    """Yield a part for the heading of a block, and one for each of its rules."""
    node, provides = block.syntax, read_as(block.syntax)
    # The resolved condition of a block of layers includes every tier, and would differ whenever a tier does.
    scope = ({tier.text for tier in node.tiers}, node.condition and policy.scope.term(node.condition))
    sequence = "" if node.kind == "table" else node.kind
    heading = _part(EditSubject(node.kind, block.name), node, scope, provides=provides, sequence=sequence)
    yield heading
    for rule in block.rules:
        subject = EditSubject(s.RULE_WORDS[node.kind], rule.name, block.name)
        meaning = (rule.condition, rule.then, rule.syntax.like)
        part = _part(subject, rule.syntax, meaning, provides=provides, sequence=f"{node.kind} {block.name}")
        yield evolve(part, block=heading.identity)


def _key_parts(ranking: str, keys: Iterable[Key]) -> Iterator[PolicyPart]:
    for key in keys:
        name = one_line(key.syntax.value)
        # The keys `tier` and `layer` go by their names, since the blocks behind them are compared separately.
        meaning = key.ascending if key.syntax.order else name
        yield _part(EditSubject("key", name, ranking), key.syntax, meaning, sequence=ranking)


def _country_parts(country: s.Country) -> Iterator[PolicyPart]:
    """Yield a part for the heading of a country, and one for each line. Lines with one label are merged."""
    name = country.name.text
    heading = _part(EditSubject("country", name), country, country.like)
    yield heading
    merged: dict[str, s.CountryLine] = {}
    for line in country.lines:
        label = one_line(evolve(line, names=())).rstrip(": ")
        earlier = merged[label].names if label in merged and line.kind != "alias" else ()
        merged[label] = evolve(line, names=earlier + line.names)
    for label, line in merged.items():
        part = _part(EditSubject("line", label, name), line, {word.text for word in line.names})
        yield evolve(part, block=heading.identity)


def _exception_parts(policy: Policy, other: Policy) -> Iterator[PolicyPart]:
    """Yield the exceptions, which are compared by id, and by their values after all amendments."""
    other_values = {rule.id: exception_values(rule, other) for rule in other.exceptions.rules}
    # A setting reads the names in its value, and those in the `where` of its amendment.
    reading = {
        node.span: (node.value, getattr(statement, "where", None))
        for statement in policy.definitions.exception_steps
        for node in s.walk(statement)
        if isinstance(node, s.Setting)
    }
    for rule in policy.exceptions.rules:
        values, counterpart = exception_values(rule, policy), other_values.get(rule.id, {})
        differing = [name for name, value in values.items() if counterpart.get(name) != value]
        # An interval means nothing if the exception never rises, unless a successor takes over after one.
        has_interval = rule.rises or policy.exceptions.successor(rule)
        text = settings_text(rule if has_interval else evolve(rule, every=inf), policy.exceptions)
        if counterpart and set(differing) & set(_IDENTIFYING):
            text = f"{rule.name}: {rule.kind} in {rule.country}, {text}"
        yield PolicyPart(
            EditSubject("exception", rule.name, rule.country),
            identity=("exception", rule.id),
            definition=rule,
            text=f"like {values['like']}, {text}" if values["like"] else text,
            span=rule.span(*differing),
            meaning=values,
            reading=tuple(node for name in differing for node in reading.get(rule.span(name), ())),
        )


def exception_values(rule: ExceptionRule, policy: Policy) -> Mapping[str, object]:
    """Return, by name, all that decides what an exception does."""
    rule = rule.effective
    successor = policy.exceptions.successor(rule)
    values = {name: getattr(rule, name) for name in (*_IDENTIFYING, *SETTINGS)}
    return values | {
        "successor": successor.id if successor else "none",
        "like": policy.scope.like.get((t.EXCEPTION, rule.name)),
        "step": (rule.step, rule.step_ratio),
    }
