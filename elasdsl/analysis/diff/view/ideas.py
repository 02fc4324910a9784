"""One idea of a reform is told in plain words, with its orders, its points and its text."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise

from elasdsl.analysis.diff.edits import Diff, DiffEdit, Idea, OrderChange
from elasdsl.analysis.diff.schedules import points_trends
from elasdsl.analysis.diff.view.panes import PanePair, side_by_side
from elasdsl.analysis.diff.view.sections import DiffSection, OrderExhibit, PointsExhibit
from elasdsl.analysis.phrases import capitalised, joined, short_list
from elasdsl.analysis.sequences import grouped
from elasdsl.language.syntax.nodes import RULE_WORDS

_LONGEST_PHRASE = 280  # Anything longer is a formula, which reads better as it is written.
_LONGEST_HEADING = 180
_LONGEST_VALUES = 30  # A heading gives both the old and the new value if they are this short together.
_MOST_TRENDS = 3
_MOST_ORDERS = 3
_MOST_BLOCKS = 2
_MOST_NAMES = 6
_MOST_READERS = 2
_ORDER_CAPTIONS = {
    "tiers": "Tiers, from the first served to the last",
    "layers": "Layers within a tier, from the first served to the last",
}
_NOTES_ON_SETTINGS = {
    "obligations.expire": "The time counts from the day on which the obligation started. This also holds for "
    "obligations that are already open when a simulation begins.",
}
_REACHED = {
    "exclusion": "who is listed",
    "tier": "the tiers",
    "layer": "the layers",
    "key": "the order within a layer",
    "offer": "who is in a centre offer",
    "exception": "the points of exceptions",
}


def idea_section(number: int, idea: Idea, diff: Diff) -> DiffSection:
    """Return the section for an idea."""
    edits = diff.edits_at(idea.edits)
    helpers = diff.edits_at(idea.helpers)
    rules = _rules_alike(edits)
    heading = idea_heading(idea, diff)
    notes: list[str] = []
    written = [side_by_side(alike) for alike in rules]
    further_written: list[PanePair] = []
    if _are_many_blocks(edits):
        names = [edit.label.partition(" ")[2] for edit in edits]
        notes.append(f"They are {short_list(names, 2 * _MOST_NAMES)}.")
    elif rules:
        written[0] = side_by_side(rules[0], helpers)
        notes += [note for alike in rules for note in _rule_notes(alike[0], heading, len(rules) == 1)]
    if _are_many_blocks(edits) or all(map(_is_removed_block, edits)):
        written, further_written = [], written
    notes += [*_helper_notes(helpers), *_background_notes(edits)]
    points = [PointsExhibit("", alike[0].scale) for alike in rules if alike[0].scale]
    if exceptions := [edit for edit in edits if edit.subject.kind == "exception"]:
        points += _exception_exhibits(exceptions, () if rules else helpers)
        notes += _exception_notes(exceptions)
        unmoved = [edit for edit in exceptions if not _points_change(edit)]
        further_written += map(side_by_side, grouped(unmoved, lambda edit: edit.texts).values())
    orders = [OrderExhibit(_order_caption(change), change) for change in idea.orders]
    shown = 1 if len(orders) > _MOST_ORDERS or _are_many_blocks(edits) else len(orders)
    sides = [side for edit in (*edits, *helpers) for side in (edit.before, edit.after) if side and edit.after]
    actions = {edit.action for edit in edits}
    return DiffSection(
        f"{number}. {heading}",
        action=actions.pop() if len(actions) == 1 else "changed",
        comment=idea.comment,
        notes=tuple(notes),
        orders=tuple(orders[:shown]),
        order_notes=tuple(_further_order_notes(idea.orders, shown)),
        points=tuple(points),
        written=tuple(written),
        needs_written=any(len(side.words) > _LONGEST_PHRASE for side in sides),
        further_orders=tuple(orders[shown:]),
        further_written=tuple(further_written),
    )


def idea_heading(idea: Idea, diff: Diff) -> str:
    """Return what an idea does, in one line without a full stop."""
    edits = diff.edits_at(idea.edits)
    first, rules = edits[0], _rules_alike(edits)
    if first.subject.kind == "exception":
        return _exceptions_heading(edits)
    if _are_many_blocks(edits):
        noun = "Removal" if first.action == "removed" else "Addition"
        return f"{noun} of {len(edits)} sets of {first.subject.kind}"
    if len(rules) > 1 and first.subject.kind == "key":
        steps = idea.orders[0].new_steps if idea.orders else []
        ranking = capitalised(first.subject.within)
        return f"{ranking} will go by {', then '.join(steps)}" if steps else f"{ranking} changes"
    if len(rules) > 1:
        in_full = ". ".join(dict.fromkeys(_in_a_sentence(alike[0]) for alike in rules))
        if len(in_full) <= _LONGEST_HEADING:
            return in_full
        return f"Changes to: {short_list([alike[0].label for alike in rules], _MOST_READERS)}"
    in_full = _in_a_sentence(first, _place_in_order(idea, first))
    if len(in_full) <= _LONGEST_HEADING:
        return in_full
    return f"New {first.label}" if _is_new(first) else f"{capitalised(first.label)}: a new rule"


def exceptions_named(exceptions: Iterable[tuple[str, str]], most: int = _MOST_NAMES) -> str:
    """Return words such as "Cystic fibrosis and Polycystic liver disease, in Belgium".

    Each exception is given by its title and its country.
    """
    by_title = grouped(exceptions, lambda exception: exception[0])
    titles_by_countries = grouped(
        by_title, lambda title: joined(sorted({where for _, where in by_title[title]}))
    )
    return "; ".join(
        f"{short_list(titles, most)}, in {where}" for where, titles in titles_by_countries.items()
    )


def _rules_alike(edits: Sequence[DiffEdit]) -> list[list[DiffEdit]]:
    """Return the edits that are not about exceptions. One change in several blocks is one group."""
    return _alike(edit for edit in edits if edit.subject.kind != "exception")


def _alike(edits: Iterable[DiffEdit]) -> list[list[DiffEdit]]:
    """Return the edits in groups that read alike, and give the same points."""
    return list(grouped(edits, lambda edit: (edit.texts, edit.scale)).values())


def _is_new(edit: DiffEdit) -> bool:
    """Return whether an edit adds something for which a policy without it has no default."""
    return edit.action == "added" and not edit.default and edit.subject.kind != "supply"


def _is_removed_block(edit: DiffEdit) -> bool:
    return edit.action == "removed" and edit.subject.kind in ("tiers", "layers", "offers")


def _are_many_blocks(edits: Sequence[DiffEdit]) -> bool:
    """Return whether the edits remove, or add, so many whole blocks of one kind that they are summed up."""
    (action, kind), *others = {(edit.action, edit.subject.kind) for edit in edits}
    is_wholesale = not others and action in ("added", "removed") and kind in ("tiers", "layers", "offers")
    return is_wholesale and len(edits) > _MOST_BLOCKS


# The functions below tell of an edit that is not about an exception.


def _place_in_order(idea: Idea, edit: DiffEdit) -> str:
    """Return words that say where a tier, layer or key stands, or in which blocks it changes."""
    if not idea.orders or edit.subject.kind in RULE_WORDS:
        return ""
    blocks = [name for change in idea.orders for name in change.where]
    where = f" for {_quoted_list(blocks)}" if edit.subject.kind == "layer" and len(blocks) <= 2 else ""
    following = set()
    for change in idea.orders:
        rows = [row for row in change.rows if row.after]
        if sum(bool(row.mark) for row in rows) == 1:
            following |= {below.after for row, below in pairwise(rows) if row.mark}
        else:
            following.add(None)
    if edit.action in ("added", "moved") and len(following) == 1 and None not in following:
        return f"{where}, ahead of “{following.pop()}”"
    return where


def _in_a_sentence(edit: DiffEdit, place: str = "") -> str:
    label = edit.label + place
    if edit.subject.kind == "key" and (side := edit.after or edit.before):
        verb = "New" if edit.action == "added" else capitalised(edit.action)
        return f"{verb} {label}: {side.words}"
    if edit.after is None:
        restored = "as recorded" if edit.subject.kind == "supply" else edit.default
        return f"{capitalised(label)}: {restored}" if restored else f"No more {label}"
    if edit.action == "moved":
        return f"Moved {label}"
    if _is_new(edit):
        return f"New {label}{',' if edit.subject.kind in ('tiers', 'layers') else ':'} {edit.after.words}"
    old_words = edit.before.words if edit.before else edit.default
    if old_words and len(edit.after.words + old_words) <= _LONGEST_VALUES:
        return f"{capitalised(label)}: {edit.after.words}, instead of {old_words}"
    return f"{capitalised(label)}: {edit.after.words}"


def _rule_notes(edit: DiffEdit, heading: str, is_only_change: bool) -> Iterator[str]:
    """Yield what the heading does not say of one change."""
    if edit.subject.kind == "key" or edit.action == "moved":  # The order shows it.
        return
    said = [heading]
    if edit.after and edit.after.words not in heading and len(edit.after.words) <= _LONGEST_PHRASE:
        said.append(f"After: {edit.after.words}" if is_only_change else _in_a_sentence(edit))
    elif not edit.after and _in_a_sentence(edit) not in heading and not is_only_change:
        said.append(_in_a_sentence(edit))
    old_words = edit.before.words if edit.before else edit.default
    is_told = _is_removed_block(edit) or said[-1].endswith(f"instead of {old_words}")
    if 0 < len(old_words) <= _LONGEST_PHRASE and not is_told:
        said.append(f"Before: {old_words}" if is_only_change else f"Before, {edit.label}: {old_words}")
    readers = [reader for reader in edit.readers if len(reader) <= _LONGEST_PHRASE]
    if len(readers) <= _MOST_READERS:
        said += [f"It is used in {reader}" for reader in readers]
    yield from (f"{sentence}." for sentence in said[1:])


def _helper_notes(helpers: Sequence[DiffEdit]) -> Iterator[str]:
    """Yield what each new term means. A fixed value needs no note, as it stands in place of its name."""
    for helper in helpers:
        if helper.after is None or helper.is_fixed:
            continue
        if helper.subject.kind == "column":
            yield f"It needs a new {helper.label}."
        elif len(helper.after.words) <= _LONGEST_PHRASE:
            yield f"The exact rule for “{helper.label}”: {helper.after.words}."
        else:
            yield f"The exact rule for “{helper.label}” is the formula below."


def _background_notes(edits: Sequence[DiffEdit]) -> Iterator[str]:
    """Yield how a changed setting works, and which parts of allocation some edits reach."""
    subject = edits[0].subject
    yield from (
        _NOTES_ON_SETTINGS[one.subject.name] for one in edits if one.subject.name in _NOTES_ON_SETTINGS
    )
    if subject.kind == "curve" and edits[0].scale:
        gains = {new > old for _, old, new in edits[0].scale.line if old and new and new != old}
        if len(gains) == 1:
            yield f"So holders of such exceptions get {'more' if gains.pop() else 'fewer'} points."
    values = [edit for edit in edits if (edit.is_fixed or edit.readers) and edit.action == "changed"]
    kinds = {RULE_WORDS.get(one.kind, one.kind) for edit in values for one in edit.dependants}
    if reached := [words for kind, words in _REACHED.items() if kind in kinds]:
        yield f"This can affect {joined(reached)}."


def _quoted_list(names: Sequence[str], most: int = _MOST_NAMES) -> str:
    return short_list([f"“{name}”" for name in dict.fromkeys(names)], most)


# The functions below tell of orders.


def _order_caption(change: OrderChange) -> str:
    if change.of == "keys":
        return f"{capitalised(change.where[0])}: each step decides only if those above it tie"
    return f"{_ORDER_CAPTIONS[change.of]}, for {_quoted_list(change.where)}"


def _further_order_notes(changes: Sequence[OrderChange], shown: int) -> Iterator[str]:
    """Yield one line for each order after the first few, which are set out in full."""
    for change in changes[shown:]:
        where = _quoted_list(change.where)
        old = " > ".join(change.old_steps)
        if not change.new_steps:
            yield f"For {where}, this order is removed: {old}."
        elif old and change.new_steps == changes[shown - 1].new_steps:
            yield f"For {where}, the new order above replaces this one: {old}."
        else:
            steps = [
                f"[{row.mark}: {row.after or row.before}]" if row.mark else str(row.after)
                for row in change.rows
                if row.after or row.mark == "removed"
            ]
            yield f"For {where}: {' > '.join(steps)}."


# The functions below tell of exceptions.


def _named(edits: Sequence[DiffEdit]) -> str:
    return exceptions_named((edit.label, edit.subject.within) for edit in edits)


def _points_change(edit: DiffEdit) -> bool:
    return edit.scale is not None and any(old != new for _, old, new in edit.scale.line)


def _exceptions_heading(all_edits: Sequence[DiffEdit]) -> str:
    edits = [edit for edit in all_edits if _points_change(edit) or edit.other_settings] or all_edits
    titles = list(dict.fromkeys(edit.label for edit in edits))
    countries = sorted({edit.subject.within for edit in edits})
    subject = f"exception “{titles[0]}”" if len(titles) == 1 else f"for {len(titles)} exceptions"
    has_room = len(titles) == 1 or len(countries) <= 2
    subject += f" in {joined(countries)}" if has_room else f" in {len(countries)} countries"
    if all(edit.after is None for edit in edits):
        return f"Abolition of {subject.removeprefix('for ')}"
    if all(edit.before is None for edit in edits):
        subject = (
            f"new {subject}" if len(titles) == 1 else subject.replace(" exceptions", " new exceptions", 1)
        )
    outcomes = {edit.after.words if edit.after and _points_change(edit) else "" for edit in edits}
    if len(outcomes) == 1 and all(outcomes):
        return f"{capitalised(subject)}: {outcomes.pop()}"
    titles_by_trend = defaultdict(set)
    for edit in edits:
        for trend in points_trends(edit.scale) if edit.scale else ():
            titles_by_trend[trend].add(edit.label)
    trends = [
        trend if len(some) == len(titles) else f"{trend} ({len(some)} of them)"
        for trend, some in sorted(titles_by_trend.items(), key=lambda item: -len(item[1]))
    ]
    return f"{capitalised(subject)}: {short_list(trends or ['other settings'], _MOST_TRENDS)}"


def _exception_exhibits(edits: Sequence[DiffEdit], helpers: Sequence[DiffEdit]) -> Iterator[PointsExhibit]:
    """Yield a table for each way in which points change. The helpers stand with the first."""
    groups = _alike(filter(_points_change, edits))
    for alike in groups:
        first = alike[0]
        assert first.scale
        sides = (("Before", first.before), ("After", first.after))
        notes = tuple(f"{lead}: {side.words}." for lead, side in sides if side)
        written = side_by_side(alike, helpers if alike is groups[0] else ())
        yield PointsExhibit(_named(alike), first.scale, notes, written)


def _exception_notes(edits: Sequence[DiffEdit]) -> Iterator[str]:
    """Yield what the tables of points do not show."""
    for words, alike in grouped(edits, lambda edit: edit.other_settings).items():
        if words:
            yield f"{_named(alike)}: {words}."
    if unmoved := [edit for edit in edits if not _points_change(edit) and not edit.other_settings]:
        lead = "The points stay the same for" if all(edit.scale for edit in unmoved) else "It also concerns"
        yield f"{lead}: {_named(unmoved)}."
    if changed := [edit for edit in edits if edit.action == "changed" and _points_change(edit)]:
        yield "These are the points of a newly granted exception alone. They leave the lab-MELD as it is."
        if any("until" in edit.after.text.split() for edit in changed if edit.after):
            yield "The points stop rising when the candidate reaches the exception's age limit."
        yield (
            "Those who already hold a standard or non-standard exception when a simulation begins keep, by "
            "default, the starting value that the registry records for them."
        )
