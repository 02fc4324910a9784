"""A view arranges a diff for a reader, in a form that both a terminal and a web page can draw."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from difflib import SequenceMatcher

from attrs import frozen

from elasdsl.analysis.diff.edits import Diff, DiffEdit, EditSide, EditSubject, PointsTable
from elasdsl.analysis.diff.list_view import list_grids, list_notes
from elasdsl.analysis.tables import Grid, figure
from elasdsl.language.syntax.nodes import RULE_KINDS

# A number and its unit are one word, so that they are marked together.
_WORD = re.compile(r"\d[\d.]*(?:%| (?:kg|cm|km|m|hours?|days?|years?)\b)?|[\w.]+|[<>=!]=|\s+|.")
_MOST_WORDS_COMPARED = 2_000  # Longer texts are marked as a whole.
_MOST_NAMES_SHOWN = 8
_MOST_DEPENDANTS_SHOWN = 40
_PLURALS = {"let": "terms", "table": "terms", "row": "terms", "key": "keys", "exception": "exceptions"}


@frozen
class MarkedText:
    """A stretch of a rule's text is marked as changed if the other policy lacks it."""

    text: str
    changed: bool = False


@frozen
class DiffPane:
    """A pane shows one policy's side of an edit, with the file and the lines that it comes from."""

    pieces: tuple[MarkedText, ...]
    place: str


@frozen
class DiffSection:
    """A section with an action shows edits side by side. One without has only notes and tables."""

    heading: str
    action: str = ""
    before: DiffPane | None = None
    after: DiffPane | None = None
    notes: tuple[str, ...] = ()
    grids: tuple[Grid, ...] = ()


@frozen
class DiffView:
    """A view holds all the text of a diff, in the order in which it is drawn."""

    titles: tuple[str, str]
    places: tuple[str, str]
    sections: tuple[DiffSection, ...]
    verdict: str


def view(diff: Diff) -> DiffView:
    """Return the sections of a diff: its edits, what follows from them, and the changes in match lists."""
    groups: dict[object, list[DiffEdit]] = defaultdict(list)
    for edit in diff.edits:
        groups[_grouping_key(edit)].append(edit)
    sections = [_edit_section(edits) for edits in groups.values()]
    if diff.side_effects:
        sections.append(DiffSection("What else changes", notes=diff.side_effects))
    if diff.overturned:
        titles = tuple(f'"{title}"' for title in diff.overturned)
        sections.append(DiffSection("Expectations that no longer hold", notes=titles))
    if dependants := _dependants_grid(diff.edits):
        sections.append(DiffSection("What depends on the changes", grids=(dependants,)))
    if diff.lists:
        sections.append(
            DiffSection("Match lists", notes=list_notes(diff.lists), grids=list_grids(diff.lists))
        )
    return DiffView(
        titles=(diff.before.title, diff.after.title),
        places=(str(diff.before.span), str(diff.after.span)),
        sections=tuple(sections),
        verdict=_verdict(diff),
    )


def _grouping_key(edit: DiffEdit) -> object:
    """Return a key that is equal for exceptions that change alike, or for one rule in several blocks."""
    name = "" if edit.subject.kind == "exception" else edit.subject.name
    sides = [(side.text, side.position) if side else None for side in (edit.before, edit.after)]
    return (edit.action, edit.subject.kind, name, *sides, edit.scale)


def _verdict(diff: Diff) -> str:
    if diff.same:
        reworded = f" Only the wording differs, in: {_list_subjects(diff.reworded)}." if diff.reworded else ""
        return f"The two policies are the same.{reworded}"
    counts = Counter(edit.action for edit in diff.edits)
    total = "1 difference" if len(diff.edits) == 1 else f"{len(diff.edits)} differences"
    return f"{total}: {', '.join(f'{count} {action}' for action, count in counts.items())}."


# The functions below make the section for a group of edits that are alike.


def _edit_section(edits: Sequence[DiffEdit]) -> DiffSection:
    first = edits[0]
    heading = _heading([edit.subject for edit in edits])
    old_text, new_text = _mark_changes(first.before, first.after)
    if first.before and first.after and first.after.position:
        old_text += [MarkedText("\n"), MarkedText(f"({first.before.position})", changed=True)]
        new_text += [MarkedText("\n"), MarkedText(f"({first.after.position})", changed=True)]
    elif first.after and first.after.position:
        heading += f", {first.after.position}"
    notes, grids = [], []
    if first.used_by and first.action == "changed":
        notes.append(f"Used by {_list_subjects(first.used_by)}.")
    if first.scale and first.scale.before == first.scale.after:
        notes.append(f"By {first.scale.of}, the MELD points are the same.")
    elif first.scale:
        grids.append(_points_grid(first.scale))
    return DiffSection(
        heading,
        first.action,
        before=_pane(old_text, [edit.before for edit in edits if edit.before]),
        after=_pane(new_text, [edit.after for edit in edits if edit.after]),
        notes=tuple(notes),
        grids=tuple(grids),
    )


