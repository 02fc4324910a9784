"""A simulation's summary on a terminal, and for a script."""

from collections.abc import Iterator, Mapping
from math import isnan, nan
from pathlib import Path
from typing import Any

import pandas as pd
from rich.text import Text

from elasdsl.analysis.tables import Grid
from elasdsl.cli.output import results, show_lines
from elasdsl.measures.names import measure_name
from elasdsl.measures.quantities import quantities
from elasdsl.measures.results import PolicyResult
from elasdsl.report.cautions import of_selection
from elasdsl.report.terminal.faults import printable
from elasdsl.report.terminal.tables import grid_table
from elasdsl.report.wording import column_title, decimals, groups_of, level_alone, number, period_text

Figures = Mapping[str, tuple[float, ...]]  # by measure: the mean, and the ends of the range

_HEADLINES = (
    "transplants",
    "died",
    "removed",
    "active_at_end",
    "discards",
    "livers_split",
    "relistings",
    "died_per_100_years",
    "median_lab_meld",
    "median_days_to_transplant",
    "percent_transplanted_1y",
    "percent_died_1y",
    "percent_failed_1y",
)
_BY_GROUP = {
    "transplants": "transplants",
    "died": "died",
    "removed": "removed",
    "active_at_end": "active\nat end",
    "median_match_meld": "median\nmatch-MELD",
    "net_import": "net\nimport",
}
_MOST_GROUPS = 20  # more are left to the report
_MECHANISMS = {
    "urgent": "High urgency or combined",
    "obligation": "To pay back an obligation",
    "score": "By score",
    "rescue": "Rescue allocation",
}


def show_summary(result: PolicyResult, folder: Path) -> None:
    manifest, runs = result.manifest, result.runs
    figures = {
        name: tuple(row) for name, *row in result.summary[["measure", "mean", "low", "high"]].to_numpy()
    }
    show_lines(heading(manifest), results)
    by, where = manifest["slicing"]["by"], manifest["slicing"]["where"]
    groups = (_by_group(figures, column) for column in dict.fromkeys([*by, "country"]))
    for grid in (_headlines(figures, runs), *groups, _by_mechanism(figures), _read(result)):
        if grid.rows:
            results.print("", grid_table(grid))
    cautions = of_selection(where, {name: mean for name, (mean, *_) in figures.items()})
    notes = ["One run does not show the random variation. For ranges, add --runs 50."] if runs == 1 else []
    place = Text(f"The result is in {folder}. To read it, open {folder / 'report.html'}")
    remarks = [*(Text(it, "yellow") for it in cautions), *(Text(note, "dim") for note in notes)]
    show_lines([Text(), *remarks, place], results)


def heading(manifest: Mapping[str, Any]) -> Iterator[Text]:
    settings = manifest["settings"]
    runs = "1 run" if settings["runs"] == 1 else f"means of {settings['runs']:,} runs"
    yield Text(printable(manifest["policy"]["title"]), "bold")
    yield Text(f"{period_text(manifest)}, {runs}, seed {settings['seed']}")
    if manifest["synthetic"]:
        yield Text(
            "SYNTHETIC COHORT: these people are made up, so this is not evidence about real patients.",
            "yellow",
        )
    else:
        yield Text(printable(f"Data: {settings['data']}"))
    if where := manifest["slicing"]["where"]:
        yield Text(printable(f"Only where {where}"), "yellow")


def records(table: pd.DataFrame) -> list[Any]:
    """Rows for JSON, which has no NaN."""
    return table.astype(object).where(table.notna(), None).to_dict("records")


def _headlines(figures: Figures, runs: int) -> Grid:
    rows = []
    for name in (name for name in _HEADLINES if name in figures):
        mean, low, high = (_shown(name, value) for value in figures[name])
        rows.append((quantities()[name].title, mean, *([low and f"{low} to {high}"] if runs > 1 else [])))
    return Grid(("", "mean", "95% of runs") if runs > 1 else (), tuple(rows))


def _by_group(figures: Figures, column: str) -> Grid:
    groups = {name: found for name in _BY_GROUP if (found := groups_of(figures, name, [column]))}
    of_nobody = {name: (0 if quantities()[name].total else nan,) for name in groups}
    rows = []
    for group in dict.fromkeys(group for found in groups.values() for group in found):
        means = {name: figures.get(measure_name(name, group), of_nobody[name])[0] for name in groups}
        if any(mean and not isnan(mean) for mean in means.values()):
            rows.append((printable(level_alone(group)), *(_shown(*figure) for figure in means.items())))
    header = (column_title(column), *(_BY_GROUP[name] for name in groups))
    return Grid(header, tuple(rows) if len(rows) <= _MOST_GROUPS else ())


def _by_mechanism(figures: Figures) -> Grid:
    rows = []
    if total := figures.get("transplants", (0,))[0]:
        for mechanism, title in _MECHANISMS.items():
            mean = figures[measure_name("transplants", [("mechanism", mechanism)])][0]
            rows.append((title, _shown("transplants", mean), f"{mean / total:.1%}"))
    return Grid(("Mechanism", "transplants", "share"), tuple(rows))


def _read(result: PolicyResult) -> Grid:
    """The other tables, and each status file, are in the manifest."""
    rows = []
    for count in result.counts:
        if count.what in ("donors", "registrations") or count.left_out:
            rows.append((count.what.capitalize(), f"{count.read:,}", "", f"{count.used:,}"))
            rows += [(f"  {reason}", "", f"{many:,}", "") for reason, many in count.left_out.items()]
    used, idle = (len(result.manifest[key]) for key in ("status_files", "status_files_unused"))
    if used + idle > 1:
        rows.append(("Status files", f"{used + idle:,}", "", f"{used:,}"))
        rows += [("  not needed for this number of runs", "", f"{idle:,}", "")] if idle else []
    return Grid(("Data", "read", "left out", "used"), tuple(rows))


def _shown(quantity: str, value: float) -> str:
    return number(value, decimals(quantity) - 1)  # as in the report
