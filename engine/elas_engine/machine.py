"""Runs the routines of a compiled policy. Each instruction works on many rows at once."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from elas_engine import operations as do
from elas_engine.columns import ENTRY
from elas_engine.interface import Floats, Ints, MissingValueError
from elas_engine.jit import compiled, inlined
from elas_engine.operations import Op

LANES = 136  # rows at a time; not a power of two, at which registers would evict each other from the cache

for _function in do.ARITHMETIC.values():
    if _function.__module__ == do.__name__:
        inlined(_function)


class Machine(NamedTuple):
    code: NDArray[np.uint32]
    starts: NDArray[np.uint32]
    registers: Floats
    scalars: Floats  # registers for a single row, which lie closer together
    lookups: Floats
    states: Floats
    registrations: Floats
    labs: Floats
    profiles: Floats
    centers: Floats
    offer: Floats  # one row
    fault: Ints  # the routine that had no answer, and the state for which


@compiled
def run(m: Machine, routine: int, rows: Floats) -> None:
    if len(rows) == 1:
        _execute(m, routine, rows, m.scalars, 1)  # the same code, but compiled without its loops
        return
    for first in range(0, len(rows), LANES):
        batch = rows[first : first + LANES]
        _execute(m, routine, batch, m.registers, len(batch))


@inlined
def answer(m: Machine, routine: int, entries: Floats, column: int) -> None:
    """Run a routine that must have an answer for every entry."""
    run(m, routine, entries)
    for i in range(len(entries)):
        if np.isnan(entries[i, column]):
            m.fault[0], m.fault[1] = routine, int(entries[i, ENTRY.state])
            raise MissingValueError


@compiled
def ask(m: Machine, routine: int, entries: Floats, place: int) -> float:
    """A routine's answer for one entry."""
    answer(m, routine, entries[place : place + 1], ENTRY.value)
    value: float = entries[place, ENTRY.value]
    return value


@inlined
def _execute(m: Machine, routine: int, batch: Floats, r: Floats, count: int) -> None:  # noqa: C901
    """The choice of instruction stands outside the loops, so that each becomes a few vector operations."""
    code, at, stop, rows = m.code, m.starts[routine], m.starts[routine + 1], range(count)
    # fmt: off
    while at < stop:
        op, to, a, b, c = code[at, 0], code[at, 1], code[at, 2], code[at, 3], code[at, 4]
        at += np.uint32(1)
        if op == Op.ADD:
            for i in rows: r[to, i] = r[a, i] + r[b, i]
        elif op == Op.SUBTRACT:
            for i in rows: r[to, i] = r[a, i] - r[b, i]
        elif op == Op.MULTIPLY:
            for i in rows: r[to, i] = r[a, i] * r[b, i]
        elif op == Op.ADD_PRODUCT:
            for i in rows: r[to, i] = r[a, i] + r[b, i] * r[c, i]
        elif op == Op.DIVIDE:
            for i in rows: r[to, i] = do.divide(r[a, i], r[b, i])
        elif op == Op.POWER:
            for i in rows: r[to, i] = do.power(r[a, i], r[b, i])
        elif op == Op.MIN:
            for i in rows: r[to, i] = do.minimum(r[a, i], r[b, i])
        elif op == Op.MAX:
            for i in rows: r[to, i] = do.maximum(r[a, i], r[b, i])
        elif op == Op.LN:
            for i in rows: r[to, i] = do.ln(r[a, i])
        elif op == Op.EXP:
            for i in rows: r[to, i] = do.exp(r[a, i])
        elif op == Op.FLOOR:
            for i in rows: r[to, i] = do.floor(r[a, i])
        elif op == Op.LESS:
            for i in rows: r[to, i] = do.less(r[a, i], r[b, i])
        elif op == Op.AT_MOST:
            for i in rows: r[to, i] = do.at_most(r[a, i], r[b, i])
        elif op == Op.EQUAL:
            for i in rows: r[to, i] = do.equal(r[a, i], r[b, i])
        elif op == Op.SELECT:
            for i in rows: r[to, i] = do.select(r[a, i], r[b, i], r[c, i])
        elif op == Op.KNOWN:
            for i in rows: r[to, i] = do.known(r[a, i])
        elif op == Op.STATE:
            _gather(r, to, m.states, a, b, count)
        elif op == Op.REGISTRATION:
            _gather(r, to, m.registrations, a, b, count)
        elif op == Op.LAB:
            _gather(r, to, m.labs, a, b, count)
        elif op == Op.PROFILE:
            _gather(r, to, m.profiles, a, b, count)
        elif op == Op.CENTER:
            _gather(r, to, m.centers, a, b, count)
        elif op == Op.LOOKUP:
            _gather(r, to, m.lookups, a, b, count)
        elif op == Op.OFFER:
            value = m.offer[0, b]
            for i in rows: r[to, i] = value
        elif op == Op.INPUT:
            for i in rows: r[to, i] = batch[i, b]
        elif op == Op.OUTPUT:
            for i in rows: batch[i, b] = r[a, i]
        elif op == Op.BITS:
            for i in rows: r[to, i] = (int(r[a, i]) >> b) & c
        elif not _holds_anywhere(r[a], b, count):
            at += c
    # fmt: on


@inlined
def _gather(r: Floats, to: int, table: Floats, a: int, b: int, count: int) -> None:
    for i in range(count):
        r[to, i] = table[np.uint64(np.int64(r[a, i])), b]  # unsigned, to spare the test for a negative index


@inlined
def _holds_anywhere(register: Floats, value: int, count: int) -> bool:
    found = False
    for i in range(count):
        found |= register[i] == value
    return found
