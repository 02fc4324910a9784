"""`elasdsl simulate`"""

import json
from pathlib import Path

import typer

from elasdsl.cli.options import (
    ByOption,
    Format,
    FormatOption,
    OverwriteOption,
    PolicyArgument,
    WhereOption,
    with_settings,
)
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
    show_data_warnings,
)
from elasdsl.settings import Settings
from elasdsl.study.options import Running, default_out


@with_settings()
def simulate(
    context: typer.Context,
    settings: Settings,
    policy: PolicyArgument = None,
    by: ByOption = None,
    where: WhereOption = None,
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
    """Simulate a policy, and write who got each liver and what happened to each candidate."""
    from elasdsl.study.question import load_question

    asked = load_question(context.params["study"], by=by, where=where)
    loaded = checked_policy(asked.only_policy() if policy is None else policy)
    running = Running(out or default_out(loaded.name, resume), overwrite, resume, jobs, scheduler)

    from elasdsl.measures.run_measures import Slicing
    from elasdsl.report.terminal.summary import records, show_summary
    from elasdsl.study.plan import Saving, Study
    from elasdsl.study.simulate import simulating

    study = Study(
        [loaded],
        settings,
        Slicing(asked.by, asked.where),
        Saving(tables, offers, snapshots or (), lists or ()),
    )
    with Progressing() as watcher, simulating(study, running, watcher) as result:
        pass
    show_data_warnings([result])
    if format_ == Format.JSON:
        summary = records(result.summary)
        answer = {"version": 1, "folder": str(running.out), "manifest": result.manifest, "summary": summary}
        print(json.dumps(answer, indent=2))
    else:
        show_summary(result, Path(str(running.out)))
