"""A search on a terminal, and for a script."""

from pathlib import Path
from typing import Any

from rich.text import Text

from elasdsl.analysis.tables import Grid
from elasdsl.cli.output import results, show_lines
from elasdsl.report.terminal.faults import printable
from elasdsl.report.terminal.summary import heading, records
from elasdsl.report.terminal.tables import grid_table
from elasdsl.report.wording import decimals, measure_title, number
from elasdsl.study.search import reform
from elasdsl.study.search.answer import VERDICTS, aim, answer, cautions, how_sure, large_changes
from elasdsl.study.search.findings import Finalist, Findings

_MOST_COLUMNS = 5  # of finalists; the report has the others


def show_search(findings: Findings, folder: Path) -> None:
    search = findings.search
    _, *scope = heading(findings.baseline.manifest)
    baseline = "the policy as it is written" if search.baseline is search.policy else search.baseline.title
    titles = (search.question, f"{search.policy.title}, against {baseline}")
    show_lines([*(Text(printable(title), "bold") for title in titles if title), *scope], results)
    for paragraph in (aim(findings), *answer(findings)):
        results.print("", Text(printable(paragraph)), sep="\n")
    results.print("", grid_table(_finalists(findings)), "")
    results.print(f"The measures are differences from the baseline. {how_sure(findings)}", style="dim")
    for caution in (*cautions(findings), large_changes(findings)):
        results.print(printable(caution), style="yellow")
    reform_ = f", and the reform is {folder / reform.NAME}" if findings.best else ""
    show_lines([Text(f"The report is {folder / 'report.html'}{reform_}")], results)


def _finalists(findings: Findings) -> Grid:
    search = findings.search
    shown = sorted(findings.finalists, key=lambda it: it is not findings.best)[:_MOST_COLUMNS]
    values = [search.space.values(it.point) for it in shown]
    rows = [(name, *(printable(it[name]) for it in values)) for name in values[0]]
    for name in search.measures:
        if any(name in it.effects for it in shown):
            rows.append((printable(measure_title(name)), *(_difference(it, name) for it in shown)))
    if search.goals.limits:
        rows.append(("Limits", *(VERDICTS[it.verdict] for it in shown)))
    header = (f"{it.number} (best)" if it is findings.best else str(it.number) for it in shown)
    return Grid(("Finalist", *header), tuple(rows))


def _difference(finalist: Finalist, name: str) -> str:
    effect = finalist.effects.get(name)
    return number(effect.difference, decimals(name), signed=True) if effect else ""


def as_json(findings: Findings, folder: str) -> dict[str, Any]:
    search, best = findings.search, findings.best
    return {
        "version": 1,
        "folder": folder,
        "synthetic": findings.baseline.manifest["synthetic"],
        "search": search.as_json(),
        "best": search.space.values(best.point) if best else None,
        "answer": answer(findings),
        "how_sure": how_sure(findings),
        "cautions": [*cautions(findings), large_changes(findings)],
        "finalists": records(findings.finalists_table()),
    }
