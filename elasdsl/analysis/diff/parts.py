"""A policy taken apart into the things that can be compared one by one."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from functools import lru_cache

from attrs import evolve, frozen

from elasdsl.analysis.diff.edits import Scale, Subject
from elasdsl.language.format import heading_of, one_line
from elasdsl.language.policy import Policy
from elasdsl.language.resolve.functions import CURVE, FUNCTIONS
from elasdsl.language.resolve.grants import Grant
from elasdsl.language.resolve.ranking import Block, Key
from elasdsl.language.resolve.supply import Supply
from elasdsl.language.resolve.tallies import Tally
from elasdsl.language.source import Span
from elasdsl.language.syntax import nodes as s

_NAMED_BY_BLOCKS = {"tiers": "tier", "layers": "layer"}
RANKING, RESCUE_RANKING = "the ranking", "the rescue ranking"


@frozen
class Part:
    subject: Subject
    identity: tuple[object, ...]  # what pairs it with a part of another policy
    text: str
    span: Span
    meaning: object  # equal for two parts that do the same; terms are interned, so they serve
    uses: frozenset[str] = frozenset()  # the names that it reads
    feeds: str = ""  # the name by which others read it
    term: bool = False  # whether it matters only if something reads it
    sequence: str = ""  # its place among the parts with the same sequence matters
    owner: tuple[object, ...] = ()  # the identity of the block that it stands in
    whole: str = ""  # with what stands in it
    scale: Scale | None = None


@lru_cache(2)  # a report compares one baseline with many policies
def parts_of(policy: Policy) -> tuple[Part, ...]:
    """All but the exceptions, in the order in force."""
    functions = function_bodies(policy)
    return tuple(evolve(part, uses=through_functions(part.uses, functions)) for part in _parts(policy))


def function_bodies(policy: Policy) -> dict[str, s.Expression]:
    return {it.name.text: it.value for it in policy.definitions.of(s.Function)}


def through_functions(names: frozenset[str], bodies: Mapping[str, s.Expression]) -> frozenset[str]:
    """These names, and the names that are read by any of the policy's functions among them."""
    while (more := names | names_in(bodies.get(name) for name in names)) != names:
        names = more
    return names


def _parts(policy: Policy) -> Iterator[Part]:
    resolved: list[Tally | Grant | Supply] = [*policy.tallies, *policy.grants, *policy.supply]
    meanings, supplies = {id(it.syntax): it for it in resolved}, Counter[str]()
    blocks = {id(block.syntax): block for kind in policy.blocks.values() for block in kind}
    columns = {column.name: column for column in policy.columns}
    for node in policy.definitions.in_force:
        name = node.name.text
        match node:
            case s.Let(_, value):
                part = _part(Subject("let", name), node, policy.terms[name], [value])
                yield evolve(part, feeds=name, term=True)
            case s.Function() | s.Area():
                meaning = set(node.countries) if isinstance(node, s.Area) else node
                yield _part(Subject(node.kind, name), node, meaning)
            case s.Tally() | s.Grant():
                part = _part(Subject(node.kind, name), node, meanings[id(node)], list(s.children(node))[1:])
                yield evolve(part, sequence="grants" * isinstance(node, s.Grant))
            case s.Supply(_, _, where):
                supplies[whom := f"where {one_line(where)}" if where else ""] += 1
                part = _part(Subject("supply", whom), node, meanings[id(node)], list(s.children(node)))
                yield evolve(part, identity=(*part.identity, supplies[whom]))
            case s.Column():
                yield evolve(_part(Subject("column", name), node, columns[name]), feeds=name, term=True)
            case s.Curve(_, settings):
                values = [setting.value for setting in settings]
                yield evolve(_part(Subject("curve", ""), node, policy.curve, values), feeds=CURVE)
            case s.Country():
                yield from _country(node)
            case s.Block():
                yield from _block(blocks[id(node)], policy)
            case s.Rank():
                yield from _keys(RESCUE_RANKING, policy.rescue_keys) if name else _keys(RANKING, policy.keys)


def names_in(nodes: Iterable[s.Node | None]) -> frozenset[str]:
    names = set()
    for part in (part for node in nodes if node for part in s.walk(node)):
        if isinstance(part, s.Name):
            names.add(CURVE if part.text.startswith(f"{CURVE}.") else part.text)
        elif isinstance(part, s.Call) and getattr(FUNCTIONS.get(part.function.text), "needs", "") == CURVE:
            names.add(CURVE)
    return frozenset(names)


def _part(subject: Subject, node: s.Node, meaning: object, reads: Iterable[s.Node | None] = ()) -> Part:
    identity = (subject.kind, subject.within, subject.name)
    return Part(subject, identity, one_line(node), node.span, meaning, names_in(reads))


def _block(block: Block, policy: Policy) -> Iterator[Part]:
    node = block.syntax
    is_table = node.kind == "table"
    # The block's own condition takes in every tier, which would make it differ whenever one does.
    meaning = ({tier.text for tier in node.tiers}, node.condition and policy.scope.term(node.condition))
    head = _part(Subject(node.kind, block.name), node, meaning, [node.condition])
    head = evolve(
        head,
        identity=("let", "", block.name) if is_table else head.identity,  # either can replace the other
        text=heading_of(node),
        whole=head.text,
        feeds=block.name if is_table else _NAMED_BY_BLOCKS.get(node.kind, ""),
        term=is_table,
        sequence="" if is_table else node.kind,
    )
    yield head
    for rule in block.rules:
        subject = Subject(s.RULE_WORDS[node.kind], rule.name, block.name)
        reads = [rule.syntax.condition, *rule.syntax.then]
        part = _part(subject, rule.syntax, (rule.condition, rule.then, rule.syntax.like), reads)
        yield evolve(
            part, feeds=head.feeds, term=is_table, sequence=f"{node.kind} {block.name}", owner=head.identity
        )


def _keys(ranking: str, keys: Iterable[Key]) -> Iterator[Part]:
    for key in keys:
        name = one_line(key.syntax.value)
        meaning = key.ascending if key.syntax.order else name  # tiers and layers are compared by themselves
        yield evolve(
            _part(Subject("key", name, ranking), key.syntax, meaning, [key.syntax]), sequence=ranking
        )


def _country(country: s.Country) -> Iterator[Part]:
    name = country.name.text
    head = Part(Subject("country", name), ("country", name), heading_of(country), country.span, country.like)
    yield evolve(head, whole=one_line(country))
    merged: dict[str, s.CountryLine] = {}
    for line in country.lines:
        label = one_line(evolve(line, names=())).rstrip(": ")
        earlier = merged[label].names if label in merged and line.kind != "alias" else ()
        merged[label] = evolve(line, names=earlier + line.names)
    for label, line in merged.items():
        part = _part(Subject("line", label, name), line, {name.text for name in line.names})
        yield evolve(part, owner=head.identity)
