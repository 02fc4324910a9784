"""A study with all that its runs read, and how one of those runs is made."""

from collections.abc import Callable
from functools import partial
from typing import Any

import pandas as pd
from attrs import asdict, define, evolve, field

from elasdsl.compiler.program import Program, compile_policy, quietly
from elasdsl.language.parameters import differ_only_in_parameters, parameters_of
from elasdsl.language.supply import Supply
from elasdsl.measures.of_run import measure_run
from elasdsl.models.fitted import Models
from elasdsl.registry.tables import Registry, Statuses, StatusFile
from elasdsl.simulation.prepare import Cohort, Logging, prepare
from elasdsl.simulation.row_counts import count
from elasdsl.simulation.run import run
from elasdsl.study import run_results
from elasdsl.study.plan import TABLES, Study, Task


@define(eq=False)
class Job:
    """It keeps the last program, status file and cohort for the next task, and no more."""

    study: Study
    registry: Registry
    models: Models
    announce: Callable[[], None] = quietly
    statuses: dict[int, Statuses] = field(factory=dict, init=False)  # by the number of their file
    _program: Program | None = field(default=None, init=False)
    _cohort: dict[tuple[object, ...], Cohort] = field(factory=dict, init=False)

    def __reduce__(self) -> tuple[Any, ...]:
        return Job, (self.study, self.registry, self.models)

    def perform(self, task: Task) -> bytes:
        """Compile, prepare and run. Gives the run's result as it is saved."""
        study, policy = self.study, self.study.policies[task.policy]
        if not (self._program and differ_only_in_parameters(self._program.policy, policy)):
            self._program = compile_policy(policy, self.models, self.announce)
        cohort = self._prepared(self._program, task.status_file, policy.supply)
        tables = run(self._program, cohort, parameters_of(policy), study.settings.seed, task.run)

        inputs, frames = cohort.inputs, {name: getattr(tables, name)() for name in TABLES}
        measures = measure_run(frames, inputs.window, study.slicing, tables.stays())
        notes: dict[str, Any] = {"measures": measures.as_json()}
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
        self.statuses.clear()

    def _prepared(self, program: Program, number: int, supply: tuple[Supply, ...]) -> Cohort:
        if (key := (program, number, supply)) not in self._cohort:
            self._cohort.clear()
            files = (
                StatusFile(it.name, partial(self._read, n)) for n, it in enumerate(self.registry.status_files)
            )
            registry, study = evolve(self.registry, status_files=tuple(files)), self.study
            logging = Logging(study.saving.offers, study.saving.lists)
            self._cohort[key] = prepare(registry, program, study.settings, number, logging, supply)
        return self._cohort[key]

    def _read(self, number: int) -> Statuses:
        if number not in self.statuses:
            self.statuses.clear()
            self.statuses[number] = self.registry.status_files[number].read()
        return self.statuses[number]
