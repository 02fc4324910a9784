"""A session answers the newest version of the question, and drops its work when there is a newer one."""

import gc
import threading
import traceback
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, wait
from contextlib import suppress
from typing import Any

from attrs import define, evolve, field
from markupsafe import Markup

from elas_engine.calls import load_engine
from elasdsl import paths
from elasdsl.errors import ElasError
from elasdsl.preview.choices import Choices, compare_command
from elasdsl.preview.drawing import answer_as_html
from elasdsl.preview.runs import FIRST_RUNS, RunMaker, StudyRuns
from elasdsl.preview.sources import Reading, Sources
from elasdsl.preview.state import Figures, Message, PageState
from elasdsl.report.html.diff import html_fragment
from elasdsl.report.terminal.errors import diagnostic_lines, error_lines, headline, hint_line, problem_lines
from elasdsl.study.compare import ComparisonPlan, plan_comparison
from elasdsl.study.watcher import COMPILING, Watcher

_GROWTH = 3  # Drawing takes as long as a few runs, so it waits until there are this many times as many.
_LOOK_SECONDS = 0.02  # While it waits for runs, a session looks this often for a newer version.
_CLOSE_SECONDS = 3


class _SupersededError(Exception):
    """There is a newer version than the one that is being answered."""


@define
class _WarningCollector(Watcher):
    messages: list[Message] = field(factory=list)

    def warn(self, message: str, hint: str) -> None:
        self.messages.append(Message.of("warning", [headline("warning", message), hint_line(hint)]))


class Session:
    """The state of the page, and the thread that works on it. Any thread may call the public methods."""

    def __init__(self, sources: Sources, on_change: Callable[[], None]) -> None:
        """Prepare a session. `on_change` is called whenever `state` is replaced, and must not wait."""
        self.state = PageState()
        self._sources, self._on_change = sources, on_change
        self._changed = threading.Condition()  # It guards `state` and `_is_closed`.
        self._is_closed = False
        self._maker = RunMaker()
        self._digests_tried: set[str] = set()
        self._has_engine = False
        self._thread = threading.Thread(target=self._work, name="preview", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def close(self) -> None:
        """Stop the work and end the processes."""
        with self._changed:
            self._is_closed = True
            self._changed.notify()
        self._thread.join(_CLOSE_SECONDS)
        self._maker.close()

    def note_save(self) -> None:
        """Begin a new version, because a file has changed."""
        self._begin_version()

    def act(self, action: str, name: str = "", entry: str = "") -> None:
        """Carry out an action from the page. If it is not a valid one, raise an error and change nothing."""
        with self._changed:
            state = self.state
            if state.reading:
                choices = state.choices.after(action, name, entry, state.reading)
                if choices != state.choices:
                    self._begin_version(choices=choices)

    def _begin_version(self, **changes: Any) -> None:
        with self._changed:
            self._replace(version=self.state.version + 1, activity="Checking", error=None, **changes)
            self._changed.notify()

    def _replace(self, **changes: Any) -> None:
        self.state = evolve(self.state, **changes)
        self._on_change()

    def _is_newest(self, version: int) -> bool:
        return self.state.version == version and not self._is_closed

    def _publish(self, version: int, **changes: Any) -> None:
        """Show a step of the work on a version, unless that has been superseded."""
        with self._changed:
            if not self._is_newest(version):
                raise _SupersededError
            self._replace(**changes)

    def _work(self) -> None:
        while not self._is_closed:
            version = self.state.version
            with suppress(_SupersededError):
                self._answer_or_explain(version)
            gc.collect()  # The commands seldom collect garbage, but this one may run for hours.
            with self._changed:
                while self._is_newest(version):
                    self._changed.wait()

    def _answer_or_explain(self, version: int) -> None:
        try:
            self._answer(version)
        except _SupersededError:
            raise
        except Exception as error:  # The page must never be left waiting.
            if self._is_newest(version):
                self._publish(version, error=Message.of("error", error_lines(_as_explained(error))))

    def _answer(self, version: int) -> None:
        reading, choices = self._read(version)
        request, warnings = choices.request_for(reading), _WarningCollector()
        request.subgroups.conditions()  # A wrong selection must show before any run is made.
        plan = plan_comparison(request, warnings)
        self._publish(
            version,
            activity="Simulating",
            messages=(*self.state.messages, *warnings.messages),
            diff=Markup(html_fragment(plan.rule_changes)),
            diff_version=version,
        )
        if not self._has_engine:  # Otherwise each process would compile it, and none could say so.
            load_engine(paths.cache_folder(), lambda: self._publish(version, activity=COMPILING.rstrip(".")))
            self._has_engine = True
            gc.freeze()  # The libraries stay for good, so they need not be searched for garbage.
        runs = self._maker.begin(plan.study)
        try:
            self._follow(version, plan, runs)
        finally:
            runs.cancel()

    def _read(self, version: int) -> tuple[Reading, Choices]:
        """Read the files, show their diagnostics, and return them with the choices that still hold."""
        try:
            reading = self._sources.read()
        except ElasError:
            self._publish(version, messages=())
            raise
        messages = tuple(Message.of(found.severity, diagnostic_lines(found)) for found in reading.diagnostics)
        with self._changed:
            last = self.state.reading
            choices = self.state.choices.after_save(last, reading) if last else Choices.first_of(reading)
            self._publish(version, reading=reading, choices=choices, messages=messages)
        return reading, choices

    def _follow(self, version: int, plan: ComparisonPlan, runs: StudyRuns) -> None:
        """Wait for the runs, and show the figures after the first few, as they grow, and at the end."""
        pending, all_runs, next_drawing = set(runs.futures), plan.study.request.runs, FIRST_RUNS
        while pending:
            paired = runs.paired
            # Figures from almost all the runs would only delay the final ones, unless a stress test follows.
            is_worth_drawing = paired <= all_runs / 2 or next_drawing == FIRST_RUNS or plan.study.stress
            if paired >= next_drawing and is_worth_drawing:
                early = evolve(plan.study, request=evolve(plan.study.request, runs=paired), stress=())
                self._draw(version, plan, runs, evolve(plan, study=early))
                next_drawing = min(_GROWTH * paired, max(all_runs, paired + 1))
            finished, pending = wait(pending, _LOOK_SECONDS, FIRST_COMPLETED)
            if not self._is_newest(version):
                raise _SupersededError
            for future in finished:
                future.result()
        self._draw(version, plan, runs, plan)

    def _draw(self, version: int, plan: ComparisonPlan, runs: StudyRuns, so_far: ComparisonPlan) -> None:
        """Show the answer to the part of a plan that has been carried out."""
        answer = so_far.answer(runs.results(so_far.study))
        problems = answer.setup.problems
        figures = Figures(
            version=version,
            html=answer_as_html(answer),
            runs=answer.setup.runs,
            all_runs=plan.study.request.runs,
            is_final=so_far is plan,
            command=compare_command(plan.study.request),
            data_warnings=Message.of("warning", problem_lines(problems)) if problems else None,
        )
        tried = self._digests_tried | {arm.policy.digest for arm in plan.arms[1:]}
        self._publish(version, figures=figures, options_tried=len(tried))
        self._digests_tried = tried


def _as_explained(error: Exception) -> ElasError:
    """Return an error that the page can show. An unexpected one also goes to the terminal in full."""
    if isinstance(error, ElasError):
        return error
    if isinstance(error, OSError | MemoryError):
        return ElasError(str(error) or "There is not enough memory.", "Put that right, and save again.")
    traceback.print_exception(error)
    return ElasError(f"the preview failed: {error!r}", "This is a defect in elasdsl. The terminal says more.")
