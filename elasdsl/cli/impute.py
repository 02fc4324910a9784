"""The command `elasdsl impute`, which completes the histories of an export."""

import shutil
from collections import Counter
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from elasdsl.cli.options import DateOrderOption, OverwriteOption
from elasdsl.errors import ElasError
from elasdsl.io.folders import matches_note, new_folder, write_note
from elasdsl.registry.problems import Problem
from elasdsl.report.terminal.console import messages, results, show_lines
from elasdsl.report.terminal.errors import problem_lines

if TYPE_CHECKING:
    from elasdsl.impute.imputer import Imputer

# This file says how the folder was made. Without it, --overwrite could replace a real registry.
NOTE = "imputation.json"
MOST_COPIES = 1000


class MethodName(StrEnum):
    """The choices for --method."""

    NEAREST = "nearest"
    PAPER = "paper"


def impute(
    data: Annotated[Path, typer.Option(metavar="DIR", help="The registry, as exported.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder to write.")],
    copies: Annotated[
        int, typer.Option(metavar="N", min=1, max=MOST_COPIES, help="How many status files to write.")
    ] = 10,
    seed: Annotated[int, typer.Option(metavar="N", min=0, help="The seed for the random numbers.")] = 1,
    date_order: DateOrderOption = None,
    overwrite: OverwriteOption = False,
    method: Annotated[
        MethodName,
        typer.Option(help="`paper` is the method of de Ferrante et al. It gives too few early deaths."),
    ] = MethodName.NEAREST,
) -> None:
    """Complete the histories that stop at a transplant or at the export, so that they can be simulated."""
    from rich.progress import track

    from elasdsl.impute.folder import copy_tables, own_columns, write_statuses
    from elasdsl.impute.imputer import fit_imputer
    from elasdsl.impute.method import read_method
    from elasdsl.registry.layout import STATUSES, SYNTHETIC_NOTE
    from elasdsl.registry.read.reader import read_registry

    if out.resolve() == data.resolve():
        raise ElasError("--out is the folder of the data.", "Name a new folder: the export stays as it is.")
    with new_folder(out, overwrite, matches_note(NOTE), [data]) as folder:
        registry = read_registry(data, date_order=date_order)
        with messages.status("Fitting the models and matching"):
            imputer = fit_imputer(registry, read_method(method.value))
        show_lines(problem_lines(imputer.records.warnings))
        copy_tables(data, folder)
        if registry.synthetic:
            shutil.copyfile(data / SYNTHETIC_NOTE, folder / SYNTHETIC_NOTE)
        own = own_columns(data)
        warnings: list[Problem] = []
        numbers = track(
            range(1, copies + 1),
            "Completing",
            console=messages,
            transient=True,
            disable=not messages.is_terminal,
        )
        for number in numbers:
            statuses = imputer.complete(seed, number)
            path = folder / f"{STATUSES.stem}{number}.csv"
            write_statuses(statuses.updates, own, registry.recipients, path)
            warnings += statuses.warnings
        counts = _counts(imputer)
        note = {
            "format": 1,
            "data": registry.digest,
            "method": method.value,
            "seed": seed,
            "copies": copies,
            **counts,
        }
        write_note(folder / NOTE, note)
    if warnings:
        # Every copy gives the same warning, so only the one about the most histories is shown.
        show_lines(problem_lines([max(warnings, key=lambda problem: problem.count)]))
    results.print(_summary(counts), soft_wrap=True)
    files = "1 status file" if copies == 1 else f"{copies:,} status files"
    results.print(f"Wrote {files} and the other tables to {out}.", soft_wrap=True)
    if date_order:
        messages.print(
            f"The dates keep their format, so also use --date-order {date_order} with the new folder.",
            soft_wrap=True,
        )


def _counts(imputer: "Imputer") -> dict[str, Any]:
    """Return the period and the numbers of histories by ending and by match, as the note holds them."""
    from elasdsl.impute.risk_sets import MatchQuality

    records = imputer.records
    qualities = Counter(matches.risk_set.quality for matches in imputer.matches.values())
    return {
        "period": [str(moment.date()) for moment in records.period],
        "complete": int(records.exited.sum()),
        "transplanted": int(records.transplanted.sum()),
        "open": int((~records.exited & ~records.transplanted).sum()),
        "matched": {quality.name.lower(): qualities[quality] for quality in MatchQuality},
    }


def _summary(counts: dict[str, Any]) -> str:
    from elasdsl.impute.risk_sets import MatchQuality

    lines = [
        "The export is assumed to include everyone who waited from {} to {}.".format(*counts["period"]),
        "Histories: {complete:,} complete, {transplanted:,} stopped by a transplant, "
        "{open:,} still open.".format(**counts),
        "These are all registrations. `check` counts only those that take part in a simulation.",
    ]
    for quality, count in zip(MatchQuality, counts["matched"].values(), strict=True):
        if count:
            lines.append(f"{count:>8,} matched {quality.value}")
    lines.append("It is normal that few match on every criterion. A larger export gives closer matches.")
    return "\n".join(lines)
