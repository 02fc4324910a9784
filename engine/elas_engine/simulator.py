"""The engine as Python sees it."""

import math
from collections.abc import Callable
from functools import cache
from pathlib import Path

from elas_engine import loop
from elas_engine.columns import ENTRY, OFFER
from elas_engine.interface import Behaviour, Cohort, Floats, NoRoomError, Options, Outcome, Program
from elas_engine.jit import entry_point
from elas_engine.world import World, build_world


@cache
def load_engine(
    cache_folder: Path | None, announce: Callable[[], None]
) -> Callable[[World, int, int, int], None]:
    return entry_point(loop.perform, cache_folder, announce)


class Simulator:
    """One policy on one set of histories, for any number of runs. Any method may raise MissingValueError."""

    def __init__(
        self,
        engine: Callable[[World, int, int, int], None],
        program: Program,
        cohort: Cohort,
        behaviour: Behaviour,
        options: Options,
    ) -> None:
        self._engine = engine
        self._inputs = (program, cohort, behaviour, options)
        self._room = 1
        self.generation = 0  # goes up when the views in earlier outcomes are overwritten
        self._prepare()

    def run(self, seed: int, number: int) -> Outcome:
        """Run `number`, counting from 1."""
        self._shown = math.inf
        self.generation += 1
        try:
            self._engine(self._world, loop.RESET, seed, number)
            self._engine(self._world, loop.SIMULATE, 0, 0)
        except NoRoomError:
            self._room *= 4
            self._prepare()
            return self.run(seed, number)
        return self.outcome()

    def match_list(self, donor: int) -> Outcome:
        """A donor's whole list with nobody transplanted, as its journal. Quickest in order of time."""
        time = self._world.cohort.donors[donor, OFFER.time]
        if time < self._shown:
            self._engine(self._world, loop.RESET, 0, 0)
        self._shown = time
        try:
            self._engine(self._world, loop.SHOW_LIST, donor, 0)
        except NoRoomError:
            self._room *= 4
            self._prepare()
            return self.match_list(donor)
        return self.outcome()

    def probe(self, state: int) -> Floats:
        """The probe routine's report on this state, for the graft last offered."""
        self._engine(self._world, loop.PROBE, state, 0)
        return self._world.probe[0, len(ENTRY) :].copy()

    @property
    def fault(self) -> tuple[int, int, int]:
        """After a MissingValueError: the routine, the donor and the candidate's state."""
        routine, state = self._world.machine.fault
        return int(routine), int(self._world.now[0].donor), int(state)

    def _prepare(self) -> None:
        self._shown = math.inf  # the time up to which the recorded histories have been applied
        while True:
            self._world = build_world(*self._inputs, self._room)
            try:
                return self._engine(self._world, loop.PREPARE, 0, 0)
            except NoRoomError:
                self._room *= 4

    def outcome(self) -> Outcome:
        w, now = self._world, self._world.now[0]
        return Outcome(
            w.journal[: now.events].copy(),
            w.reports[: now.events].copy(),
            w.obligations[: now.obligations].copy(),
            w.courses[: now.registrations],
            w.machine.registrations[: now.registrations],
            w.machine.states[: now.states],
        )
