"""The engine as Python calls it. Any call of the engine may raise MissingValueError or NoRoomError."""

from collections.abc import Callable
from functools import cache
from pathlib import Path

import numpy as np

from elas_engine import loop
from elas_engine.columns import ENTRY
from elas_engine.interface import Floats, Outcome, ParameterArrays
from elas_engine.runtime.jit import entry_point
from elas_engine.world import NOT_CACHED, World

Engine = Callable[[World, int, int, int], None]  # This is `loop.perform`, as machine code.


@cache
def load_engine(cache_folder: Path | None, announce: Callable[[], None]) -> Engine:
    """Return the engine. Its first use loads it from the cache, or else calls `announce` and compiles it."""
    return entry_point(loop.perform, cache_folder, announce)


def lay_out(engine: Engine, world: World) -> None:
    """Lay out the timelines of the recorded registrations, which then serve any number of runs."""
    world.candidate_classes.fill(0)
    engine(world, loop.LAY_OUT, 0, 0)


def set_parameters(engine: Engine, world: World, new: ParameterArrays) -> None:
    """Put new parameters in force, keeping the timelines and placements that do not depend on the change."""
    old, columns = world.parameters, world.code.timeline_parameters
    same_timelines = (
        np.array_equal(old.values[0, columns], new.values[0, columns], equal_nan=True)
        and np.array_equal(old.thresholds, new.thresholds)
        and np.array_equal(old.exceptions, new.exceptions)
    )
    for table, values in zip(old, new, strict=True):
        table[:] = values
    if world.code.placement_reads_parameters or not same_timelines:
        rows_in_use = world.offer_classes[0].number + 1
        world.placement_cache[:rows_in_use] = NOT_CACHED
        world.offer_classes.fill(0)
        world.placement_numbers.fill(0)
    if not same_timelines:
        lay_out(engine, world)


def simulate(engine: Engine, world: World, seed: int, number: int) -> None:
    """Simulate the run with this number, counting from 1."""
    engine(world, loop.SIMULATE, seed, number)


def show_list(engine: Engine, world: World, donor: int) -> None:
    """Write a donor's whole match list to the journal, with nobody transplanted.

    Several donors are quickest in order of time.
    """
    engine(world, loop.SHOW_LIST, donor, 0)


def probe(engine: Engine, world: World, state: int) -> Floats:
    """Return what the probe routine computes for this state and the graft that was last offered."""
    engine(world, loop.PROBE, state, 0)
    return world.probe[0, len(ENTRY) :].copy()


def probe_recorded(engine: Engine, world: World, rows: Floats) -> None:
    """Run the probe routine on these rows, as the recorded histories stand.

    Each row names a state in its column `state`, and a donor in its column `value`. They are quickest in
    order of time.
    """
    engine(world._replace(probe=rows), loop.PROBE_RECORDED, 0, 0)


def locate_missing_value(world: World) -> tuple[int, int, int]:
    """Return the routine, the donor and the candidate's state that caused the last MissingValueError."""
    routine, state = world.missing_value
    return int(routine), int(world.now[0].donor), int(state)


def outcome(world: World) -> Outcome:
    """Return the result of the last call of the engine."""
    now = world.now[0]
    return Outcome(
        journal=world.journal[: now.event_count].copy(),
        reports=world.reports[: now.event_count].copy(),
        obligations=world.obligations[: now.obligation_count].copy(),
        rule_lists=world.rule_lists.copy(),
        rule_transplants=world.rule_transplants.copy(),
        courses=world.courses[: now.registration_count],
        registrations=world.shared.registrations[: now.registration_count],
        states=world.shared.states[: now.state_count],
    )
