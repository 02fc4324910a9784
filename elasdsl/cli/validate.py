"""`elasdsl validate`"""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from rich.text import Text

from elasdsl.cli.options import (
    ByOption,
    Format,
    FormatOption,
    OverwriteOption,
    PolicyArgument,
    WhereOption,
    with_settings,
)
from elasdsl.cli.output import results, show_lines
from elasdsl.cli.running import (
    JobsOption,
    Progressing,
    ResumeOption,
    SchedulerOption,
    checked_policy,
    show_data_warnings,
)
from elasdsl.errors import ElasError
from elasdsl.study.running.options import Running
from elasdsl.study.settings import Settings

if TYPE_CHECKING:
    from elasdsl.study.validating import Validation


@with_settings(runs=50)
def validate(
    settings: Settings,
    policy: PolicyArgument = "eurotransplant_2016",
    observed: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="A table with the columns measure and observed. Default: the exits that the data record, "
            "or the paper's figures for the built-in cohort.",
        ),
    ] = None,
    by: ByOption = None,
    where: WhereOption = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Keep the table and a report here.")] = None,
    overwrite: OverwriteOption = False,
    format_: FormatOption = Format.TEXT,
    jobs: JobsOption = None,
    scheduler: SchedulerOption = None,
    resume: ResumeOption = False,
) -> None:
    """Set simulated ranges beside what was observed, and mark the figures that lie outside."""
    if resume and not out:
        raise ElasError("only a validation with --out can be resumed", "Give the same --out as before.")
    loaded, running = checked_policy(policy), Running(out, overwrite, resume, jobs, scheduler)

    from elasdsl.cli.drawing.summary import records
    from elasdsl.study.measures import Slicing
    from elasdsl.study.running.plan import Saving, Study
    from elasdsl.study.validating import validating

    study = Study([loaded], settings, Slicing(by or (), where), Saving("none"))
    with Progressing() as watcher, validating(study, observed, running, watcher) as validation:
        pass
    show_data_warnings([validation.result])
    if format_ == Format.JSON:
        about = {"version": 1, "folder": out and str(out), "manifest": validation.result.manifest}
        print(
            json.dumps(about | {"notes": validation.notes, "validation": records(validation.table)}, indent=2)
        )
    else:
        _show(validation)
        show_lines([Text(f"The report is {out / 'report.html'}")] if out else [], results)


def _show(validation: "Validation") -> None:
    from elasdsl.analysis.tables import Grid
    from elasdsl.cli.drawing.faults import printable
    from elasdsl.cli.drawing.summary import heading
    from elasdsl.cli.drawing.tables import grid_table
    from elasdsl.study.measures.wording import against_observed, measure_title

    checks: list[Any] = list(validation.table.itertuples())
    rows = (
        (printable(measure_title(row.measure)), *against_observed(row), "outside" * row.outside)
        for row in checks
    )
    show_lines(heading(validation.result.manifest), results)
    results.print(
        "", grid_table(Grid(("", "observed", "mean", "95% of runs", "off by", ""), tuple(rows))), ""
    )
    for note in validation.notes:
        results.print(printable(note))
