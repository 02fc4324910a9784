"""The two sides of an edit are shown as they are written, with the words marked that differ."""

import re
from collections.abc import Iterable, Sequence
from difflib import SequenceMatcher

from attrs import frozen

from elasdsl.analysis.diff.edits import DiffEdit, EditSide
from elasdsl.analysis.sequences import grouped

# A number and its unit are one word, so that they are marked together.
_WORD = re.compile(r"\d[\d.]*(?:%| (?:kg|cm|km|m|hours?|days?|years?)\b)?|[\w.]+|[<>=!]=|\s+|.")
_MOST_WORDS_COMPARED = 2_000  # Longer texts are marked as a whole.
_MOST_LINES_NAMED = 3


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

    @property
    def text(self) -> str:
        return "".join(piece.text for piece in self.pieces)


@frozen
class PanePair:
    """A pair has the first policy's pane and the second's. A policy that lacks the part has none."""

    before: DiffPane | None
    after: DiffPane | None


def side_by_side(edits: Sequence[DiffEdit], helpers: Sequence[DiffEdit] = ()) -> PanePair:
    """Return the panes for some edits that read alike. Their helper terms stand beneath them."""
    first = edits[0]
    old_text, new_text = _mark_changes(first.before, first.after)
    old_sides = [edit.before for edit in edits if edit.before]
    new_sides = [edit.after for edit in edits if edit.after]
    for helper in helpers:
        for side, text, sides in ((helper.before, old_text, old_sides), (helper.after, new_text, new_sides)):
            if side:
                text.append(MarkedText(f"\n{side.text}" if text else side.text))
                sides.append(side)
    return PanePair(_pane(old_text, old_sides), _pane(new_text, new_sides))


def _pane(pieces: Sequence[MarkedText], sides: Sequence[EditSide]) -> DiffPane | None:
    if not sides:
        return None
    by_file = grouped((side.span for side in sides), lambda span: span.source.name)
    places = [
        f"{file}:{_line_numbers(sorted({span.line for span in spans}))}" for file, spans in by_file.items()
    ]
    return DiffPane(tuple(pieces), "; ".join(places))


def _line_numbers(lines: Sequence[int]) -> str:
    named = ", ".join(map(str, lines[:_MOST_LINES_NAMED]))
    return f"{named}, …" if len(lines) > _MOST_LINES_NAMED else named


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
