"""`elasdsl validate`"""

import json
from pathlib import Path
from typing import Annotated

import typer

from elasdsl.cli.options import (
    POLICY_HELP,
    ByOption,
    Format,
    FormatOption,
    OverwriteOption,
    WhereOption,
    with_settings,
)
from elasdsl.cli.running import (
    JobsOption,
    Progressing,
    ResumeOption,
    SchedulerOption,
    checked_policy,
    show_data_warnings,
)
from elasdsl.errors import ElasError
from elasdsl.settings import Settings
from elasdsl.study.options import Running


@with_settings(runs=50)
def validate(
    context: typer.Context,
    settings: Settings,
    policy: Annotated[
        str | None,
        typer.Argument(
            metavar="POLICY",
            help=f"{POLICY_HELP} Default: the first policy in the study file, or the baseline.",
        ),
    ] = None,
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
    """Compare simulated with observed figures, and mark those outside the simulated range."""
    from elasdsl.study.question import load_question

    if resume and not out:
        raise ElasError("only a validation with --out can be resumed", "Give the same --out as before.")
    asked = load_question(context.params["study"], by=by, where=where)
    loaded = checked_policy(asked.baseline() if policy is None else policy)
    running = Running(out, overwrite, resume, jobs, scheduler)

    from elasdsl.measures.run_measures import Slicing
    from elasdsl.report.terminal.summary import records
    from elasdsl.report.terminal.validation import show_validation
    from elasdsl.study.plan import Saving, Study
    from elasdsl.study.validate import validating

    study = Study([loaded], settings, Slicing(asked.by, asked.where), Saving("none"))
    with Progressing() as watcher, validating(study, observed, running, watcher) as validation:
        pass
    show_data_warnings([validation.result])
    if format_ == Format.JSON:
        about = {"version": 1, "folder": out and str(out), "manifest": validation.result.manifest}
        print(
            json.dumps(about | {"notes": validation.notes, "validation": records(validation.table)}, indent=2)
        )
    else:
        show_validation(validation, out)
