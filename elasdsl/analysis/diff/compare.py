"""The parts of two policies are paired and compared. A part has changed if its words and meaning both differ.

So a term that only reads a changed term is a dependant of that edit, and not an edit itself.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from difflib import SequenceMatcher
from functools import cache

from attrs import evolve

from elasdsl.analysis.diff.center_choice import center_choices
from elasdsl.analysis.diff.descriptions import describe, describe_default, describe_points, label_of
from elasdsl.analysis.diff.edits import Action, Diff, DiffEdit, EditSide, EditSubject, PolicyHeading
from elasdsl.analysis.diff.exception_parts import exception_parts
from elasdsl.analysis.diff.expectations import failed_lines
from elasdsl.analysis.diff.glossary import word_meanings
from elasdsl.analysis.diff.ideas import find_ideas, find_intentions
from elasdsl.analysis.diff.orders import with_orders
from elasdsl.analysis.diff.parts import Identity, PolicyPart, parts_of
from elasdsl.analysis.diff.schedules import curve_points
from elasdsl.analysis.diff.scores import score_change
from elasdsl.analysis.diff.side_effects import side_effects
from elasdsl.analysis.diff.words import PolicyWording
from elasdsl.analysis.reasoning.conditions import Conditions
from elasdsl.language import types as t
from elasdsl.language.policy import Policy
from elasdsl.language.resolve.functions import CURVE
from elasdsl.language.roles import ROLES

PartsByIdentity = dict[Identity, PolicyPart]

# Edits are listed by these groups of kinds: first the quantities, then who is listed, and then their order.
_KINDS_IN_ORDER = (
    ("supply",),
    ("country", "line", "area"),
    ("column",),
    ("let", "table", "row", "tally"),
    ("curve",),
    ("exception", "grant"),
    ("exclusions", "exclusion"),
    ("tiers", "tier"),
    ("layers", "layer"),
    ("key",),
    ("offers", "offer"),
)
_ORDER_OF_KIND = {kind: position for position, kinds in enumerate(_KINDS_IN_ORDER) for kind in kinds}


def diff_policies(before: Policy, after: Policy) -> Diff:
    """Return the differences between two policies, with their side effects but without match lists."""
    old_parts = _by_identity([*parts_of(before), *exception_parts(before, after, is_before=True)])
    new_parts = _by_identity([*parts_of(after), *exception_parts(after, before, is_before=False)])
    new_parts = _pair_keys(new_parts, old_parts)
    differing = _differing_names(before, after)
    old = _ComparedPolicy(before, old_parts, new_parts, differing)
    new = _ComparedPolicy(after, new_parts, old_parts, differing)
    effective = old.effective_names() | new.effective_names()
    moved = _moved_parts(old_parts, new_parts)

    edits, names_read, reworded = [], [], []
    for part in _in_order((old_parts | new_parts).values()):
        if part.block and not (old.has_block_of(part) and new.has_block_of(part)):
            continue  # The part is added or removed together with its block.
        old_part, new_part = old_parts.get(part.identity), new_parts.get(part.identity)
        is_moved = part.identity in moved
        matters = not part.needs_reader or part.provides in effective
        action = _action(old_part, new_part, is_moved) if matters else None
        if action:
            edit = _edit(action, part, old, new, is_moved)
            if part.provides == CURVE:
                edit = evolve(edit, scale=curve_points(before.curve, after.curve))
            edits.append(edit)
            names_read.append(old.names_read(part.identity) | new.names_read(part.identity))
        elif old_part is None or new_part is None or old_part.text != new_part.text:
            reworded.append(part.subject)

    if not edits:
        return Diff(_heading(before), _heading(after), edits=(), reworded=tuple(reworded))

    @cache  # Few diffs need to reason about conditions, and none should start twice.
    def conditions() -> Conditions:
        return Conditions(after, other_terms=before.all_terms)

    ideas = find_ideas(before, after, edits, names_read)
    failed = tuple(failed_lines(before, after))
    return Diff(
        _heading(before),
        _heading(after),
        edits=tuple(edits),
        reworded=(),
        side_effects=side_effects(before, after, edits, conditions),
        overturned=tuple(dict.fromkeys(line.title for line in failed)),
        failed_lines=failed,
        intentions=find_intentions(before, after),
        ideas=tuple(with_orders(ideas, edits, (before, after), conditions)),
        score=score_change(before, after),
        center_choices=tuple(center_choices(before, after, edits)),
        meanings=word_meanings(before, after),
    )


class _ComparedPolicy:
    """One side of a comparison has its parts, and knows how a difference spreads among them."""

    def __init__(
        self, policy: Policy, parts: PartsByIdentity, other_parts: PartsByIdentity, differing_names: set[str]
    ) -> None:
        self.policy = policy
        self.wording = PolicyWording(policy)
        self.parts = parts
        self._differing_names = differing_names
        # The other policy lacks these parts, or gives them another meaning.
        self._altered = [
            part
            for identity, part in parts.items()
            if identity not in other_parts or other_parts[identity].meaning != part.meaning
        ]
        self._altered_readers: dict[str, list[PolicyPart]] = defaultdict(list)
        for part in self._altered:
            for name in part.uses:
                self._altered_readers[name].append(part)
        self._positions: dict[Identity, str] = {}
        for sequence in _sequences(parts.values()).values():
            position = "first"
            for part in sequence:
                self._positions[part.identity] = position
                position = f"after {part.subject.name}"

    def has_block_of(self, part: PolicyPart) -> bool:
        """Return whether this policy has the block in which a part stands, and not a `let` in its place."""
        return part.block in self.parts and self.parts[part.block].subject.kind != "let"

    def side(
        self, identity: Identity, with_contents: bool, with_position: bool, words: str
    ) -> EditSide | None:
        """Return how this policy writes a part, or None if it lacks the part."""
        part = self.parts.get(identity)
        if part is None:
            return None
        text = part.full_text if with_contents and part.full_text else part.text
        return EditSide(text, part.span, self._positions.get(identity, "") if with_position else "", words)

    def words(self, identity: Identity, earlier: PolicyPart | None = None) -> str:
        """Return what a part says in plain words, or "" if this policy lacks it."""
        part = self.parts.get(identity)
        return describe(part, self.policy, self.wording, earlier) if part else ""

    def names_read(self, identity: Identity) -> frozenset[str]:
        """Return the names that a part reads, together with the rules that stand in it."""
        within = [part.uses for part in self.parts.values() if identity in (part.identity, part.block)]
        return frozenset[str]().union(*within)

    def readers_in_words(self, name: str) -> tuple[str, ...]:
        """Return what each part means that reads a fixed value or a condition, which alone says little."""
        is_condition = (
            name in self.policy.terms and name not in ROLES and self.policy.terms[name].type == t.FLAG
        )
        readers = self.used_by(name) if is_condition or self.wording.is_fixed(name) else []
        told = [
            f"{label_of(part, self.wording)}: {self.words(part.identity)}" for part in readers if part.node
        ]
        return tuple(dict.fromkeys(told))

    def effective_names(self) -> set[str]:
        """Return the names whose difference reaches a rule, or a role that the simulator asks for."""
        pending = list(ROLES)
        uses: dict[str, list[str]] = defaultdict(list)
        for part in self._altered:
            if part.needs_reader:
                uses[part.provides] += part.uses
            else:
                pending += part.uses
        effective = set()
        while pending:
            name = pending.pop()
            if name in self._differing_names and name not in effective:
                effective.add(name)
                pending += uses[name]
        return effective

    def used_by(self, name: str) -> list[PolicyPart]:
        """Return the parts that read a name, and change with it."""
        return self._altered_readers.get(name, []) if name in self._differing_names else []

    def dependants(self, name: str) -> list[PolicyPart]:
        """Return the parts that change with a name, directly or through other parts."""
        reached: set[Identity] = set()
        seen, pending = {name}, [name]
        while pending:
            for part in self.used_by(pending.pop()):
                reached.add(part.identity)
                if part.provides not in seen:
                    seen.add(part.provides)
                    pending.append(part.provides)
        return [part for part in self._altered if part.identity in reached]


def _heading(policy: Policy) -> PolicyHeading:
    return PolicyHeading(policy.title, policy.definitions.header.span)


def _differing_names(before: Policy, after: Policy) -> set[str]:
    """Return the names of the terms, roles, columns and curve that do not mean the same in both policies."""

    def meanings(policy: Policy) -> dict[str, object]:
        roles = {name: policy.role(name) for name in ROLES}
        columns = {column.name: column for column in policy.columns}
        return {**policy.terms, **roles, **columns, CURVE: policy.curve}

    old, new = meanings(before), meanings(after)
    return {name for name in old | new if old.get(name) != new.get(name)}


def _by_identity(parts: Iterable[PolicyPart]) -> PartsByIdentity:
    by_identity: PartsByIdentity = {}
    for part in parts:
        by_identity.setdefault(
            part.identity, part
        )  # A key that stands twice decides nothing the second time.
    return by_identity


def _pair_keys(parts: PartsByIdentity, other_parts: PartsByIdentity) -> PartsByIdentity:
    """Return the parts, in which a key has taken the identity of the other policy's key that sorts alike.

    Keys have no names of their own, so two that sort alike are one key, however they are written.
    """
    unpaired = {
        (part.sequence, part.meaning): identity
        for identity, part in other_parts.items()
        if part.subject.kind == "key" and identity not in parts
    }

    def paired(part: PolicyPart) -> PolicyPart:
        if part.subject.kind != "key" or part.identity in other_parts:
            return part
        return evolve(part, identity=unpaired.pop((part.sequence, part.meaning), part.identity))

    return _by_identity(map(paired, parts.values()))


def _sequences(parts: Iterable[PolicyPart]) -> dict[str, list[PolicyPart]]:
    sequences = defaultdict(list)
    for part in parts:
        if part.sequence:
            sequences[part.sequence].append(part)
    return sequences


def _moved_parts(old: PartsByIdentity, new: PartsByIdentity) -> set[Identity]:
    """Return the parts to take out, so that the others stand in the same order in both policies."""
    old_sequences = _sequences(part for identity, part in old.items() if identity in new)
    new_sequences = _sequences(part for identity, part in new.items() if identity in old)
    moved: set[Identity] = set()
    for name, sequence in old_sequences.items():
        old_order = [part.identity for part in sequence]
        new_order = [part.identity for part in new_sequences[name]]
        matches = SequenceMatcher(None, old_order, new_order, autojunk=False).get_matching_blocks()
        in_place = {identity for start, _, size in matches for identity in old_order[start : start + size]}
        moved |= set(old_order) - in_place
    return moved


def _in_order(parts: Iterable[PolicyPart]) -> list[PolicyPart]:
    return sorted(parts, key=lambda part: _ORDER_OF_KIND[part.subject.kind])


def _action(old: PolicyPart | None, new: PolicyPart | None, is_moved: bool) -> Action | None:
    if old is None:
        return "added"
    if new is None:
        return "removed"
    if old.meaning != new.meaning and old.text != new.text:
        return "changed"
    return "moved" if is_moved else None


def _edit(
    action: Action, part: PolicyPart, old: _ComparedPolicy, new: _ComparedPolicy, is_moved: bool
) -> DiffEdit:
    """Return the edit for a part, which is the new policy's unless it is removed."""
    is_in_both = action in ("changed", "moved")
    # The rules of a block that stays have edits of their own, unless a `let` and a table change places.
    with_contents = not is_in_both or old.parts[part.identity].subject.kind != part.subject.kind
    with_position = is_moved or not is_in_both
    owner = old if action == "removed" else new
    old_words, new_words = old.words(part.identity), new.words(part.identity, old.parts.get(part.identity))
    if part.points:
        old_words, new_words = (describe_points(part.points, is_before) for is_before in (True, False))
    return DiffEdit(
        action,
        part.subject,
        before=old.side(part.identity, with_contents, with_position, old_words),
        after=new.side(part.identity, with_contents, with_position, new_words),
        scale=part.points,
        used_by=_subjects(owner.used_by(part.provides)),
        dependants=_subjects(owner.dependants(part.provides)),
        label=label_of(part, owner.wording),
        place=owner.wording.name(part.subject.within),
        default=describe_default(part.subject.name) if part.subject.kind == "let" else "",
        is_fixed=owner.wording.is_fixed(part.provides),
        other_settings=part.other_settings,
        readers=new.readers_in_words(part.provides) if action == "changed" else (),
    )


def _subjects(parts: Sequence[PolicyPart]) -> tuple[EditSubject, ...]:
    return tuple(part.subject for part in _in_order(parts))
