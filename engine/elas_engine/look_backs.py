"""Look-backs, which give a state the value that one of its columns had a fixed time earlier.

While a timeline is laid out, each look-back trails behind it. `world.look_back_rows` holds the first state
whose value it has not yet taken over. A new state begins only where that value differs from the last.
"""

import math

from elas_engine.columns import STATE
from elas_engine.interface import ROUTINE
from elas_engine.routines import run_routine
from elas_engine.runtime.jit import compiled, inlined
from elas_engine.world import World


@inlined
def clear(world: World, row: int) -> None:
    """Leave every earlier value of this state missing, as at the start of a timeline."""
    for number, look_back in enumerate(world.code.look_backs):
        world.shared.states[row, look_back.earlier] = math.nan
        world.look_back_rows[number] = row


@compiled
def next_change(world: World, row: int) -> float:
    """Return when an earlier value next changes, or infinity. The state must have had all its updates."""
    states, soonest = world.shared.states, math.inf
    run_routine(world, ROUTINE.state, states[row : row + 1])
    for number, look_back in enumerate(world.code.look_backs):
        source, present = world.look_back_rows[number], states[row, look_back.earlier]
        while source <= row and _are_same(states[source, look_back.value], present):
            source += 1
        world.look_back_rows[number] = source
        if source <= row:
            soonest = min(soonest, states[source, STATE.time] + states[source, look_back.duration])
    return soonest


@inlined
def carry_over(world: World, row: int) -> None:
    """Give a new state the earlier values of the state before it, or the next ones if they are due."""
    states = world.shared.states
    for number, look_back in enumerate(world.code.look_backs):
        source = world.look_back_rows[number]
        due_at = states[source, STATE.time] + states[source, look_back.duration] if source < row else math.inf
        if due_at <= states[row, STATE.time]:
            states[row, look_back.earlier] = states[source, look_back.value]
            world.look_back_rows[number] += 1
        else:
            states[row, look_back.earlier] = states[row - 1, look_back.earlier]


@inlined
def _are_same(one: float, other: float) -> bool:
    return one == other or (math.isnan(one) and math.isnan(other))
