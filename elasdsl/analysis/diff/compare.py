"""The parts of two policies are paired and compared. A part has changed if its words and meaning both differ.

So a term that only reads a changed term is a dependant of that edit, and not an edit itself.
"""

from collections.abc import Iterable, Sequence
from functools import cache

from elasdsl.analysis.diff.center_choice import center_choices
from elasdsl.analysis.diff.descriptions import describe, describe_default, label_of
from elasdsl.analysis.diff.edits import Action, Diff, DiffEdit, EditSide, EditSubject, PolicyHeading
from elasdsl.analysis.diff.expectations import failed_lines
from elasdsl.analysis.diff.glossary import word_meanings
from elasdsl.analysis.diff.ideas import find_ideas, find_intentions
from elasdsl.analysis.diff.orders import with_orders
from elasdsl.analysis.diff.parts import Identity, PolicyPart
from elasdsl.analysis.diff.schedules import ExceptionVersion, curve_points, exception_edit
from elasdsl.analysis.diff.scores import score_change
from elasdsl.analysis.diff.side_effects import side_effects
from elasdsl.analysis.diff.sides import ComparedPolicy, compared_policies
from elasdsl.analysis.reasoning.conditions import Conditions
from elasdsl.analysis.sequences import moved
from elasdsl.language import types as t
from elasdsl.language.format import one_line
from elasdsl.language.policy import Policy
from elasdsl.language.resolve.exception_rules import ExceptionRule
from elasdsl.language.roles import ROLES
from elasdsl.language.syntax import nodes as s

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
    old, new = compared_policies(before, after)
    effective = old.effective_names() | new.effective_names()
    moved_parts = _moved_parts(old, new)

    edits, names_read, reworded = [], [], []
    for part in _in_order({**old.parts, **new.parts}.values()):
        if part.block and not (old.has_block_of(part) and new.has_block_of(part)):
            continue  # The part is added or removed together with its block.
        old_part, new_part = old.parts.get(part.identity), new.parts.get(part.identity)
        is_moved = part.identity in moved_parts
        matters = not part.needs_reader or part.provides in effective
        action = _action(old_part, new_part, is_moved) if matters else None
        if action:
            edits.append(_edit(action, part, old, new, is_moved))
            names_read.append(old.names_read(part.identity) | new.names_read(part.identity))
        elif old_part is None or new_part is None or old_part.text != new_part.text:
            reworded.append(part.subject)

    headings = [PolicyHeading(policy.title, policy.definitions.header.span) for policy in (before, after)]
    if not edits:
        return Diff(headings[0], headings[1], edits=(), reworded=tuple(reworded))

    @cache  # Few diffs need to reason about conditions, and none should start twice.
    def conditions() -> Conditions:
        return Conditions(after, other_terms=before.all_terms)

    ideas = find_ideas(before, after, edits, names_read)
    failed = tuple(failed_lines(before, after))
    return Diff(
        before=headings[0],
        after=headings[1],
        edits=tuple(edits),
        reworded=(),
        side_effects=side_effects(before, after, edits, conditions),
        overturned=tuple(dict.fromkeys(line.title for line in failed)),
        failed_lines=failed,
        intentions=find_intentions(before, after),
        ideas=tuple(with_orders(ideas, edits, old, new, conditions)),
        score=score_change(before, after),
        center_choices=tuple(center_choices(before, after, edits)),
        meanings=word_meanings(before, after),
    )


def _moved_parts(old: ComparedPolicy, new: ComparedPolicy) -> set[Identity]:
    found = set()
    for name, sequence in old.sequences.items():
        found |= moved(
            [part.identity for part in sequence], [part.identity for part in new.sequences.get(name, ())]
        )
    return found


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
    action: Action, part: PolicyPart, old: ComparedPolicy, new: ComparedPolicy, is_moved: bool
) -> DiffEdit:
    """Return the edit for a part, which is the new policy's unless it is removed."""
    old_part, new_part = old.parts.get(part.identity), new.parts.get(part.identity)
    is_in_both = action in ("changed", "moved")
    # The rules of a block that stays have edits of their own, unless a `let` and a table change places.
    with_contents = not is_in_both or old.parts[part.identity].subject.kind != part.subject.kind

    def side(own: PolicyPart, owner: ComparedPolicy, earlier: PolicyPart | None = None) -> EditSide:
        node = own.definition
        text = one_line(node) if with_contents and isinstance(node, s.Block | s.Country) else own.text
        position = owner.position(own) if is_moved or not is_in_both else ""
        return EditSide(text, own.span, position, describe(own, owner.wording, earlier))

    owner = old if action == "removed" else new
    edit = DiffEdit(
        action,
        part.subject,
        before=side(old_part, old) if old_part else None,
        after=side(new_part, new, old_part) if new_part else None,
        scale=curve_points(old.policy.curve, new.policy.curve) if part.subject.kind == "curve" else None,
        used_by=_subjects(owner.used_by(part.provides)),
        dependants=_subjects(owner.dependants(part.provides)),
        label=label_of(part, owner.wording),
        place=owner.wording.name(part.subject.within),
        default=describe_default(part.subject.name) if part.subject.kind == "let" else "",
        is_fixed=owner.wording.is_fixed(part.provides),
        readers=_readers_in_words(part.provides, new) if action == "changed" else (),
    )
    if part.subject.kind == "exception":
        return exception_edit(edit, _exception(old_part, old), _exception(new_part, new))
    return edit


def _exception(part: PolicyPart | None, owner: ComparedPolicy) -> ExceptionVersion | None:
    if part and isinstance(part.definition, ExceptionRule):
        return ExceptionVersion(owner.policy, part.definition)
    return None


def _readers_in_words(name: str, owner: ComparedPolicy) -> tuple[str, ...]:
    """Return what each part means that reads a fixed value or a condition, which alone says little."""
    term, wording = owner.policy.terms.get(name), owner.wording
    is_condition = term and term.type == t.FLAG and name not in ROLES
    if not (is_condition or wording.is_fixed(name)):
        return ()
    readers = [part for part in owner.used_by(name) if part.subject.kind != "exception"]
    return tuple(dict.fromkeys(f"{label_of(part, wording)}: {describe(part, wording)}" for part in readers))


def _subjects(parts: Sequence[PolicyPart]) -> tuple[EditSubject, ...]:
    return tuple(part.subject for part in _in_order(parts))
