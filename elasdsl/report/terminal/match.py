"""A match list, and the explanation of a place on it, on a terminal."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import groupby
from textwrap import wrap
from typing import Any

import pandas as pd
from rich.console import Console
from rich.text import Text

from elasdsl.analysis.explain import EvaluationStep
from elasdsl.analysis.tables import Grid, figure
from elasdsl.language.resolve.geography import NONE
from elasdsl.language.resolve.ranking import INDIVIDUAL_OFFER
from elasdsl.language.source import Span
from elasdsl.report.terminal.tables import grid_table
from elasdsl.simulation.lists.descriptions import points
from elasdsl.simulation.lists.explanation import Explanation

# Each column's header has two lines.
_WORDS = (("", "tier"), ("", "layer"), ("", "offered to"), ("", "country"), ("", "centre"))
_FIGURES = (
    *(("", "rank"), ("match-", "MELD"), ("lab-", "MELD"), ("PED-", "MELD"), ("(N)SE-", "MELD")),
    *(("blood", "group"), ("", "days")),
)
_PLACE = 2  # The first two columns are the tier and the layer.
_REFUSES = "*"
_NARROWEST, _WIDEST = 40, 140  # An explanation's width is limited, to keep a rule's place near it.
_DEEPEST = 12  # Steps that are nested more deeply are not set in any further.


def draw_list(frame: pd.DataFrame, top: int, console: Console) -> None:
    """Print the first offers of a match list, laid out as in the paper's table.

    Where tier and layer have no room as columns, they stand above their rows.
    """
    if frame.empty:
        console.print("Nobody is listed.")
        return
    shown = frame[frame["offer"] <= top]
    rows = [_row(list(members)) for _, members in groupby(shown.itertuples(), lambda row: row.offer)]
    header = list(zip(*_WORDS, *_FIGURES, strict=True))
    columns = list(range(len(header[0])))
    widths = [max(len(row[column]) for row in (*header, *rows)) for column in columns]

    def fit(columns: Sequence[int]) -> bool:
        return sum(widths[column] + 2 for column in columns) - 2 <= console.width

    tier_and_layer, center = range(_PLACE), [len(_WORDS) - 1]
    for optional in (tier_and_layer, center):
        if not fit(columns):
            columns = [column for column in columns if column not in optional]
    gap = "  " if fit(columns) else " "

    def line(row: Sequence[str]) -> str:
        cells = (
            row[column].ljust(widths[column]) if column < len(_WORDS) else row[column].rjust(widths[column])
            for column in columns
        )
        return gap.join(cells).rstrip()

    lines = [Text(line(row), "dim") for row in header]
    lines.append(Text("-" * len(lines[-1]), "dim"))
    above: Sequence[str] = ()
    for row, merged in zip(rows, Grid((), tuple(rows), merged=_PLACE).shown_rows(), strict=True):
        if 0 not in columns and row[:_PLACE] != above[:_PLACE]:
            tier, layer = row[:_PLACE]
            lines.append(Text(f"tier {tier}, layer {layer}" if layer else f"tier {tier}", "bold"))
        lines.append(Text(line(merged)))
        above = row
    console.print(Text("\n").join(lines), soft_wrap=True)

    offers, candidates = frame["offer"].iloc[-1], frame["registration_id"].nunique()
    more = f" These are the first {top}; --top shows more." if offers > top else ""
    console.print(f"\nOffers: {offers:,}. Candidates: {candidates:,}.{more}")
    if any(row[_PLACE].endswith(_REFUSES) for row in rows):
        console.print(f"{_REFUSES} The profile does not accept this donor.")


def _row(members: Sequence[Any]) -> tuple[str, ...]:
    """Return the cells of one offer, which goes to a patient or to a centre for several."""
    best = members[0]
    mark = "" if any(member.profile_ok for member in members) else _REFUSES
    where = (best.tier, "" if best.layer == NONE else best.layer)
    if best.offered_to != INDIVIDUAL_OFFER:
        to = f"centre ({len(members)} {'patients' if len(members) > 1 else 'patient'}){mark}"
        center = best.center if all(member.center == best.center for member in members) else ""
        return (*where, to, best.country, center, str(best.offer), *[""] * (len(_FIGURES) - 1))
    scores = [figure(best.score), points(best.lab_meld), points(best.ped_meld), points(best.exception_meld)]
    return (
        *(*where, f"patient {best.registration_id}{mark}", best.country, best.center, str(best.offer)),
        *("" if score == "0" else score for score in scores),
        *(best.blood_group, figure(best.waiting_days)),
    )


def draw_explanation(explanation: Explanation, console: Console) -> None:
    """Print why a candidate has their place, with each rule's file and line beside it."""
    for sentence in explanation.summary:
        console.print(sentence, style="bold")
    for sentence in explanation.neighbours:
        console.print(sentence)
    if explanation.codes:
        console.print()
        console.print(grid_table(explanation.codes))
    steps = [
        step for conclusion in explanation.conclusions for top in conclusion.steps for _, step in _nested(top)
    ]
    places = _places([step.span for step in steps])
    width = max(min(console.width, _WIDEST) - max(map(len, places.values()), default=0) - 2, _NARROWEST)
    for conclusion in explanation.conclusions:
        lines = [Text(f"\n{conclusion.heading}", "bold")]
        for depth, step in (each for top in conclusion.steps for each in _nested(top)):
            lines += _lines(step, "  " * min(depth, _DEEPEST), width, places[step.span])
        console.print(Text("\n").join(lines), soft_wrap=True)


def _nested(step: EvaluationStep, depth: int = 1) -> Iterator[tuple[int, EvaluationStep]]:
    """Yield a step and all the steps within it, each with its depth."""
    yield depth, step
    for inner in step.steps:
        yield from _nested(inner, depth + 1)


def _places(spans: Sequence[Span]) -> dict[Span, str]:
    """Return the file and line of each span. A file goes without its folder, unless another has its name."""
    names = Counter(path.name for path in {span.source.path for span in spans})
    return {
        span: f"{span.source.path.name}:{span.line}" if names[span.source.path.name] == 1 else str(span)
        for span in spans
    }


def _lines(step: EvaluationStep, indent: str, width: int, where: str) -> list[Text]:
    """Return the lines of a step: a term's value and then its formula, or a rule and then its value."""
    if step.name:
        outcome = f"{step.name} = {step.outcome}"
        words, outcome_line = f"{_unbreakable(outcome)}: {step.text}", 0
    else:
        outcome = f"→ {step.outcome}"
        words, outcome_line = f"{step.text} {_unbreakable(outcome)}", -1
    lines = _wrapped(words, indent, f"{indent}    ", width)
    lines[outcome_line].highlight_words([outcome], "bold")
    lines[0].append(" " * max(width + 2 - lines[0].cell_len, 1) + where, "dim")
    values = _wrapped(", ".join(map(_unbreakable, step.values)), f"{indent}  ", f"{indent}  ", width)
    return lines + [Text(line.plain, "cyan") for line in values]


def _unbreakable(words: str) -> str:
    """Return words that `_wrapped` will keep on one line."""
    return words.replace(" ", "\0")


def _wrapped(text: str, first: str, rest: str, width: int) -> list[Text]:
    lines = wrap(
        text,
        width,
        initial_indent=first,
        subsequent_indent=rest,
        break_long_words=False,
        break_on_hyphens=False,
    )
    return [Text(line.replace("\0", " ")) for line in lines]
