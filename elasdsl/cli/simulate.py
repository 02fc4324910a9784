"""`elasdsl simulate`"""

import json
from pathlib import Path
from typing import Annotated

import typer

from elasdsl.cli.check import Format
from elasdsl.cli.compare import ByOption, WhereOption
from elasdsl.cli.options import OverwriteOption, PolicyArgument, with_settings
from elasdsl.cli.running import (
    JobsOption,
    OffersOption,
    OutOption,
    Progressing,
    ResumeOption,
    SchedulerOption,
    SnapshotsOption,
    TablesOption,
    checked_policy,
    show_data_warnings,
)
from elasdsl.study.running import Running, default_out
from elasdsl.study.settings import Settings


@with_settings()
def simulate(
    context: typer.Context,
    settings: Settings,
    policy: PolicyArgument = "eurotransplant_2016",
    by: ByOption = None,
    where: WhereOption = None,
    out: OutOption = None,
    overwrite: OverwriteOption = False,
    format_: Annotated[Format, typer.Option("--format", help="For a terminal or a script.")] = Format.TEXT,
    jobs: JobsOption = None,
    scheduler: SchedulerOption = None,
    resume: ResumeOption = False,
    tables: TablesOption = "csv",
    offers: OffersOption = False,
    snapshots: SnapshotsOption = None,
) -> None:
    """Simulate a policy, and write who got each liver and what became of each candidate."""
    loaded = checked_policy(policy)
    running = Running(out or default_out(loaded.name, resume), overwrite, resume, jobs, scheduler)

    from elasdsl.cli.simulate_drawing import show_summary
    from elasdsl.study.comparison.question import load_question
    from elasdsl.study.measures import Slicing
    from elasdsl.study.plan import Saving, Study
    from elasdsl.study.simulating import simulating

    asked = load_question(Path(given) if (given := context.params["study"]) else None, by=by, where=where)
    study = Study([loaded], settings, Slicing(asked.by, asked.where), Saving(tables, offers, snapshots or ()))
    with Progressing() as watcher, simulating(study, running, watcher) as result:
        pass
    show_data_warnings([result])
    if format_ == Format.JSON:
        summary = result.summary.astype(object).where(result.summary.notna(), None).to_dict("records")
        answer = {"version": 1, "folder": str(running.out), "manifest": result.manifest, "summary": summary}
        print(json.dumps(answer, indent=2))
    else:
        show_summary(result, Path(str(running.out)))
