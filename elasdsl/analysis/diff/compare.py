"""Two policies → edits. A part counts as changed only if both its words and its meaning differ."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from difflib import SequenceMatcher

from attrs import evolve, frozen

from elasdsl.analysis.diff.edits import Action, Diff, Edit, Heading, Side, Subject
from elasdsl.analysis.diff.exception_parts import exception_parts
from elasdsl.analysis.diff.parts import Part, parts_of
from elasdsl.analysis.diff.schedules import curve_scale
from elasdsl.analysis.diff.side_effects import overturned, side_effects
from elasdsl.language.policy import Policy
from elasdsl.language.resolve.functions import CURVE
from elasdsl.language.roles import ROLES

Identity = tuple[object, ...]
Parts = dict[Identity, Part]

# From the quantities, through who is listed, to their order.
_ORDER = (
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
_SECTION = {kind: position for position, kinds in enumerate(_ORDER) for kind in kinds}


def diff_policies(before: Policy, after: Policy) -> Diff:
    old_parts = _by_identity([*parts_of(before), *exception_parts(before, after, is_before=True)])
    new_parts = _by_identity([*parts_of(after), *exception_parts(after, before, is_before=False)])
    new_parts = _with_keys_paired(new_parts, old_parts)
    old_values, new_values = _values(before), _values(after)
    differing = {name for name in old_values | new_values if old_values.get(name) != new_values.get(name)}
    old, new = _Version.of(old_parts, new_parts, differing), _Version.of(new_parts, old_parts, differing)

    effective, moved = old.effective() | new.effective(), _moved(old_parts, new_parts)
    edits, reworded = [], []
    for identity in _in_order(old_parts, new_parts):
        a, b = old_parts.get(identity), new_parts.get(identity)
        part = b or old_parts[identity]
        counts = not part.term or part.feeds in effective
        action = _action(a, b, identity in moved) if counts else None
        if part.owner and not (old.holds(part) and new.holds(part)):
            continue  # it comes or goes with its block
        if action:
            edit = _edit(action, a, b, old, new, placed=identity in moved or not (a and b))
            is_curve = part.feeds == CURVE
            edits.append(evolve(edit, scale=curve_scale(before.curve, after.curve)) if is_curve else edit)
        elif not (a and b and a.text == b.text):
            reworded.append(part.subject)
    headings = [Heading(policy.title, policy.definitions.header.span) for policy in (before, after)]
    if not edits:
        return Diff(headings[0], headings[1], (), tuple(reworded))
    effects, failed = side_effects(before, after, edits), overturned(before, after)
    return Diff(headings[0], headings[1], tuple(edits), (), side_effects=effects, overturned=failed)


@frozen
class _Version:
    """One policy's parts, with how a difference spreads among them."""

    parts: Parts
    differing: set[str]  # the names whose values differ
    altered: list[Part]  # those that the other policy lacks, or gives another meaning
    readers: dict[str, list[Part]]  # the altered parts that read each name
    positions: dict[Identity, str]

    @classmethod
    def of(cls, parts: Parts, theirs: Parts, differing: set[str]) -> "_Version":
        altered = [p for key, p in parts.items() if key not in theirs or theirs[key].meaning != p.meaning]
        readers = defaultdict(list)
        for part in altered:
            for name in part.uses:
                readers[name].append(part)
        positions: dict[Identity, str] = {}
        for sequence in _sequences(parts.values()).values():
            places = ["first", *(f"after {part.subject.name}" for part in sequence)]
            positions |= {part.identity: place for part, place in zip(sequence, places, strict=False)}
        return cls(parts, differing, altered, readers, positions)

    def holds(self, part: Part) -> bool:
        """Whether the block that a part stands in is here too."""
        return part.owner in self.parts and self.parts[part.owner].subject.kind != "let"

    def effective(self) -> set[str]:
        """The names whose difference reaches a rule, or something that the simulator asks for."""
        reads: dict[str, list[str]] = defaultdict(list)
        for part in self.altered:
            reads[part.feeds if part.term else ""] += part.uses
        effective, pending = set(), [*ROLES, *reads[""]]
        while pending:
            if (name := pending.pop()) in self.differing and name not in effective:
                effective.add(name)
                pending += reads[name]
        return effective

    def used_by(self, name: str) -> list[Part]:
        return self.readers.get(name, []) if name in self.differing else []

    def dependants(self, name: str) -> list[Part]:
        reached, names, seen = set(), [name], {name}
        for each in names:
            for part in self.used_by(each):
                reached.add(part.identity)
                if part.feeds not in seen:
                    seen.add(part.feeds)
                    names.append(part.feeds)
        return [part for part in self.altered if part.identity in reached]


