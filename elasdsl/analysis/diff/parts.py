"""A policy is taken apart into the things that can be compared one by one."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from functools import lru_cache

from attrs import evolve, frozen

from elasdsl.analysis.diff.edits import EditSubject, PointsTable
from elasdsl.language.format import heading_of, one_line
from elasdsl.language.policy import Policy
from elasdsl.language.resolve.functions import CURVE, FUNCTIONS
from elasdsl.language.resolve.grants import Grant
from elasdsl.language.resolve.ranking import Block, Key
from elasdsl.language.resolve.supply import Supply
from elasdsl.language.resolve.tallies import Tally
from elasdsl.language.source import Span
from elasdsl.language.syntax import nodes as s

Identity = tuple[object, ...]  # Two parts with the same identity are versions of one thing.

RANKING, RESCUE_RANKING = "the ranking", "the rescue ranking"  # A key stands within one of these.
_NAME_PROVIDED_BY_BLOCKS = {"tiers": "tier", "layers": "layer"}


@frozen
class PolicyPart:
    """A part is one definition, rule, key, exception or line of a country, ready to be compared."""

    subject: EditSubject
    identity: Identity
    text: str
    span: Span
    meaning: object  # This is equal for two parts that do the same. Terms are interned, so they can serve.
    uses: frozenset[str] = frozenset()  # The part reads these names.
    provides: str = ""  # Other parts read it by this name.
    needs_reader: bool = False  # If so, the part matters only when something reads it.
    sequence: str = ""  # The order matters among the parts with the same sequence.
    block: Identity = ()  # The part stands in this block or country.
    full_text: str = ""  # For a block or a country, this is the text with all that stands in it.
    points: PointsTable | None = None
    node: s.Node | None = None  # An exception has none, since several statements can make it.
    # Only an exception has these.
    title: str = ""
    other_settings: str = ""


@lru_cache(2)  # A report compares one baseline with many policies.
def parts_of(policy: Policy) -> tuple[PolicyPart, ...]:
    """Return all the parts of a policy except its exceptions, in the order in which they are in force."""
    functions = names_read_by_functions(policy)
    return tuple(evolve(part, uses=through_functions(part.uses, functions)) for part in _parts(policy))


def names_in(nodes: Iterable[s.Node | None]) -> frozenset[str]:
    """Return the names that stand in some nodes. Any use of the curve counts as the one name `curve`."""
    names = set()
    for node in (inner for root in nodes if root for inner in s.walk(root)):
        if isinstance(node, s.Name):
            names.add(CURVE if node.text.startswith(f"{CURVE}.") else node.text)
        elif isinstance(node, s.Call):
            function = FUNCTIONS.get(node.function.text)
            if function and function.needs == CURVE:
                names.add(CURVE)
    return frozenset(names)


def names_read_by_functions(policy: Policy) -> dict[str, frozenset[str]]:
    """Return the names that stand in the body of each of the policy's own functions."""
    return {function.name.text: names_in([function.value]) for function in policy.definitions.of(s.Function)}


def through_functions(names: frozenset[str], functions: Mapping[str, frozenset[str]]) -> frozenset[str]:
    """Return some names, and all those that the functions among them read, directly or not."""
    reached, pending = set(names), list(names)
    while pending:
        new = functions.get(pending.pop(), frozenset()) - reached
        reached |= new
        pending += new
    return frozenset(reached)


