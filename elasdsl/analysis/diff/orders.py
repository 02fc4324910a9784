"""Where tiers, layers or keys change, their whole sequence is set out before and after."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Sequence
from difflib import SequenceMatcher

from attrs import evolve, frozen

from elasdsl.analysis.diff.descriptions import describe_rule
from elasdsl.analysis.diff.edits import DiffEdit, Idea, OrderChange, OrderMark, OrderRow
from elasdsl.analysis.diff.parts import RANKING, RESCUE_RANKING
from elasdsl.analysis.diff.words import PolicyWording
from elasdsl.analysis.reasoning.conditions import Conditions
from elasdsl.analysis.reasoning.diagram import CaseSet, TooComplexError
from elasdsl.language.format import one_line
from elasdsl.language.policy import Policy
from elasdsl.language.resolve.ranking import Block, Key
from elasdsl.language.syntax import nodes as s

_RANKINGS = {RANKING: "keys", RESCUE_RANKING: "rescue_keys"}


@frozen
class _Step:
    """A step is one tier, layer or key in its sequence."""

    identity: Hashable
    words: str
    is_edited: bool = False


@frozen
class _AlignedOrder:
    """An order is aligned before and after, and belongs to the last idea with one of these edits."""

    edits: frozenset[int]
    change: OrderChange


def with_orders(
    ideas: Sequence[Idea],
    edits: Sequence[DiffEdit],
    policies: tuple[Policy, Policy],
    conditions: Callable[[], Conditions],
) -> list[Idea]:
    """Return the ideas with the orders that they change. An order is shown once, when it is complete."""
    aligner = _Aligner(policies, edits, conditions)
    by_idea: dict[int, list[OrderChange]] = defaultdict(list)
    for order in (*aligner.blocks("tiers"), *aligner.blocks("layers"), *aligner.rankings()):
        involved = [number for number, idea in enumerate(ideas) if not order.edits.isdisjoint(idea.edits)]
        by_idea[involved[-1]].append(order.change)
    return [evolve(idea, orders=_merged(by_idea[number])) for number, idea in enumerate(ideas)]


class _Aligner:
    """An aligner finds the sequences that some edits change, and aligns their two versions."""

    def __init__(
        self, policies: tuple[Policy, Policy], edits: Sequence[DiffEdit], conditions: Callable[[], Conditions]
    ) -> None:
        self._before, self._after = policies
        self._old_wording, self._new_wording = map(PolicyWording, policies)
        self._edits = edits
        self._conditions = conditions

    def rankings(self) -> Iterator[_AlignedOrder]:
        """Yield the ranking and the rescue ranking, if their keys change."""
        for ranking, attribute in _RANKINGS.items():
            if edits := self._edits_of("key", within=ranking):
                old_keys, new_keys = getattr(self._before, attribute), getattr(self._after, attribute)
                old = [self._key_step(key, self._old_wording, edits) for key in old_keys]
                new = [self._key_step(key, self._new_wording, edits) for key in new_keys]
                # Two keys that sort alike are one, however they are written.
                alike = {key.ascending: step.identity for key, step in zip(old_keys, old, strict=True)}
                new = [
                    evolve(step, identity=alike.get(key.ascending, step.identity))
                    for key, step in zip(new_keys, new, strict=True)
                ]
                yield _AlignedOrder(edits, OrderChange("keys", (ranking,), _align(old, new)))

    def blocks(self, kind: str) -> Iterator[_AlignedOrder]:
        """Yield each block of tiers or layers that changes, beside the block that it takes the place of."""
        for old, new in self._block_pairs(kind):
            block = old or new
            assert block
            if old and new and old.name == new.name:
                edits = self._edits_of(s.RULE_WORDS[kind], within=block.name)
                edited = {self._edits[index].subject.name for index in edits}
                old_steps, new_steps = (
                    [_Step(rule.name, wording.name(rule.name), rule.name in edited) for rule in one.rules]
                    for one, wording in ((old, self._old_wording), (new, self._new_wording))
                )
            else:
                edits = self._edits_of(kind, names=[one.name for one in (old, new) if one])
                old_steps = self._steps_in_full(old, kind, self._old_wording)
                new_steps = self._steps_in_full(new, kind, self._new_wording)
            if edits:
                change = OrderChange(
                    kind, (self._old_wording.name(block.name),), _align(old_steps, new_steps)
                )
                yield _AlignedOrder(edits, change)

    def _block_pairs(self, kind: str) -> list[tuple[Block | None, Block | None]]:
        """Return the blocks before and after that decide for the same candidate. None stands for no block."""
        old_blocks, new_blocks = self._before.blocks[kind], self._after.blocks[kind]
        old_by_name = {block.name: block for block in old_blocks}
        kept = [(old_by_name[block.name], block) for block in new_blocks if block.name in old_by_name]
        if not self._edits_of(kind):
            return [*kept]
        try:
            conditions = self._conditions()
            new_cases = list(_deciding_cases(new_blocks, conditions))
            exchanged = [
                (old, new)
                for old, in_old in _deciding_cases(old_blocks, conditions)
                for new, in_new in new_cases
                if (old and old.name) != (new and new.name) and conditions.sets.both(in_old, in_new)
            ]
        except TooComplexError:
            exchanged = [(old, None) for old in old_blocks] + [(None, new) for new in new_blocks]
        return [*kept, *exchanged]

    def _edits_of(self, kind: str, within: str = "", names: Sequence[str] = ()) -> frozenset[int]:
        return frozenset(
            index
            for index, edit in enumerate(self._edits)
            if (edit.subject.kind, edit.subject.within) == (kind, within)
            and (not names or edit.subject.name in names)
        )

    def _key_step(self, key: Key, wording: PolicyWording, edits: frozenset[int]) -> _Step:
        name = one_line(key.syntax.value)
        is_edited = any(self._edits[index].subject.name == name for index in edits)
        return _Step(name, wording.key(key.syntax), is_edited)

    def _steps_in_full(self, block: Block | None, kind: str, wording: PolicyWording) -> list[_Step]:
        """Return the steps of a block. Those of a new block say who is in them, which nothing else does."""
        if block is None:
            return []
        is_new = all(old.name != block.name for old in self._before.blocks[kind])
        steps = []
        for rule in block.rules:
            words = wording.name(rule.name)
            if is_new:
                words += f": {describe_rule(rule.syntax, s.RULE_WORDS[kind], wording)}"
            steps.append(_Step((rule.name, rule.syntax.condition, rule.syntax.then), words))
        return steps


def _deciding_cases(
    blocks: Sequence[Block], conditions: Conditions
) -> Iterator[tuple[Block | None, CaseSet]]:
    """Yield each block with the cases in which it is the first that matches, and None with the rest."""
    remaining = conditions.possible
    for block in blocks:
        yield block, conditions.narrow(remaining, block.condition)
        remaining = conditions.sets.without(remaining, conditions.yes(block.condition))
    yield None, remaining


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