def _values(policy: Policy) -> dict[str, object]:
    values: dict[str, object] = {**policy.terms, **{name: policy.role(name) for name in ROLES}}
    return values | {column.name: column for column in policy.columns} | {CURVE: policy.curve}


def _by_identity(parts: Iterable[Part]) -> Parts:
    found: Parts = {}
    for part in parts:
        found.setdefault(part.identity, part)  # a key that stands twice decides nothing the second time
    return found


def _with_keys_paired(parts: Parts, theirs: Parts) -> Parts:
    """Keys have no names of their own, so two that sort alike are one key however they are written."""
    unpaired = {
        (part.sequence, part.meaning): identity
        for identity, part in theirs.items()
        if part.subject.kind == "key" and identity not in parts
    }

    def paired(part: Part) -> Part:
        if part.subject.kind != "key" or part.identity in theirs:
            return part
        return evolve(part, identity=unpaired.pop((part.sequence, part.meaning), part.identity))

    return _by_identity(map(paired, parts.values()))


def _sequences(parts: Iterable[Part]) -> dict[str, list[Part]]:
    sequences = defaultdict(list)
    for part in parts:
        if part.sequence:
            sequences[part.sequence].append(part)
    return sequences


def _moved(old: Parts, new: Parts) -> set[Identity]:
    """The parts to take out, for the rest to stand in the same order in both."""
    before = _sequences(part for identity, part in old.items() if identity in new)
    after = _sequences(part for identity, part in new.items() if identity in old)
    moved: set[Identity] = set()
    for name, sequence in before.items():
        a, b = ([part.identity for part in parts] for parts in (sequence, after[name]))
        kept = SequenceMatcher(None, a, b, autojunk=False).get_matching_blocks()
        moved |= set(a).difference(*[a[start : start + size] for start, _, size in kept])
    return moved


def _in_order(old: Parts, new: Parts) -> list[Identity]:
    parts = old | new
    return sorted(parts, key=lambda identity: _SECTION[parts[identity].subject.kind])


def _action(a: Part | None, b: Part | None, moved: bool) -> Action | None:
    if a is None or b is None:
        return "added" if b else "removed"
    if a.meaning != b.meaning and a.text != b.text:
        return "changed"
    return "moved" if moved else None


def _edit(action: Action, a: Part | None, b: Part | None, old: _Version, new: _Version, placed: bool) -> Edit:
    whole = not (a and b and a.subject.kind == b.subject.kind)

    def side(part: Part | None, version: _Version) -> Side | None:
        if part is None:
            return None
        position = version.positions.get(part.identity, "") if placed else ""
        return Side((whole and part.whole) or part.text, part.span, position)

    part, version = (b, new) if b else (a, old)
    assert part is not None
    used_by, dependants = (
        tuple(_subjects(find(part.feeds))) for find in (version.used_by, version.dependants)
    )
    return Edit(action, part.subject, side(a, old), side(b, new), part.scale, used_by, dependants)


def _subjects(parts: Sequence[Part]) -> Iterator[Subject]:
    return (part.subject for part in sorted(parts, key=lambda part: _SECTION[part.subject.kind]))
