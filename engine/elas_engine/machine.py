"""Calling the routines of a compiled policy."""

from typing import NamedTuple

import numpy as np

from elas_engine.columns import ENTRY
from elas_engine.interface import Addresses, Floats, Ints, MissingValueError
from elas_engine.runtime.jit import call, inlined


class Machine(NamedTuple):
    """The routines, and the TABLES that they read."""

    routines: Addresses
    tables: Addresses  # each with its width
    fault: Ints  # the routine that had no answer, and the state for which
    states: Floats
    registrations: Floats
    labs: Floats
    profiles: Floats
    centers: Floats
    lookups: Floats
    offer: Floats  # one row
    parameters: Floats  # one row
    tallies: Floats  # a row for each group, and a column for each tally


@inlined
def run(m: Machine, routine: int, rows: Floats) -> None:
    if len(rows):
        call(m.routines[routine], (m.tables.ctypes.data, rows.ctypes.data, len(rows), rows.shape[1]))


@inlined
def answer(m: Machine, routine: int, entries: Floats, column: int) -> None:
    """Run a routine that must have an answer for every entry."""
    run(m, routine, entries)
    for i in range(len(entries)):
        if np.isnan(entries[i, column]):
            m.fault[0], m.fault[1] = routine, int(entries[i, ENTRY.state])
            raise MissingValueError


@inlined
def ask(m: Machine, routine: int, entries: Floats, place: int) -> float:
    """A routine's answer for one entry."""
    answer(m, routine, entries[place : place + 1], ENTRY.value)
    value: float = entries[place, ENTRY.value]
    return value
