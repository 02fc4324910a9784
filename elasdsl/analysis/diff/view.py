"""Edits arranged for a reader, in a form that both a terminal and a web page can draw."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from difflib import SequenceMatcher

from attrs import frozen

from elasdsl.analysis.diff.edits import Diff, Edit, Scale, Side, Subject
from elasdsl.analysis.diff.list_view import list_grids, list_notes
from elasdsl.analysis.tables import Grid, figure
from elasdsl.language.syntax.nodes import RULE_KINDS

_WORD = re.compile(r"\d[\d.]*(?:%| (?:kg|cm|km|m|hours?|days?|years?)\b)?|[\w.]+|[<>=!]=|\s+|.")
_MOST_COMPARED = 2_000  # words; longer texts are marked as a whole
_NAMES_SHOWN = 8
_PLURALS = {"let": "terms", "table": "terms", "row": "terms", "key": "keys", "exception": "exceptions"}


@frozen
class Piece:
    text: str
    changed: bool


@frozen
class Pane:
    pieces: tuple[Piece, ...]
    place: str


@frozen
class Section:
    heading: str
    action: str = ""
    before: Pane | None = None
    after: Pane | None = None
    notes: tuple[str, ...] = ()
    grids: tuple[Grid, ...] = ()


@frozen
class View:
    titles: tuple[str, str]
    places: tuple[str, str]
    sections: tuple[Section, ...]
    verdict: str


def view(diff: Diff) -> View:
    alike: dict[object, list[Edit]] = defaultdict(list)
    for edit in diff.edits:
        alike[_grouping_key(edit)].append(edit)
    sections = [*map(_section, alike.values()), *_consequences(diff), *_dependants(diff.edits)]
    if diff.lists:
        sections.append(Section("Match lists", notes=list_notes(diff.lists), grids=list_grids(diff.lists)))
    titles = (diff.before.title, diff.after.title)
    return View(titles, (str(diff.before.span), str(diff.after.span)), tuple(sections), _verdict(diff))


def _grouping_key(edit: Edit) -> object:
    """Exceptions that change alike are shown once, as is a rule that changes alike in several blocks."""
    name = "" if edit.subject.kind == "exception" else edit.subject.name
    sides = [side and (side.text, side.position) for side in (edit.before, edit.after)]
    return (edit.action, edit.subject.kind, name, *sides, edit.scale)


def _verdict(diff: Diff) -> str:
    if diff.same:
        reworded = f" Only the wording differs, in: {_names(diff.reworded)}." if diff.reworded else ""
        return f"The two policies are the same.{reworded}"
    counts = Counter(edit.action for edit in diff.edits)
    total = f"{len(diff.edits)} difference{'s' * (len(diff.edits) > 1)}"
    return f"{total}: {', '.join(f'{count} {action}' for action, count in counts.items())}."


# One edit


def _section(edits: Sequence[Edit]) -> Section:
    edit = edits[0]
    heading = _heading([each.subject for each in edits])
    old, new = _marked(edit.before, edit.after)
    if edit.before and edit.after and edit.after.position:
        old += [Piece("\n", False), Piece(f"({edit.before.position})", True)]
        new += [Piece("\n", False), Piece(f"({edit.after.position})", True)]
    elif edit.after and edit.after.position:
        heading += f", {edit.after.position}"
    notes, grids = [], []
    if edit.used_by and edit.action == "changed":
        notes.append(f"Used by {_names(edit.used_by)}.")
    if edit.scale and edit.scale.before == edit.scale.after:
        notes.append(f"By {edit.scale.of}, the MELD points are the same.")
    elif edit.scale:
        grids.append(_scale(edit.scale))
    before = _pane(old, [each.before for each in edits if each.before])
    after = _pane(new, [each.after for each in edits if each.after])
    return Section(heading, edit.action, before, after, tuple(notes), tuple(grids))


def _heading(subjects: Sequence[Subject]) -> str:
    kind = subjects[0].kind
    places = defaultdict(list)
    for subject in subjects:
        places[subject.name].append(subject.within)
    names = defaultdict(list)
    for name, within in places.items():
        names[", ".join(within)].append(name)
    listed = "; ".join(", ".join(each) + (within and f" in {within}") for within, each in names.items())
    return f"{kind}{'s' * (len(places) > 1)} {listed}".strip()


def _pane(pieces: Sequence[Piece], sides: Sequence[Side]) -> Pane | None:
    if not sides:
        return None
    lines = defaultdict(list)
    for side in sides:
        file, _, line = str(side.span).rpartition(":")
        lines[file].append(int(line))
    places = [f"{file}:{_some(map(str, sorted(set(numbers))))}" for file, numbers in lines.items()]
    return Pane(tuple(pieces), "; ".join(places))


def _marked(before: Side | None, after: Side | None) -> tuple[list[Piece], list[Piece]]:
    """Both texts, with the words marked that the other lacks."""
    if not (before and after) or "\n" in before.text + after.text:  # a whole block comes or goes
        return [Piece(before.text, False)] if before else [], [Piece(after.text, False)] if after else []
    a, b = _WORD.findall(before.text), _WORD.findall(after.text)
    if len(a) + len(b) > _MOST_COMPARED:
        return [Piece(before.text, True)], [Piece(after.text, True)]
    kept = [
        match
        for match in SequenceMatcher(None, a, b, autojunk=False).get_matching_blocks()
        if "".join(a[match.a : match.a + match.size]).strip()
    ]
    return _pieces(a, [(m.a, m.size) for m in kept]), _pieces(b, [(m.b, m.size) for m in kept])


def _pieces(words: Sequence[str], kept: Iterable[tuple[int, int]]) -> list[Piece]:
    pieces, at = [], 0
    for start, size in (*kept, (len(words), 0)):
        gap = "".join(words[at:start])
        lead, changed, tail = gap.partition(gap.strip(", ")) if gap.strip(", ") else (gap, "", "")
        same = tail + "".join(words[start : start + size])
        pieces += [Piece(lead, False), Piece(changed, True), Piece(same, False)]
        at = start + size
    return [piece for piece in pieces if piece.text]


def _scale(scale: Scale) -> Grid:
    rows = [
        (label, *map(figure, points))
        for label, points in (("MELD before", scale.before), ("MELD after", scale.after))
        if any(value is not None for value in points)
    ]
    return Grid((scale.of, *map(figure, scale.steps)), tuple(rows))


# What depends on the edits


def _consequences(diff: Diff) -> list[Section]:
    sections = [
        Section("What else changes", notes=diff.side_effects),
        Section("Expectations that no longer hold", notes=tuple(f'"{title}"' for title in diff.overturned)),
    ]
    return [section for section in sections if section.notes]


def _dependants(edits: Sequence[Edit]) -> list[Section]:
    edited = {edit.subject for edit in edits}
    direct = {subject for edit in edits if edit.action == "changed" for subject in edit.used_by}
    reached = dict.fromkeys(s for edit in edits for s in edit.dependants if s not in edited)
    if not reached.keys() - direct:
        return []
    kinds = defaultdict(list)
    for subject in reached:
        kinds[_PLURALS.get(subject.kind) or RULE_KINDS.get(subject.kind, subject.kind)].append(subject)
    rows = tuple((kind, _names(subjects, most=40, kinds=False)) for kind, subjects in kinds.items())
    return [Section("What depends on the changes", grids=(Grid((), rows, words=2),))]


def _names(subjects: Iterable[Subject], most: int = _NAMES_SHOWN, kinds: bool = True) -> str:
    """A table goes by its name. A rule that stands in several blocks is named once."""
    places: dict[tuple[str, str], list[str]] = defaultdict(list)
    for subject in subjects:
        if subject.kind in ("let", "table", "row", "curve"):
            places["", subject.within or subject.name or subject.kind] = []
        else:
            places[subject.kind, subject.name] += [subject.within] * (subject.kind != "key")
    names = []
    for (kind, name), within in places.items():
        many = f"{len(within)} {'countries' if kind == 'exception' else 'blocks'}"
        where = many if len(within) > 2 else ", ".join(within)
        names.append(f"{kind * kinds} {name} {where and f'({where})'}".strip())
    return _some(names, most)


def _some(names: Iterable[str], most: int = _NAMES_SHOWN) -> str:
    all_ = list(names)
    return (
        ", ".join(all_) if len(all_) <= most + 1 else f"{', '.join(all_[:most])} and {len(all_) - most} more"
    )
