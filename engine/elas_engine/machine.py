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
    starts: Ints
    registers: Floats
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
    code, registers, stop = m.code, m.registers, m.starts[routine + 1]
    for first in range(0, len(rows), LANES):
        batch = rows[first : first + LANES]
        at = m.starts[routine]
        while at < stop:
            op, to, a, b, c = code[at, 0], code[at, 1], code[at, 2], code[at, 3], code[at, 4]
            at += 1
            if op < Op.STATE:
                _calculate(op, registers, to, a, b, c, len(batch))
            elif op != Op.SKIP:
                _move(op, m, batch, to, a, b, c)
            elif not _holds_anywhere(registers[a], b, len(batch)):
                at += c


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
def _calculate(op: int, r: Floats, to: int, a: int, b: int, c: int, count: int) -> None:  # noqa: C901
    # The choice stands outside the loops, so that each becomes a few vector instructions.
    # fmt: off
    rows = range(count)
    if op == Op.ADD:
        for i in rows: r[to, i] = r[a, i] + r[b, i]
    elif op == Op.SUBTRACT:
        for i in rows: r[to, i] = r[a, i] - r[b, i]
    elif op == Op.MULTIPLY:
        for i in rows: r[to, i] = r[a, i] * r[b, i]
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
    else:
        for i in rows: r[to, i] = do.known(r[a, i])
    # fmt: on


@inlined
def _move(op: int, m: Machine, batch: Floats, to: int, a: int, b: int, c: int) -> None:  # noqa: C901
    # fmt: off
    r, rows = m.registers, range(len(batch))
    if op == Op.STATE:
        _gather(r, to, m.states, a, b, len(batch))
    elif op == Op.REGISTRATION:
        _gather(r, to, m.registrations, a, b, len(batch))
    elif op == Op.LAB:
        _gather(r, to, m.labs, a, b, len(batch))
    elif op == Op.PROFILE:
        _gather(r, to, m.profiles, a, b, len(batch))
    elif op == Op.CENTER:
        _gather(r, to, m.centers, a, b, len(batch))
    elif op == Op.LOOKUP:
        _gather(r, to, m.lookups, a, b, len(batch))
    elif op == Op.OFFER:
        value = m.offer[0, b]
        for i in rows: r[to, i] = value
    elif op == Op.INPUT:
        for i in rows: r[to, i] = batch[i, b]
    elif op == Op.OUTPUT:
        for i in rows: batch[i, b] = r[a, i]
    else:
        for i in rows: r[to, i] = (int(r[a, i]) >> b) & c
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