def _parts(policy: Policy) -> Iterator[PolicyPart]:
    statements: list[Tally | Grant | Supply] = [*policy.tallies, *policy.grants, *policy.supply]
    resolved = {id(statement.syntax): statement for statement in statements}
    blocks = {id(block.syntax): block for of_kind in policy.blocks.values() for block in of_kind}
    columns = {column.name: column for column in policy.columns}
    supplies_seen = Counter[str]()
    for node in policy.definitions.in_force:
        name = node.name.text
        match node:
            case s.Let(_, value):
                part = _part(EditSubject("let", name), node, policy.terms[name], [value])
                yield evolve(part, provides=name, needs_reader=True)
            case s.Function() | s.Area():
                meaning = set(node.countries) if isinstance(node, s.Area) else node
                yield _part(EditSubject(node.kind, name), node, meaning)
            case s.Tally() | s.Grant():
                _, *after_name = s.children(node)
                part = _part(EditSubject(node.kind, name), node, resolved[id(node)], after_name)
                yield evolve(part, sequence="grants" if isinstance(node, s.Grant) else "")
            case s.Supply(_, _, where):
                # A supply has no name, so it goes by its condition, and its number among those with the same.
                label = f"where {one_line(where)}" if where else ""
                supplies_seen[label] += 1
                part = _part(EditSubject("supply", label), node, resolved[id(node)], s.children(node))
                yield evolve(part, identity=(*part.identity, supplies_seen[label]))
            case s.Column():
                part = _part(EditSubject("column", name), node, columns[name])
                yield evolve(part, provides=name, needs_reader=True)
            case s.Curve(_, settings):
                values = [setting.value for setting in settings]
                yield evolve(_part(EditSubject("curve", ""), node, policy.curve, values), provides=CURVE)
            case s.Country():
                yield from _country_parts(node)
            case s.Block():
                yield from _block_parts(blocks[id(node)], policy)
            case s.Rank() if name:
                yield from _key_parts(RESCUE_RANKING, policy.rescue_keys)
            case s.Rank():
                yield from _key_parts(RANKING, policy.keys)


def _part(
    subject: EditSubject, node: s.Node, meaning: object, reads: Iterable[s.Node | None] = ()
) -> PolicyPart:
    identity = (subject.kind, subject.within, subject.name)
    return PolicyPart(subject, identity, one_line(node), node.span, meaning, uses=names_in(reads), node=node)


def _block_parts(block: Block, policy: Policy) -> Iterator[PolicyPart]:
    """Yield a part for the heading of a block, and one for each of its rules."""
    node = block.syntax
    # The resolved condition of a block of layers includes every tier, and would differ whenever a tier does.
    meaning = ({tier.text for tier in node.tiers}, node.condition and policy.scope.term(node.condition))
    heading = _part(EditSubject(node.kind, block.name), node, meaning, [node.condition])
    heading = evolve(heading, text=heading_of(node), full_text=heading.text)
    if node.kind == "table":
        # A table and a `let` can replace each other, so they share an identity.
        heading = evolve(heading, identity=("let", "", block.name), provides=block.name, needs_reader=True)
    else:
        heading = evolve(heading, provides=_NAME_PROVIDED_BY_BLOCKS.get(node.kind, ""), sequence=node.kind)
    yield heading
    for rule in block.rules:
        subject = EditSubject(s.RULE_WORDS[node.kind], rule.name, block.name)
        reads = [rule.syntax.condition, *rule.syntax.then]
        yield evolve(
            _part(subject, rule.syntax, (rule.condition, rule.then, rule.syntax.like), reads),
            provides=heading.provides,
            needs_reader=heading.needs_reader,
            sequence=f"{node.kind} {block.name}",
            block=heading.identity,
        )


def _key_parts(ranking: str, keys: Iterable[Key]) -> Iterator[PolicyPart]:
    for key in keys:
        name = one_line(key.syntax.value)
        # The keys `tier` and `layer` go by their names, since the blocks behind them are compared separately.
        meaning = key.ascending if key.syntax.order else name
        part = _part(EditSubject("key", name, ranking), key.syntax, meaning, [key.syntax])
        yield evolve(part, sequence=ranking)


def _country_parts(country: s.Country) -> Iterator[PolicyPart]:
    """Yield a part for the heading of a country, and one for each line. Lines with one label are merged."""
    name = country.name.text
    heading = _part(EditSubject("country", name), country, country.like)
    yield evolve(heading, text=heading_of(country), full_text=heading.text)
    merged: dict[str, s.CountryLine] = {}
    for line in country.lines:
        label = one_line(evolve(line, names=())).rstrip(": ")
        earlier = merged[label].names if label in merged and line.kind != "alias" else ()
        merged[label] = evolve(line, names=earlier + line.names)
    for label, line in merged.items():
        part = _part(EditSubject("line", label, name), line, {word.text for word in line.names})
        yield evolve(part, block=heading.identity)
