"""Several options are set against one baseline, in a table with a row for each thing that differs."""

from collections.abc import Hashable, Iterator, Sequence

from attrs import frozen

from elasdsl.analysis.diff.edits import Diff, DiffEdit
from elasdsl.analysis.diff.view.ideas import exceptions_named
from elasdsl.analysis.phrases import capitalised, short_list
from elasdsl.analysis.sequences import grouped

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
class _Item:
    """An item is one rule, term, order or exception that an option changes."""

    label: str
    place: str  # This is the block or country, if the item can be in several.
    baseline: str
    kind: str = ""
    is_assumption: bool = False


def options_table(diffs: Sequence[Diff], titles: Sequence[str] = ()) -> OptionsTable:
    """Return the table for some diffs from one baseline. `titles` can name the options otherwise."""
    cells: dict[_Item, list[str]] = {}
    for column, diff in enumerate(diffs):
        for item, words in _changes(diff):
            texts = cells.setdefault(item, [_without_edit(item, other) for other in diffs])
            # A block can give way to several, each for some candidates.
            is_second = item.kind == "order" and texts[column] != UNCHANGED
            texts[column] = f"{texts[column]}; or {words}" if is_second else words

    def row_key(item: _Item) -> Hashable:
        """Return a key that is equal for the items that fare alike in every option, and so share a row."""
        label = "" if item.kind == "exception" else item.label
        return label, "" if item.kind == "order" else item.baseline, tuple(cells[item])

    alike = grouped((item for item, texts in cells.items() if set(texts) != {UNCHANGED}), row_key)
    rows = [_row(items, cells[items[0]]) for items in alike.values()]
    return OptionsTable(
        titles=(diffs[0].before.title, *(titles or [diff.after.title for diff in diffs])),
        rows=tuple(sorted(rows, key=lambda row: row.is_assumption)),
    )


def _row(items: Sequence[_Item], cells: Sequence[str]) -> OptionRow:
    first = items[0]
    label, baseline = first.label, first.baseline
    if first.kind == "exception":
        label = f"Exception: {exceptions_named([(one.label, one.place) for one in items], _MOST_NAMES)}"
    elif first.place:
        label += f", for {short_list([f'“{one.place}”' for one in items], _MOST_NAMES)}"
    if any(one.baseline != baseline for one in items):
        baseline = "each has its own order"
    elif len(baseline) > _LONGEST_BASELINE:
        baseline = "the rule before the change"
    return OptionRow(capitalised(label), (baseline, *cells), first.is_assumption)


def _without_edit(item: _Item, diff: Diff) -> str:
    """Return the cell of an option that has no edit of an item."""
    if item.kind == "exception" and item.baseline != _ABSENT:
        has_new_curve = any(edit.subject.kind == "curve" for edit in diff.edits)
        return "follows the new curve" if has_new_curve else UNCHANGED
    return UNCHANGED


def _changes(diff: Diff) -> Iterator[tuple[_Item, str]]:
    """Yield each item that an option changes, and what it becomes."""
    for idea in diff.ideas:
        helpers = diff.edits_at(idea.helpers)
        for edit in diff.edits_at(idea.edits) + helpers:
            kind = edit.subject.kind
            is_in_order = kind == "key" or (kind in _ORDERED_KINDS and edit.action in ("removed", "moved"))
            is_in_words = edit in helpers and (edit.is_fixed or edit.action == "removed")
            if not is_in_order and not is_in_words:
                yield _edit_change(edit, idea.is_assumption)
        for change in idea.orders:
            before = " > ".join(change.old_steps) or _ABSENT
            after = " > ".join(change.new_steps) or _ABSENT
            for where in change.where if before != after else ():
                label, place = (where, "") if change.of == "keys" else (f"order of {change.of}", where)
                yield _Item(label, place, before, kind="order"), after


def _edit_change(edit: DiffEdit, is_assumption: bool) -> tuple[_Item, str]:
    kind, within = edit.subject.kind, edit.subject.within
    absent = "as recorded" if kind == "supply" else edit.default or _ABSENT
    baseline, option = (side.words if side else absent for side in (edit.before, edit.after))
    if kind == "exception":
        option = "; ".join(filter(None, [UNCHANGED if option == baseline else option, edit.other_settings]))
        return _Item(edit.label, within, baseline, kind), option
    if edit.after and edit.action == "moved":
        option = f"moved, to stand {edit.after.position.replace('_', ' ')}"
    elif edit.after and option == baseline:
        option = edit.after.text
    place = edit.place if kind in _ORDERED_KINDS else ""
    return _Item(edit.label, place, baseline, is_assumption=is_assumption), option
