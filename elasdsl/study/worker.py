"""A worker performs the tasks of a study. Each process has one."""

from collections.abc import Callable
from datetime import datetime
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from attrs import asdict, define, evolve, field, frozen

from elasdsl.compiler.program import Program, compile_policy, quietly
from elasdsl.errors import ElasError
from elasdsl.io.csv_files import Table
from elasdsl.language.parameters import (
    Parameters,
    differ_only_in_parameters,
    for_any_values,
    parameters_at,
    parameters_of,
    varied,
)
from elasdsl.language.policy import Policy
from elasdsl.measures.coverage import conditions_of
from elasdsl.measures.run_measures import measure_only, measure_run
from elasdsl.models.load import Models
from elasdsl.registry.checks.row_counts import count_rows
from elasdsl.registry.problems import raise_if_fatal
from elasdsl.registry.tables import Registry, Statuses, StatusFile
from elasdsl.registry.window import Window, dates, times
from elasdsl.simulation.extra_columns import extra_columns_of, named_terms
from elasdsl.simulation.inputs import Inputs, check_inputs
from elasdsl.simulation.prepare import Logging
from elasdsl.simulation.scenarios import AS_GIVEN
from elasdsl.simulation.simulator import Simulator
from elasdsl.simulation.tables import Tables
from elasdsl.study import saved_runs
from elasdsl.study.option_values import CALENDAR_STEPS
from elasdsl.study.request import TABLES, Request
from elasdsl.study.rule_counter import RuleCounter
from elasdsl.study.run_problems import clear_overflow, naming_circumstances
from elasdsl.study.tasks import Series, Study, Task


@frozen(eq=False)
class _Setup:
    """What was built for the last task. Neighbouring tasks can mostly use it again."""

    study: Study
    task: Task
    policy: Policy
    inputs: Inputs  # as they were checked, before a scenario changed them
    simulator: Simulator


@define(eq=False)
class Worker:
    """A study with the data and models that it reads. Only one simulator is in memory at a time."""

    study: Study
    registry: Registry
    models: Models
    announce: Callable[[], None] = quietly  # is called if the engine must be compiled
    statuses: dict[int, Statuses] = field(factory=dict, init=False)  # the last status file, by its number
    _last: _Setup | None = field(default=None, init=False)
    _counter: RuleCounter = field(init=False)

    def __attrs_post_init__(self) -> None:
        self._counter = RuleCounter(self.study)

    def __reduce__(self) -> tuple[Any, ...]:
        """Send another process the study and its inputs, but nothing that was built from them."""
        return Worker, (self.study, self.registry, self.models)

    def perform(self, task: Task) -> bytes:
        """Make the task's run, and return its result as it is saved."""
        policy, parameters = self._resolve(task.series)
        with naming_circumstances(task.series, self.study.policies[task.series.policy]):
            tables = self._simulator_for(task, policy).run(parameters, self.study.request.seed, task.run)
        return _result_of(tables, task, self.study.request, self._counter.notes_of(tables, task))

    def turn_to(self, study: Study) -> None:
        """Take up another study of the same data and models, and keep what was built if it can serve."""
        if study.request.settings != self.study.request.settings:
            self._last = None
        self.study, self._counter = study, RuleCounter(study)

    def release(self) -> None:
        """Free the simulator and the status file, which take most of the memory."""
        self._last = None
        self.statuses.clear()
        pa.default_memory_pool().release_unused()  # The system can then use it for the result's files.

    def _resolve(self, series: Series) -> tuple[Policy, Parameters]:
        """Return the policy of a series and its parameters.

        Resolving takes a fifth as long as a run. So the last policy serves again, if a search's new values
        change only its parameters.
        """
        last, odds = self._last, series.scenario.acceptance_odds
        same_policy = last and last.study is self.study and last.task.series.policy == series.policy
        if last and same_policy and last.task.series.scenario.acceptance_odds == odds:
            compiled = last.simulator.program.policy
            # A scenario's odds multiply an assumption, which may itself be one of the values.
            parameters = parameters_at(compiled, dict(series.values)) if odds == 1 else None
            if parameters and differ_only_in_parameters(compiled, last.policy):
                return last.policy, parameters
            if last.task.series.values == series.values:
                return last.policy, parameters_of(last.policy)
        policy = self.study.policies[series.policy]
        if series.values:
            policy = varied(policy, dict(series.values))
        policy = series.scenario.policy_of(policy)
        return policy, parameters_of(policy)

    def _simulator_for(self, task: Task, policy: Policy) -> Simulator:
        """Return a simulator for this task. It builds only what the last task's setup cannot give."""
        last, scenario, request = self._last, task.series.scenario, self.study.request
        program, inputs = self._program_for(policy, task.series), None
        if last and last.simulator.program is program and last.task.status_file == task.status_file:
            if _cohort_key(last.task, last.policy) == _cohort_key(task, policy):
                self._last = evolve(last, study=self.study, task=task, policy=policy)
                return last.simulator
            inputs = last.inputs

        self._last = last = None  # frees the old simulator before the new one takes its memory
        if inputs is None:
            registry = self._caching_registry()
            inputs = check_inputs(registry, program.policy, self.models, request.settings, task.status_file)
            raise_if_fatal(inputs.problems)
        # A scenario changes the data after they are checked, so that it brings no warnings of its own.
        simulator = Simulator(
            program,
            scenario.inputs_of(inputs, scenario.cohort_of(task.run)),
            supply=scenario.supply_of(policy),
            logging=Logging(request.offers, request.lists) if scenario == AS_GIVEN else Logging(),
        )
        self._last = _Setup(self.study, task, policy, inputs, simulator)
        return simulator

    def _program_for(self, policy: Policy, series: Series) -> Program:
        counted = conditions_of(self._counter.rules_of(series))
        last = self._last.simulator.program if self._last else None
        if last and last.counted == counted and differ_only_in_parameters(last.policy, policy):
            return last
        names = self.study.request.columns
        columns = named_terms(for_any_values(policy), names) if names else ()
        return compile_policy(policy, self.models, self.announce, extra_columns=columns, counted=counted)

    def _caching_registry(self) -> Registry:
        """Return the registry, with the last status file cached."""
        files = (
            StatusFile(file.name, partial(self._read_statuses, number))
            for number, file in enumerate(self.registry.status_files)
        )
        return evolve(self.registry, status_files=tuple(files))

    def _read_statuses(self, number: int) -> Statuses:
        if number not in self.statuses:
            self.statuses.clear()
            self.statuses[number] = self.registry.status_files[number].read()
        return self.statuses[number]


