"""Where tiers, layers or keys change, their whole sequence is set out before and after."""

from collections import defaultdict
from collections.abc import Callable, Collection, Hashable, Iterator, Sequence
from difflib import SequenceMatcher
from itertools import product

from attrs import evolve, frozen

from elasdsl.analysis.diff.descriptions import describe, describe_rule
from elasdsl.analysis.diff.edits import DiffEdit, EditSubject, Idea, OrderChange, OrderMark, OrderRow
from elasdsl.analysis.diff.parts import RANKING, RESCUE_RANKING, PolicyPart
from elasdsl.analysis.diff.sides import ComparedPolicy
from elasdsl.analysis.diff.words import PolicyWording
from elasdsl.analysis.reasoning.conditions import Conditions
from elasdsl.analysis.reasoning.diagram import TooComplexError
from elasdsl.language.resolve.ranking import Block
from elasdsl.language.syntax import nodes as s

_Order = tuple[OrderChange, set[EditSubject]]  # An edit of one of these subjects changes the order.


@frozen
class _Step:
    """A step is one tier, layer or key in its sequence."""

    identity: Hashable
    words: str
    is_edited: bool = False


def with_orders(
    ideas: Sequence[Idea],
    edits: Sequence[DiffEdit],
    old: ComparedPolicy,
    new: ComparedPolicy,
    conditions: Callable[[], Conditions],
) -> list[Idea]:
    """Return the ideas with the orders that they change. An order is shown once, when it is complete."""
    idea_numbers = {edits[index].subject: number for number, idea in enumerate(ideas) for index in idea.edits}
    edited = idea_numbers.keys()
    orders = []
    for kind in ("tiers", "layers"):
        for name in (
            block.subject.name for block in new.sequences.get(kind, ()) if block.identity in old.parts
        ):
            orders.append(_kept_order(kind, old.wording.name(name), f"{kind} {name}", old, new, edited))
        if any(subject.kind == kind for subject in edited):
            orders += _exchanged_orders(kind, old, new, conditions)
    orders += [
        _kept_order("keys", ranking, ranking, old, new, edited) for ranking in (RANKING, RESCUE_RANKING)
    ]

    by_idea = defaultdict(list)
    for change, subjects in orders:
        if involved := edited & subjects:
            by_idea[max(idea_numbers[subject] for subject in involved)].append(change)
    return [evolve(idea, orders=_merged(by_idea[number])) for number, idea in enumerate(ideas)]


def _kept_order(
    of: str,
    where: str,
    sequence: str,
    old: ComparedPolicy,
    new: ComparedPolicy,
    edited: Collection[EditSubject],
) -> _Order:
    """Return both versions of the steps of a ranking, or of a block that both policies have."""

    def step(part: PolicyPart, wording: PolicyWording) -> _Step:
        words = describe(part, wording) if of == "keys" else wording.name(part.subject.name)
        return _Step(part.identity, words, part.subject in edited)

    old_parts, new_parts = old.sequences.get(sequence, []), new.sequences.get(sequence, [])
    rows = _align(
        [step(part, old.wording) for part in old_parts], [step(part, new.wording) for part in new_parts]
    )
    return OrderChange(of, (where,), rows), {part.subject for part in old_parts + new_parts}


def _exchanged_orders(
    kind: str, old: ComparedPolicy, new: ComparedPolicy, conditions: Callable[[], Conditions]
) -> Iterator[_Order]:
    """Yield each block beside another that takes its place for some candidates, or beside none."""
    old_blocks, new_blocks = old.policy.blocks[kind], new.policy.blocks[kind]

    def steps(block: Block | None, wording: PolicyWording) -> Iterator[_Step]:
        # The steps of a new block say who is in them, which nothing else does.
        is_new = block and all(one.name != block.name for one in old_blocks)
        for rule in block.rules if block else ():
            whom = f": {describe_rule(rule.syntax, s.RULE_WORDS[kind], wording)}" if is_new else ""
            yield _Step((rule.name, rule.syntax.condition, rule.syntax.then), wording.name(rule.name) + whom)

    try:
        pairs = list(_deciding_together(old_blocks, new_blocks, conditions()))
    except TooComplexError:
        pairs = [*product(old_blocks, [None]), *product([None], new_blocks)]
    for old_block, new_block in pairs:
        names = [block.name for block in (old_block, new_block) if block]
        rows = _align(list(steps(old_block, old.wording)), list(steps(new_block, new.wording)))
        yield (
            OrderChange(kind, (old.wording.name(names[0]),), rows),
            {EditSubject(kind, name) for name in names},
        )


def _deciding_together(
    old_blocks: Sequence[Block], new_blocks: Sequence[Block], conditions: Conditions
) -> Iterator[tuple[Block | None, Block | None]]:
    """Yield the different blocks before and after that decide for one candidate. None stands for no block."""
    old_cases, new_cases = (
        conditions.first_matches(blocks, conditions.possible) for blocks in (old_blocks, new_blocks)
    )
    for (old, in_old), (new, in_new) in product(old_cases, new_cases):
        if (old and old.name) != (new and new.name) and conditions.sets.both(in_old, in_new):
            yield old, new


def _align(old: Sequence[_Step], new: Sequence[_Step]) -> tuple[OrderRow, ...]:
    """Return a row for each step that keeps its place, and one for each place that a step leaves or takes."""
    old_identities, new_identities = [step.identity for step in old], [step.identity for step in new]
    matcher = SequenceMatcher(None, old_identities, new_identities, autojunk=False)
    rows = []
    for operation, old_start, old_end, new_start, new_end in matcher.get_opcodes():
        leaving, arriving = old[old_start:old_end], new[new_start:new_end]
        mark: OrderMark
        if operation == "equal":
            for before, after in zip(leaving, arriving, strict=True):
                mark = "changed" if after.is_edited else ""
                rows.append(OrderRow(before.words, after.words, mark))
            continue
        for step in leaving:
            mark = "moved" if step.identity in new_identities else "removed"
            rows.append(OrderRow(step.words, None, mark))
        for step in arriving:
            mark = "moved" if step.identity in old_identities else "added"
            rows.append(OrderRow(None, step.words, mark))
    return tuple(rows)


def _merged(changes: Sequence[OrderChange]) -> tuple[OrderChange, ...]:
    """Return each different change once, with all the places where it holds. The most usual comes first."""
    places: dict[OrderChange, list[str]] = defaultdict(list)
    for change in changes:
        places[evolve(change, where=())] += change.where

    def likeness_to_others(change: OrderChange) -> float:
        rows = set(change.rows)
        return sum(len(rows.intersection(other.rows)) / len(rows.union(other.rows)) for other in changes)

    most_usual_first = sorted(places, key=likeness_to_others, reverse=True)
    return tuple(evolve(change, where=tuple(dict.fromkeys(places[change]))) for change in most_usual_first)
