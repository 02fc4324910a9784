"""The watcher of the commands, which shows a study's warnings and progress on standard error."""

import time
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Self

from rich.text import Text

from elasdsl.report.terminal.console import messages, show_lines
from elasdsl.report.terminal.errors import headline, hint_line, problem_lines
from elasdsl.study.watcher import Watcher

if TYPE_CHECKING:
    from rich.progress import Progress

    from elasdsl.language.diagnostics import Diagnostic
    from elasdsl.registry.problems import Problem

_SECONDS_BETWEEN_LINES = 15


class ProgressDisplay(Watcher):
    """A terminal gets a progress bar, and a log file gets a line now and then. Use it in a `with`."""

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

    def say(self, message: str) -> None:
        show_lines([Text(message)])

    def warn(self, message: str, hint: str) -> None:
        show_lines([headline("warning", message), hint_line(hint)])

    def warn_of_policy(self, name: str, diagnostics: Sequence["Diagnostic"]) -> None:
        show_lines(headline("warning", f"{one.span}: {one.message}", one.code) for one in diagnostics)
        show_lines([hint_line(f"`elasdsl check {name}` gives the details."), Text()])

    def warn_of_data(self, problems: Sequence["Problem"]) -> None:
        if problems:
            show_lines([*problem_lines(problems), Text()])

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

    def stopped(self, done: int, total: int, kept_in: Path) -> None:
        self.say(f"Stopped with {done:,} of {total:,} runs finished. They are kept in {kept_in}.")
        self.say("To continue, give the same command with --resume.")
