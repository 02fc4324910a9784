"""The engine as Python calls it. A call may raise MissingValueError or NoRoomError."""

from collections.abc import Callable
from functools import cache
from pathlib import Path

import numpy as np

from elas_engine import loop
from elas_engine.columns import ENTRY
from elas_engine.interface import Floats, Outcome, Parameters
from elas_engine.runtime.jit import entry_point
from elas_engine.world import World

Engine = Callable[[World, int, int, int], None]


@cache
def load_engine(cache_folder: Path | None, announce: Callable[[], None]) -> Engine:
    return entry_point(loop.perform, cache_folder, announce)


def lay_out(engine: Engine, w: World) -> None:
    """Lay out the timelines of the recorded registrations, for any number of runs."""
    w.candidate_classes.fill(0)
    engine(w, loop.LAY_OUT, 0, 0)


def set_parameters(engine: Engine, w: World, new: Parameters) -> None:
    """The timelines are laid out again, and placements forgotten, only if the change can reach them."""
    old, read = w.parameters, w.program.timeline_parameters
    same_timelines = (
        np.array_equal(old.values[0, read], new.values[0, read], equal_nan=True)
        and np.array_equal(old.thresholds, new.thresholds)
        and np.array_equal(old.exceptions, new.exceptions)
    )
    for table, values in zip(old, new, strict=True):
        table[:] = values
    if w.program.placement_reads_parameters or not same_timelines:
        w.remembered[: w.offer_classes[0].number + 1] = 0
        w.offer_classes.fill(0)
        w.placement_classes.fill(0)
    if not same_timelines:
        lay_out(engine, w)


def simulate(engine: Engine, w: World, seed: int, number: int) -> None:
    """Make run `number`, counting from 1."""
    engine(w, loop.SIMULATE, seed, number)


def show_list(engine: Engine, w: World, donor: int) -> None:
    """Write a donor's whole list to the journal, with nobody transplanted. Quickest in order of time."""
    engine(w, loop.SHOW_LIST, donor, 0)


def probe(engine: Engine, w: World, state: int) -> Floats:
    """The probe routine's report on this state, for the graft last offered."""
    engine(w, loop.PROBE, state, 0)
    return w.probe[0, len(ENTRY) :].copy()


def probe_recorded(engine: Engine, w: World, rows: Floats) -> None:
    """Fill in probes, each with a state and with a donor as its value. Quickest in order of time."""
    engine(w._replace(probe=rows), loop.PROBE_RECORDED, 0, 0)


def fault(w: World) -> tuple[int, int, int]:
    """After a MissingValueError: the routine, the donor and the candidate's state."""
    routine, state = w.machine.fault
    return int(routine), int(w.now[0].donor), int(state)


def outcome(w: World) -> Outcome:
    now = w.now[0]
    return Outcome(
        w.journal[: now.events].copy(),
        w.reports[: now.events].copy(),
        w.obligations[: now.obligations].copy(),
        w.courses[: now.registrations],
        w.machine.registrations[: now.registrations],
        w.machine.states[: now.states],
    )