def _cohort_key(task: Task, policy: Policy) -> tuple[object, ...]:
    """Return all that can make two cohorts of one program and one status file differ."""
    scenario = task.series.scenario
    drawn = scenario.cohort_of(task.run) if scenario.draws_cohorts else None
    return scenario, drawn, policy.supply


def _result_of(tables: Tables, task: Task, request: Request, coverage: dict[str, Any] | None) -> bytes:
    """Return a run's measures, and the tables that the request wants, packed for saving."""
    inputs, frames = tables.cohort.inputs, dict[str, Table]()
    overflow = []
    if task.series.measures and not task.series.in_full:
        measures = measure_only(task.series.measures, tables, request.subgroups)
    else:
        frames = {name: tables.columns_of(name) for name in TABLES}
        overflow = clear_overflow(frames)
        subgroups = evolve(request.subgroups, measure=(*request.measure, *task.series.measures))
        measures = measure_run(frames, inputs.window, subgroups, tables.stays())
    notes: dict[str, Any] = {"measures": measures.as_json(), "coverage": coverage}
    if task.series.scenario != AS_GIVEN:
        return saved_runs.pack(notes, {}, request.tables, with_header=False)

    # Data warnings and row counts are the same in every run of a status file, so only its first has them.
    if task.run == task.status_file + 1:
        notes["problems"] = [asdict(problem) for problem in (*inputs.problems, *overflow)]
        notes["counts"] = [asdict(rows) for rows in count_rows(inputs)]
    if request.columns:
        frames["transplants"] = {**frames["transplants"], **extra_columns_of(tables)}
    if request.offers:
        frames["offers"] = tables.offers()
    if request.lists:
        frames["lists"] = tables.lists()
    if request.snapshots:
        moments = snapshot_times(request.snapshots, inputs.window)
        frames["snapshots"] = pd.concat(map(tables.snapshot, moments), ignore_index=True)
    wanted = {name: frames[name] for name in request.table_names}
    return saved_runs.pack(notes, wanted, request.tables, with_header=task.run == 1)


def snapshot_times(snapshots: tuple[str, ...], window: Window) -> list[float]:
    """Return the engine's time of each snapshot. They must all lie in the period that is simulated."""
    start, end = dates(np.array([window.start, window.end]))
    if step := CALENDAR_STEPS.get(snapshots[0]):
        moments = times(pd.date_range(start, end, freq=step, normalize=True))
        moments = moments[window.holds(moments)]
    else:
        moments = times([datetime.fromisoformat(text) for text in snapshots])
    if not (len(moments) and window.holds(moments).all()):
        raise ElasError(
            f"a snapshot must lie in the period simulated, {start} to {end}",
            "Give other dates, or set `start` and `end`.",
        )
    return [float(time) for time in moments]
