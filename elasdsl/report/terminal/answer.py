"""The short form of an answer, on a terminal."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from rich.text import Text

from elasdsl.analysis.tables import Grid
from elasdsl.report.answer import FEW_POLICIES, Answer, AnswerTable, Setup
from elasdsl.report.html.page import BRIEF_NAME, NAME
from elasdsl.report.terminal.console import printable, results, show_lines
from elasdsl.report.terminal.tables import grid_table
from elasdsl.report.wording import STRESS_QUESTION

if TYPE_CHECKING:
    from elasdsl.report.comparison import PolicyConclusion

_NO_BREAK = "\N{NO-BREAK SPACE}"
_STARS = {"unclear": "", "small": "*", "clear": "**", "better": "**", "worse": "**", "": ""}


def show_answer(answer: Answer, folder: Path | None) -> None:
    """Print an answer, and end by saying where its files are if they were saved in a folder."""
    show_lines([*(Text(printable(line), "bold") for line in answer.headings), *_scope(answer.setup)], results)
    if answer.search:
        for paragraph in (answer.search.aim, *answer.paragraphs):
            _say(["", paragraph])
    for conclusion in answer.conclusions:
        _show_conclusion(conclusion, with_paragraphs=len(answer.conclusions) <= FEW_POLICIES)
    for table in answer.main_tables:
        results.print("", grid_table(_grid(table)))
    results.print()
    if not answer.search:
        _say(answer.paragraphs)
    _say(answer.footnotes, "dim")
    _say(answer.all_cautions, "yellow")
    if folder:
        show_lines([Text(_where_saved(answer, folder))], results)


def _say(paragraphs: Iterable[str], style: str | None = None) -> None:
    for paragraph in paragraphs:
        results.print(printable(paragraph), style=style)


def _scope(setup: Setup) -> Iterator[Text]:
    runs = "1 run" if setup.runs == 1 else f"means of {setup.runs:,} runs"
    yield Text(f"{setup.period}, {runs}, seed {setup.seed}")
    if setup.synthetic:
        yield Text(
            "SYNTHETIC COHORT: these people are made up, so this is not evidence about real patients.",
            "yellow",
        )
    else:
        yield Text(printable(f"Data: {setup.data_folder}"))
    if setup.where:
        yield Text(printable(f"Only where {setup.where}"), "yellow")


def _show_conclusion(conclusion: "PolicyConclusion", with_paragraphs: bool) -> None:
    show_lines([Text(), Text(printable(conclusion.title), "bold")], results)
    for paragraph in conclusion.paragraphs if with_paragraphs else conclusion.main_paragraphs:
        _say([paragraph, ""])
    if conclusion.table.rows:
        results.print(grid_table(_grid(conclusion.table)))
    if conclusion.main_verdicts:
        _say(["", STRESS_QUESTION, *(f"- {verdict}" for verdict in conclusion.main_verdicts)])


def _where_saved(answer: Answer, folder: Path) -> str:
    report = folder / NAME
    if answer.kind == "simulation":
        return f"The result is in {folder}. To read it, open {report}"
    if answer.kind == "comparison":
        tables = "comparison.csv and stress.csv have" if "stress" in answer.data else "comparison.csv has"
        return f"The brief is {folder / BRIEF_NAME}, the full report is {report}, and {tables} every measure."
    if answer.search and answer.search.best_values:
        return f"The report is {report}, and the reform is {folder / 'best.elas'}"
    return f"The report is {report}"


def _grid(table: AnswerTable) -> Grid:
    """Return a table as plain text. A terminal has no plots, so stars and words take their place."""
    header: tuple[str, ...]
    rows: Iterable[tuple[str, ...]]
    if table.layout == "measures":
        header, rows = ("", "baseline", "difference", "95% interval", "p", ""), _effect_rows(table)
    elif table.layout == "observed":
        header, rows = ("", *table.columns, ""), _observed_rows(table)
    elif table.layout == "means" and table.columns:
        header = (table.title, *table.columns)
        rows = ((row.title, row.cells[0].text, row.cells[0].range) for row in table.rows)
    else:
        header = (table.title, *table.columns) if table.columns else ()
        rows = ((row.title + row.code, *(cell.text for cell in row.cells)) for row in table.rows)
    return Grid(tuple(map(printable, header)), tuple(tuple(map(_cell, row)) for row in rows))


def _cell(text: str) -> str:
    # `printable` would turn a no-break space into a plain one.
    return _NO_BREAK.join(map(printable, text.split(_NO_BREAK)))


def _effect_rows(table: AnswerTable) -> Iterator[tuple[str, ...]]:
    for row in table.rows:
        baseline, _, difference, p_value = row.cells
        interval = difference.range.replace(" ", _NO_BREAK)
        yield row.title, baseline.text, difference.text, interval, p_value.text, _STARS[difference.tone]


def _observed_rows(table: AnswerTable) -> Iterator[tuple[str, ...]]:
    """Yield each quantity's row, with the rows of its groups set in under it."""
    for quantity in table.groups:
        if quantity.rows[0].title:
            yield quantity.heading, "", "", "", "", ""
        for row in quantity.rows:
            observed, mean, gap = row.cells
            title = f"  {row.title}" if row.title else quantity.heading
            yield title, observed.text, mean.text, mean.range, gap.text, gap.note
