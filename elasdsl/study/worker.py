"""A study with all that its runs read, and how one of those runs is made."""

from collections.abc import Callable
from functools import partial
from typing import Any

import pandas as pd
from attrs import asdict, define, evolve, field

from elasdsl.compiler.program import Program, compile_policy, quietly
from elasdsl.language.parameters import (
    Parameters,
    differ_only_in_parameters,
    parameters_at,
    parameters_of,
    varied,
)
from elasdsl.language.policy import Policy
from elasdsl.measures.run_measures import measure_only, measure_run
from elasdsl.models.load import Models
from elasdsl.registry.checks.row_counts import count
from elasdsl.registry.tables import Registry, Statuses, StatusFile
from elasdsl.simulation.inputs import Inputs
from elasdsl.simulation.prepare import Cohort, Logging, encode, prepare
from elasdsl.simulation.simulator import run
from elasdsl.study import run_results
from elasdsl.study.plan import TABLES, Study, Task


@define(eq=False)
class Job:
    """It keeps the last policy, program, status file, inputs and cohort for the next task, and no more."""

    study: Study
    registry: Registry
    models: Models
    announce: Callable[[], None] = quietly
    statuses: dict[int, Statuses] = field(factory=dict, init=False)  # by the number of their file
    _resolved: tuple[Task, Policy] | None = field(default=None, init=False)
    _program: Program | None = field(default=None, init=False)
    _inputs: dict[tuple[object, ...], Inputs] = field(factory=dict, init=False)
    _cohort: dict[tuple[object, ...], Cohort] = field(factory=dict, init=False)

    def __reduce__(self) -> tuple[Any, ...]:
        return Job, (self.study, self.registry, self.models)

    def perform(self, task: Task) -> bytes:
        """Compile, prepare and run. Gives the run's result as it is saved."""
        study, (policy, parameters) = self.study, self._policy(task)
        program = self._compiled(policy, study.scenarios[task.scenario].acceptance_odds)
        cohort = self._prepared(program, policy, task)
        tables = run(program, cohort, parameters, study.settings.seed, task.run)

        inputs, frames = cohort.inputs, dict[str, pd.DataFrame]()
        if task.measures:
            measures = measure_only(task.measures, tables, study.slicing.where)
        else:
            frames = {name: getattr(tables, name)() for name in TABLES}
            measures = measure_run(frames, inputs.window, study.slicing, tables.stays())
        notes: dict[str, Any] = {"measures": measures.as_json()}
        if task.scenario:
            return run_results.pack(notes, {}, study.saving.tables, first=False)
        # Data warnings and row counts are the same in every run of a status file, so keep those of the first.
        if task.run == task.status_file + 1:
            notes["problems"] = [asdict(problem) for problem in inputs.problems]
            notes["counts"] = [asdict(one) for one in count(inputs)]
        if study.saving.offers:
            frames["offers"] = tables.offers()
        if study.saving.lists:
            frames["lists"] = tables.lists()
        if moments := study.saving.snapshot_times(inputs.window):
            frames["snapshots"] = pd.concat(map(tables.snapshot, moments), ignore_index=True)
        kept = {name: frames[name] for name in study.saving.names}
        return run_results.pack(notes, kept, study.saving.tables, first=task.run == 1)

    def release(self) -> None:
        """Give up what takes most memory."""
        self._cohort.clear()
        self._inputs.clear()
        self.statuses.clear()

    def _policy(self, task: Task) -> tuple[Policy, Parameters]:
        """The last one serves again, if only its parameters change."""
        if self._resolved and self._program and self._resolved[0].policy == task.policy:
            last, policy = self._resolved
            if last.values == task.values:
                return policy, parameters_of(policy)
            found = parameters_at(self._program.policy, dict(task.values))
            if found and differ_only_in_parameters(self._program.policy, policy):
                return policy, found
        policy = self.study.policies[task.policy]
        policy = varied(policy, dict(task.values)) if task.values else policy
        self._resolved = task, policy
        return policy, parameters_of(policy)

    def _compiled(self, policy: Policy, odds: float) -> Program:
        last = self._program
        if last and last.models.acceptance_odds == odds and differ_only_in_parameters(last.policy, policy):
            return last
        self._program = compile_policy(policy, evolve(self.models, acceptance_odds=odds), self.announce)
        return self._program

    def _prepared(self, program: Program, policy: Policy, task: Task) -> Cohort:
        """A scenario changes the data once they are checked, so that it brings no warnings of its own."""
        scenario, saving = self.study.scenarios[task.scenario], self.study.saving
        supply, number = scenario.supply_of(policy), scenario.cohort_of(task.run) * scenario.draws_cohorts
        if (key := (program, task.status_file, supply, scenario, number)) not in self._cohort:
            self._cohort.clear()
            logging = Logging() if task.scenario else Logging(saving.offers, saving.lists)
            if (checked := (program, task.status_file)) not in self._inputs:
                cohort = prepare(
                    self._registry(), program, self.study.settings, task.status_file, logging, supply
                )
                self._inputs = {checked: cohort.inputs}
                if not scenario.changes_inputs:
                    return self._cohort.setdefault(key, cohort)
            self._cohort[key] = encode(
                scenario.inputs_of(self._inputs[checked], number), program, supply, logging
            )
        return self._cohort[key]

    def _registry(self) -> Registry:
        """Whose status files are read only if they are not the one in hand."""
        files = (
            StatusFile(it.name, partial(self._read, n)) for n, it in enumerate(self.registry.status_files)
        )
        return evolve(self.registry, status_files=tuple(files))

    def _read(self, number: int) -> Statuses:
        if number not in self.statuses:
            self.statuses.clear()
            self.statuses[number] = self.registry.status_files[number].read()
        return self.statuses[number]
