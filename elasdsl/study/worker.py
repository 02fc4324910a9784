"""One process's share of a study: it sets up once, and turns each task into a packet."""

from collections.abc import Callable
from functools import partial
from typing import Any

import pandas as pd
from attrs import asdict, evolve

from elasdsl.measures.of_run import measure_run
from elasdsl.registry.tables import Registry, Statuses, StatusFile
from elasdsl.simulation.inputs import Setup, set_up
from elasdsl.simulation.loaded import quietly
from elasdsl.simulation.row_counts import count
from elasdsl.simulation.runs import Simulation
from elasdsl.study import run_results
from elasdsl.study.plan import TABLES, Study, Task


class Worker:
    """Holds one status file and one simulation at a time, however large the study."""

    def __init__(self, study: Study, registry: Registry, announce: Callable[[], None] = quietly) -> None:
        self.study, self._announce = study, announce
        self._files = registry.status_files
        shared = (StatusFile(file.name, partial(self._statuses, n)) for n, file in enumerate(self._files))
        self._registry = evolve(registry, status_files=tuple(shared))
        self._setups: dict[int, Setup] = {}
        self._simulation: dict[tuple[int, int], Simulation] = {}
        self.held: dict[int, Statuses] = {}

    def setup(self, policy: int) -> Setup:
        if policy not in self._setups:
            self._setups[policy] = set_up(self.study.policies[policy], self.study.settings, self._registry)
        return self._setups[policy]

    def perform(self, task: Task) -> bytes:
        saving, simulation = self.study.saving, self._simulation_of(task)
        tables = simulation.run(task.run)
        frames = {name: getattr(tables, name)() for name in TABLES}
        measures = measure_run(tables, **frames, slicing=self.study.slicing)
        notes: dict[str, Any] = {"measures": measures.as_json()}
        if task.run == task.status_file + 1:  # a status file's first run speaks for it
            histories = tables.loaded.histories
            notes["problems"] = [asdict(problem) for problem in histories.problems]
            notes["counts"] = [asdict(one) for one in count(simulation.setup, histories)]
        if saving.offers:
            frames["offers"] = tables.offers()
        if moments := saving.snapshot_times(simulation.setup.window):
            frames["snapshots"] = pd.concat(map(tables.snapshot, moments), ignore_index=True)
        kept = {name: frames[name] for name in saving.names}
        return run_results.pack(notes, kept, saving.tables, first=task.run == 1)

    def release(self) -> None:
        """Give up what takes most memory."""
        self._simulation.clear()
        self.held.clear()

    def _simulation_of(self, task: Task) -> Simulation:
        key = task.status_file, task.policy
        if key not in self._simulation:
            self._simulation.clear()
            if self.study.policies[task.policy].columns:
                # Words in the user's own columns are numbered as they are met, which differs between workers.
                self._setups.pop(task.policy, None)
            self._simulation[key] = Simulation(
                self.setup(task.policy), self._announce, self.study.saving.offers
            )
        return self._simulation[key]

    def _statuses(self, number: int) -> Statuses:
        if number not in self.held:
            self.held.clear()
            self.held[number] = self._files[number].read()
        return self.held[number]
