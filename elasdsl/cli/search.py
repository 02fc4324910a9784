"""`elasdsl search`"""

import json
from pathlib import Path
from typing import Annotated

import typer

from elasdsl.cli.options import Format, FormatOption, OverwriteOption, WhereOption, with_settings
from elasdsl.cli.running import (
    JobsOption,
    OutOption,
    Progressing,
    ResumeOption,
    SchedulerOption,
    checked_policy,
    checked_vary,
    show_data_warnings,
)
from elasdsl.settings import Settings
from elasdsl.study.options import FRESH_RUNS, Running, default_out


@with_settings(runs=FRESH_RUNS)
def search(
    context: typer.Context,
    settings: Settings,
    policies: Annotated[
        list[str] | None,
        typer.Argument(metavar="BASELINE POLICY", help="Default: the `policies` of the study file."),
    ] = None,
    vary: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=LOW..HIGH", help="A `let` and its range, or NAME=V1,V2. Up to ten times."),
    ] = None,
    minimize: Annotated[
        list[str] | None,
        typer.Option(metavar="MEASURE", help='Such as died, or "died[sex=female]". Repeatable.'),
    ] = None,
    maximize: Annotated[
        list[str] | None, typer.Option(metavar="MEASURE", help="Such as transplants. Repeatable.")
    ] = None,
    require: Annotated[
        list[str] | None,
        typer.Option(metavar="LIMIT", help='Such as "mean_travel_km <= 1.05 * baseline". Repeatable.'),
    ] = None,
    budget: Annotated[
        str | None,
        typer.Option(
            metavar="N", help="The most runs in all. Default: 100 for each `let`, plus 10 × --runs."
        ),
    ] = None,
    where: WhereOption = None,
    question: Annotated[str | None, typer.Option(metavar="TEXT", help="The report's heading.")] = None,
    out: OutOption = None,
    overwrite: OverwriteOption = False,
    format_: FormatOption = Format.TEXT,
    jobs: JobsOption = None,
    scheduler: SchedulerOption = None,
    resume: ResumeOption = False,
) -> None:
    """Find the best values for a policy's `let`s, and confirm them with --runs fresh runs."""
    from elasdsl.study.question import load_question

    study = Path(given) if (given := context.params["study"]) else None
    goals = {"minimize": minimize, "maximize": maximize, "require": require}
    asked = load_question(
        study, question=question, policies=policies, vary=vary, where=where, budget=budget, **goals
    )
    loaded = [checked_policy(name) for name in asked.policies]

    from elasdsl.report.terminal.search import as_json, show_search
    from elasdsl.study.search.procedure import search_of, searching

    wanted = search_of(loaded, checked_vary(asked.vary), asked, settings)
    name = study.stem if study and not policies else f"{wanted.policy.name}-searched"
    running = Running(out or default_out(name, resume), overwrite, resume, jobs, scheduler)
    with Progressing() as watcher:
        findings = searching(wanted, settings, running, watcher)
    show_data_warnings([findings.baseline])
    if format_ == Format.JSON:
        print(json.dumps(as_json(findings, str(running.out)), indent=2))
    else:
        show_search(findings, Path(str(running.out)))
