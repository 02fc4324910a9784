"""A comparison on a terminal, and for a script."""

from pathlib import Path
from typing import Any

from rich.text import Text

from elasdsl.analysis.tables import Grid
from elasdsl.cli.output import results, show_lines
from elasdsl.measures.comparison import HEADLINES, OUTCOMES, Comparison
from elasdsl.report.sentences import answer, how_sure
from elasdsl.report.terminal.faults import printable
from elasdsl.report.terminal.summary import heading, records
from elasdsl.report.terminal.tables import grid_table
from elasdsl.report.verdicts import STRESS_QUESTION, verdicts
from elasdsl.report.wording import between, decimals, measure_title, number, p_text

_HEADER = ("", "baseline", "difference", "95% interval", "p", "")
_FEW = 3  # policies; more get fewer lines each


def show_comparison(comparison: Comparison, folder: Path) -> None:
    _, *scope = heading(comparison.results[0].manifest)
    question = [Text(printable(comparison.question), "bold")] if comparison.question else []
    show_lines([*question, Text(printable(f"Baseline: {comparison.arms[0].title}"), "bold"), *scope], results)
    names = (
        comparison.headlines(HEADLINES if len(comparison.arms) <= _FEW else OUTCOMES) + comparison.asked_for()
    )
    for arm in comparison.arms[1:]:
        effects = comparison.effects[arm.name]
        rows = tuple(_row(effects[name]) for name in names if name in effects)
        show_lines([Text(), Text(printable(arm.title), "bold")], results)
        if len(comparison.arms) <= _FEW:
            for paragraph in answer(comparison, arm):
                results.print(Text(printable(paragraph)))
            results.print()
        if rows:
            results.print(grid_table(Grid(_HEADER, rows)))
        if said := verdicts(comparison, arm, names):
            results.print(f"\n{STRESS_QUESTION}")
            for sentence in said:
                results.print(Text(printable(f"- {sentence}")))
    results.print()
    if comparison.runs > 1:
        results.print(
            f"* Clear: unlikely to be chance. ** Also large enough to matter. {comparison.chance()}",
            style="dim",
        )
    if narrowing := comparison.narrowing():
        results.print(
            f"Without paired runs, the interval for deaths would be {narrowing} times as wide.", style="dim"
        )
    if comparison.slicing.by and not comparison.asked_for() and comparison.slices("transplants"):
        results.print("The groups of --by are too many to show here. The report has them.", style="dim")
    for caution in comparison.cautions():
        results.print(printable(caution), style="yellow")
    tables = "comparison.csv has" if comparison.stress is None else "comparison.csv and stress.csv have"
    show_lines([Text(f"The report is {folder / 'report.html'}, and {tables} every measure.")], results)


def _row(effect: Any) -> tuple[str, ...]:
    places = decimals(effect.measure)
    return (
        printable(measure_title(effect.measure)),
        number(effect.baseline, places),
        number(effect.difference, places, signed=True),
        between(effect.low, effect.high, places, signed=True).replace(" ", "\N{NO-BREAK SPACE}"),
        p_text(effect.p_value),
        "*" * (effect.clear + effect.matters),
    )


def as_json(comparison: Comparison, folder: str) -> dict[str, Any]:
    arms = zip(comparison.arms, comparison.results, strict=True)
    return {
        "version": 1,
        "folder": folder,
        "policies": [{"name": arm.name, "title": arm.title, "manifest": it.manifest} for arm, it in arms],
        "answers": {arm.name: answer(comparison, arm) for arm in comparison.arms[1:]},
        "how_sure": how_sure(comparison),
        "cautions": list(comparison.cautions()),
        "comparison": records(comparison.table),
    } | _stress_as_json(comparison)


def _stress_as_json(comparison: Comparison) -> dict[str, Any]:
    if comparison.stress is None:
        return {}
    said = {arm.name: verdicts(comparison, arm, comparison.headlines()) for arm in comparison.arms[1:]}
    return {"verdicts": said, "stress": records(comparison.stress)}
