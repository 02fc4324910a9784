"""`elasdsl compare`"""

import json
from pathlib import Path
from typing import Annotated

import typer

from elasdsl.cli.options import ByOption, Format, FormatOption, OverwriteOption, WhereOption, with_settings
from elasdsl.cli.running import (
    JobsOption,
    ListsOption,
    OffersOption,
    OutOption,
    Progressing,
    ResumeOption,
    SchedulerOption,
    SnapshotsOption,
    TablesOption,
    checked_policy,
    checked_vary,
    show_data_warnings,
)
from elasdsl.settings import Settings
from elasdsl.study.options import Running, default_out


@with_settings(runs=50)
def compare(
    context: typer.Context,
    settings: Settings,
    policies: Annotated[
        list[str] | None,
        typer.Argument(metavar="BASELINE POLICY", help="Default: the `policies` of the study file."),
    ] = None,
    vary: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=V1,V2", help="Try each of these values for a `let`. Repeat it to vary several."
        ),
    ] = None,
    by: ByOption = None,
    where: WhereOption = None,
    question: Annotated[str | None, typer.Option(metavar="TEXT", help="The report's heading.")] = None,
    stress: Annotated[
        bool | None,
        typer.Option(
            help="Also test the effects in other cohorts and scenarios. It takes up to 10 times as long."
        ),
    ] = None,
    out: OutOption = None,
    overwrite: OverwriteOption = False,
    format_: FormatOption = Format.TEXT,
    jobs: JobsOption = None,
    scheduler: SchedulerOption = None,
    resume: ResumeOption = False,
    tables: TablesOption = "csv",
    offers: OffersOption = False,
    lists: ListsOption = None,
    snapshots: SnapshotsOption = None,
) -> None:
    """Simulate policies with the same random numbers, and report how each differs from the first."""
    from elasdsl.study.question import arms_of, load_question

    study = Path(given) if (given := context.params["study"]) else None
    asked = load_question(
        study, question=question, policies=policies, vary=vary, by=by, where=where, stress=stress
    )
    arms = arms_of([checked_policy(name) for name in asked.policies], checked_vary(asked.vary))
    name = study.stem if study and not policies else f"{arms[1].policy.name}-compared"
    running = Running(out or default_out(name, resume), overwrite, resume, jobs, scheduler)

    from elasdsl.measures.run_measures import Slicing
    from elasdsl.report.terminal.comparison import as_json, show_comparison
    from elasdsl.study.compare import comparing
    from elasdsl.study.plan import Saving

    slicing, saving = Slicing(asked.by, asked.where), Saving(tables, offers, snapshots or (), lists or ())
    with (
        Progressing() as watcher,
        comparing(
            arms, settings, slicing, saving, running, watcher, None, asked.question, asked.stress
        ) as comparison,
    ):
        pass
    show_data_warnings(comparison.results)
    if format_ == Format.JSON:
        print(json.dumps(as_json(comparison, str(running.out)), indent=2))
    else:
        show_comparison(comparison, Path(str(running.out)))
