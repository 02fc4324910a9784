"""What the commands that run a study share: their flags, their progress, and their warnings."""

import re
import time
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Self

import typer
from rich.text import Text

from elasdsl.cli.output import messages, show_lines
from elasdsl.report.terminal import faults
from elasdsl.study.options import Watcher

if TYPE_CHECKING:
    from rich.progress import Progress

    from elasdsl.language.policy import Policy
    from elasdsl.measures.results import PolicyResult

_SECONDS_BETWEEN_LINES = 15

OutOption = Annotated[
    Path | None,
    typer.Option(metavar="DIR", help="The folder for the result. Default: a new one in results."),
]
JobsOption = Annotated[
    int | None,
    typer.Option(
        metavar="N",
        help="How many cores to use. Default: all, unless the study is too short to gain from it.",
    ),
]
SchedulerOption = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")]
ResumeOption = Annotated[bool, typer.Option("--resume", help="Continue a study that was stopped.")]
TablesOption = Annotated[
    str,
    typer.Option(metavar="csv|xlsx|parquet|none", help="How to save the tables. xlsx is for Excel."),
]
OffersOption = Annotated[bool, typer.Option("--offers", help="Save every offer, with its answer.")]
ListsOption = Annotated[
    str | None,
    typer.Option(metavar="ID,ID,…", help="Save the whole match lists of these donors, or of `all`."),
]
SnapshotsOption = Annotated[
    str | None,
    typer.Option(metavar="WHEN", help="Save the waiting list: monthly, quarterly, yearly, or on DATE,DATE,…"),
]


class Progressing(Watcher):
    """Use in a `with`. A terminal gets a bar, and a log file a line now and then."""

    def __init__(self) -> None:
        self._bar: Progress | None = None
        self._done = self._total = 0
        self._last_line = time.monotonic()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar:
            self._bar.stop()
            self._bar = None

    def started(self, done: int, total: int) -> None:
        self._done, self._total = done, total
        if done:
            self.say(f"Resuming: {done:,} of {total:,} runs are finished.")
        if messages.is_terminal:
            from rich import progress

            self._bar = progress.Progress(
                "Simulating",
                progress.BarColumn(),
                progress.MofNCompleteColumn(),
                progress.TimeRemainingColumn(),
                console=messages,
                transient=True,
                redirect_stdout=False,
                refresh_per_second=4,
            )
            self._bar.add_task("", total=total, completed=done)
            self._bar.start()

    def advanced(self) -> None:
        self._done += 1
        if self._bar:
            self._bar.advance(self._bar.task_ids[0])
        elif time.monotonic() - self._last_line >= _SECONDS_BETWEEN_LINES:
            self._last_line = time.monotonic()
            self.say(f"{self._done:,} of {self._total:,} runs are finished.")

    def say(self, message: str) -> None:
        show_lines([Text(message)])

    def stopped(self, done: int, total: int, kept_in: Path) -> None:
        self.say(f"Stopped with {done:,} of {total:,} runs finished. They are kept in {kept_in}.")
        self.say("To continue, give the same command with --resume.")


def checked_policy(name: str) -> "Policy":
    """Load a policy, and say briefly what `check` would. The baseline is known to pass."""
    from elasdsl.language.loading.load import BASELINE, bundled_policies, find_policy, load_policy

    policy = load_policy(name)
    if find_policy(name) == bundled_policies()[BASELINE]:
        return policy
    from elasdsl.analysis.check.checker import faults_of

    if found := faults_of(policy):
        show_lines(faults.headline("warning", f"{one.span}: {one.message}", one.code) for one in found)
        show_lines([faults.hint_line(f"`elasdsl check {name}` gives the details."), Text()])
    return policy


def checked_vary(texts: Sequence[str]) -> dict[str, list[str]]:
    """People write a range with a dash, but to the language that is a subtraction."""
    from elasdsl.study.question import parse_vary

    vary = parse_vary(texts)
    for value in (value for values in vary.values() for value in values):
        if found := re.fullmatch(r"([\d.]+ ?[a-z%]*) ?- ?([\d.]+ ?[a-z%]*)", value):
            low, high = (end.strip() for end in found.groups())
            message = f"in `vary`, {value} is one value: {low} minus {high}"
            hint = f"For a list, write {low},{high}. For a range in a search, write {low}..{high}."
            show_lines([faults.headline("warning", message), faults.hint_line(hint)])
    return vary


def show_data_warnings(results: Iterable["PolicyResult"]) -> None:
    """Once each, however many policies met them."""
    problems = dict.fromkeys(problem for result in results for problem in result.problems)
    show_lines([*faults.problem_lines(problems), Text()] if problems else [])
