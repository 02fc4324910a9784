"""Calling the routines of a compiled policy. `interface.RoutineNumbers` lists them."""

import numpy as np

from elas_engine.columns import ENTRY
from elas_engine.interface import Floats, MissingValueError
from elas_engine.runtime.jit import call, inlined
from elas_engine.world import World


@inlined
def run_routine(world: World, routine: int, rows: Floats) -> None:
    """Run a routine, which writes its results into these rows."""
    if len(rows) > 0:
        tables = world.shared.directory.ctypes.data
        call(world.code.routines[routine], (tables, rows.ctypes.data, len(rows), rows.shape[1]))


@inlined
def ask_all(world: World, routine: int, entries: Floats, column: int) -> None:
    """Run a routine that answers in this column, and raise MissingValueError if any answer is missing."""
    run_routine(world, routine, entries)
    for row in range(len(entries)):
        if np.isnan(entries[row, column]):
            world.missing_value[0] = routine
            world.missing_value[1] = int(entries[row, ENTRY.state])
            raise MissingValueError


@inlined
def ask(world: World, routine: int, position: int) -> float:
    """Return a routine's answer for the candidate at this position of the match list."""
    return ask_row(world, routine, world.entries, position)


@inlined
def ask_row(world: World, routine: int, entries: Floats, row: int) -> float:
    """Return a routine's answer for one row of any table of entries."""
    ask_all(world, routine, entries[row : row + 1], ENTRY.value)
    return float(entries[row, ENTRY.value])
