"""Several options are set against one baseline, in a table with a row for each thing that differs."""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence

from attrs import frozen

from elasdsl.analysis.diff.edits import Diff, DiffEdit
from elasdsl.analysis.diff.idea_view import exceptions_named
from elasdsl.analysis.diff.words import capitalised, short_list

UNCHANGED = "unchanged"
_ABSENT = "none"
_MOST_NAMES = 3
_LONGEST_BASELINE = 150
_ORDERED_KINDS = ("tier", "tiers", "layer", "layers")


@frozen
class OptionRow:
    """A row has a cell for the baseline, and then one for each option."""

    label: str
    cells: tuple[str, ...]
    is_assumption: bool = False


@frozen
class OptionsTable:
    titles: tuple[str, ...]  # The baseline comes first.
    rows: tuple[OptionRow, ...]  # The assumptions come last.


@frozen
class _Thing:
    """A thing is one rule, term, order or exception that an option changes."""

    label: str
    place: str  # This is the block or country, if the thing can be in several.
    baseline: str
    kind: str = ""
    is_assumption: bool = False


def options_table(diffs: Sequence[Diff], titles: Sequence[str] = ()) -> OptionsTable:
    """Return the table for some diffs from one baseline. `titles` can name the options otherwise."""
    cells: dict[_Thing, list[str]] = {}
    for column, diff in enumerate(diffs):
        for thing, words in _changes(diff):
            texts = cells.setdefault(thing, [_without_edit(thing, other) for other in diffs])
            # A block can give way to several, each for some candidates.
            is_second = thing.kind == "order" and texts[column] != UNCHANGED
            texts[column] = f"{texts[column]}; or {words}" if is_second else words

    # Things that fare alike in every option share a row.
    alike: dict[Hashable, list[_Thing]] = defaultdict(list)
    for thing, texts in cells.items():
        if set(texts) != {UNCHANGED}:
            label = "" if thing.kind == "exception" else thing.label
            alike[label, "" if thing.kind == "order" else thing.baseline, tuple(texts)].append(thing)
    rows = [_row(things, cells[things[0]]) for things in alike.values()]
    return OptionsTable(
        titles=(diffs[0].before.title, *(titles or [diff.after.title for diff in diffs])),
        rows=tuple(sorted(rows, key=lambda row: row.is_assumption)),
    )


def _row(things: Sequence[_Thing], cells: Sequence[str]) -> OptionRow:
    first = things[0]
    label, baseline = first.label, first.baseline
    if first.kind == "exception":
        label = f"Exception: {exceptions_named([(one.label, one.place) for one in things], _MOST_NAMES)}"
    elif first.place:
        label += f", for {short_list([f'“{one.place}”' for one in things], _MOST_NAMES)}"
    if any(one.baseline != baseline for one in things):
        baseline = "each has its own order"
    elif len(baseline) > _LONGEST_BASELINE:
        baseline = "the rule before the change"
    return OptionRow(capitalised(label), (baseline, *cells), first.is_assumption)


def _without_edit(thing: _Thing, diff: Diff) -> str:
    """Return the cell of an option that has no edit of a thing."""
    if thing.kind == "exception" and thing.baseline != _ABSENT:
        has_new_curve = any(edit.subject.kind == "curve" for edit in diff.edits)
        return "follows the new curve" if has_new_curve else UNCHANGED
    return UNCHANGED


def _changes(diff: Diff) -> Iterator[tuple[_Thing, str]]:
    """Yield each thing that an option changes, and what it becomes."""
    for idea in diff.ideas:
        helpers = [diff.edits[index] for index in idea.helpers]
        for edit in (*(diff.edits[index] for index in idea.edits), *helpers):
            kind = edit.subject.kind
            is_in_order = kind == "key" or (kind in _ORDERED_KINDS and edit.action in ("removed", "moved"))
            is_in_words = edit in helpers and (edit.is_fixed or edit.action == "removed")
            if not is_in_order and not is_in_words:
                yield _edit_change(edit, idea.is_assumption)
        for change in idea.orders:
            before = " > ".join(row.before for row in change.rows if row.before) or _ABSENT
            after = " > ".join(row.after for row in change.rows if row.after) or _ABSENT
            for where in change.where if before != after else ():
                label, place = (where, "") if change.of == "keys" else (f"order of {change.of}", where)
                yield _Thing(label, place, before, kind="order"), after


def _edit_change(edit: DiffEdit, is_assumption: bool) -> tuple[_Thing, str]:
    kind, within = edit.subject.kind, edit.subject.within
    absent = "as recorded" if kind == "supply" else edit.default or _ABSENT
    baseline, option = (side.words if side else absent for side in (edit.before, edit.after))
    if kind == "exception":
        option = "; ".join(filter(None, [UNCHANGED if option == baseline else option, edit.other_settings]))
        return _Thing(edit.label, within, baseline, kind), option
    if edit.after and edit.action == "moved":
        option = f"moved, to stand {edit.after.position.replace('_', ' ')}"
    elif edit.after and option == baseline:
        option = edit.after.text
    place = edit.place if kind in _ORDERED_KINDS else ""
    return _Thing(edit.label, place, baseline, is_assumption=is_assumption), option