def _heading(subjects: Sequence[EditSubject]) -> str:
    """Return a heading such as "exceptions hcc, psc in Belgium; itch in Austria, Germany"."""
    places_by_name = defaultdict(list)
    for subject in subjects:
        places_by_name[subject.name].append(subject.within)
    names_by_places = defaultdict(list)
    for name, places in places_by_name.items():
        names_by_places[", ".join(places)].append(name)
    phrases = [
        f"{', '.join(names)} in {within}" if within else ", ".join(names)
        for within, names in names_by_places.items()
    ]
    kind = subjects[0].kind
    noun = f"{kind}s" if len(places_by_name) > 1 else kind
    return f"{noun} {'; '.join(phrases)}".strip()


def _pane(pieces: Sequence[MarkedText], sides: Sequence[EditSide]) -> DiffPane | None:
    if not sides:
        return None
    lines_by_file = defaultdict(set)
    for side in sides:
        lines_by_file[side.span.source.name].add(side.span.line)
    places = [
        f"{file}:{_short_list([str(line) for line in sorted(lines)])}"
        for file, lines in lines_by_file.items()
    ]
    return DiffPane(tuple(pieces), "; ".join(places))


def _mark_changes(
    before: EditSide | None, after: EditSide | None
) -> tuple[list[MarkedText], list[MarkedText]]:
    """Return both texts, each with the words marked that the other lacks. A whole block gets no marks."""
    if before is None or after is None or "\n" in before.text + after.text:
        return [MarkedText(before.text)] if before else [], [MarkedText(after.text)] if after else []
    old_words, new_words = _WORD.findall(before.text), _WORD.findall(after.text)
    if len(old_words) + len(new_words) > _MOST_WORDS_COMPARED:
        return [MarkedText(before.text, changed=True)], [MarkedText(after.text, changed=True)]
    old_runs, new_runs = [], []
    matcher = SequenceMatcher(None, old_words, new_words, autojunk=False)
    for old_start, new_start, size in matcher.get_matching_blocks():
        if "".join(old_words[old_start : old_start + size]).strip():  # A space alone must not split a change.
            old_runs.append((old_start, size))
            new_runs.append((new_start, size))
    return _mark_gaps(old_words, old_runs), _mark_gaps(new_words, new_runs)


def _mark_gaps(words: Sequence[str], unchanged_runs: Iterable[tuple[int, int]]) -> list[MarkedText]:
    """Return a text with all marked that lies between some runs of words, each given by start and size."""
    pieces = []
    gap_start = 0
    for start, size in (*unchanged_runs, (len(words), 0)):
        gap = "".join(words[gap_start:start])
        changed = gap.strip(", ")  # Commas and spaces at the ends of a gap are not marked.
        leading, _, trailing = gap.partition(changed) if changed else (gap, "", "")
        unchanged = trailing + "".join(words[start : start + size])
        pieces += [MarkedText(leading), MarkedText(changed, changed=True), MarkedText(unchanged)]
        gap_start = start + size
    return [piece for piece in pieces if piece.text]


def _points_grid(table: PointsTable) -> Grid:
    rows = [
        (label, *map(figure, points))
        for label, points in (("MELD before", table.before), ("MELD after", table.after))
        if any(value is not None for value in points)
    ]
    return Grid((table.of, *map(figure, table.steps)), tuple(rows))


# The functions below name what depends on the edits.


def _dependants_grid(edits: Sequence[DiffEdit]) -> Grid | None:
    """Return a table of all that changes with the edits, or None if their sections already name it all."""
    edited = {edit.subject for edit in edits}
    already_named = {subject for edit in edits if edit.action == "changed" for subject in edit.used_by}
    dependants = dict.fromkeys(
        subject for edit in edits for subject in edit.dependants if subject not in edited
    )
    if dependants.keys() <= already_named:
        return None
    by_kind = defaultdict(list)
    for subject in dependants:
        by_kind[_PLURALS.get(subject.kind) or RULE_KINDS.get(subject.kind, subject.kind)].append(subject)
    rows = tuple(
        (kind, _list_subjects(subjects, most=_MOST_DEPENDANTS_SHOWN, with_kinds=False))
        for kind, subjects in by_kind.items()
    )
    return Grid((), rows, words=2)


def _list_subjects(
    subjects: Iterable[EditSubject], most: int = _MOST_NAMES_SHOWN, with_kinds: bool = True
) -> str:
    """Return a list of names. A row goes by its table, and a rule in several blocks is named once."""
    places: dict[tuple[str, str], list[str]] = defaultdict(list)
    for subject in subjects:
        if subject.kind in ("let", "table", "row", "curve"):
            places["", subject.within or subject.name or subject.kind] = []
        elif subject.kind == "key":
            places[subject.kind, subject.name] = []
        else:
            places[subject.kind, subject.name].append(subject.within)
    labels = []
    for (kind, name), within in places.items():
        label = f"{kind} {name}" if with_kinds else name
        if len(within) > 2:
            label += f" ({len(within)} {'countries' if kind == 'exception' else 'blocks'})"
        elif named := ", ".join(within):
            label += f" ({named})"
        labels.append(label.strip())
    return _short_list(labels, most)


def _short_list(names: Sequence[str], most: int = _MOST_NAMES_SHOWN) -> str:
    if len(names) <= most + 1:  # "And 1 more" would be no shorter than the name.
        return ", ".join(names)
    return f"{', '.join(names[:most])} and {len(names) - most} more"
