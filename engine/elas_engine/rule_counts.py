"""Counting the match lists and the transplants to which each of a reform's rules applies.

Each counted rule has a routine, which gives 1 where it applies to a pair and otherwise 0. It gives NOBODY if
it cannot apply to anyone for this graft. Transplants are counted in every run. Lists take far longer, so they
are counted only in the first.
"""

from elas_engine.columns import ENTRY, OFFER, STATE
from elas_engine.match_list import center_at
from elas_engine.routines import run_routine
from elas_engine.runtime.jit import compiled, inlined
from elas_engine.sorting import sort_prefix
from elas_engine.world import INACTIVE_CLASS, NOBODY, World

_BATCH = 32  # A rule is tried on so many candidates at a time, until it applies to one.


@compiled
def reset(world: World, run_number: int) -> None:
    world.now[0].counts_lists = run_number == 1 and len(world.rule_lists) > 0
    world.rule_marks[:] = 0
    world.rule_lists[:] = 0
    world.rule_transplants[:] = 0


@compiled
def mark_waiting(world: World) -> None:
    """Mark the rules that apply to any active candidate. For a remainder, only those who may get it count."""
    now, count = world.now[0], 0
    is_remainder = world.shared.offer[0, OFFER.remainder]
    for waiting in world.waiting[: now.waiting_count]:
        if waiting.class_number == INACTIVE_CLASS:
            continue
        if is_remainder:
            registration = int(world.shared.states[waiting.state, STATE.registration])
            if world.courses[registration].remainder_donor != now.donor:
                continue
        world.rule_entries[count, ENTRY.state] = waiting.state
        count += 1
    _mark(world, count)


@inlined
def mark_next_candidate(world: World) -> None:
    """Mark the rules that apply to the next candidate on the list, as the refusals stand now."""
    now = world.now[0]
    if now.counts_lists and world.code.rules_read_offers and now.position < now.list_length:
        if now.position >= now.sorted_count:
            sort_prefix(world, now.position + 1)
        world.rule_entries[0, ENTRY.state] = world.entries[now.position, ENTRY.state]
        _mark(world, 1)


@compiled
def count_list(world: World) -> None:
    """Count the present list for each rule that is marked, once its offers have ended."""
    if world.code.rules_read_offers:
        mark_waiting(world)
    for rule in range(len(world.rule_lists)):
        world.rule_lists[rule] += world.rule_marks[rule]
        world.rule_marks[rule] = 0


@compiled
def count_transplant(world: World, position: int) -> None:
    """Count a transplant for each rule that applies to the candidate at this position."""
    world.rule_entries[0, ENTRY.state] = world.entries[position, ENTRY.state]
    for rule in range(len(world.rule_lists)):
        world.rule_transplants[center_at(world, position), rule] += _applies_to_any(world, rule, 1)


@compiled
def _mark(world: World, count: int) -> None:
    for rule in range(len(world.rule_lists)):
        if not world.rule_marks[rule]:
            world.rule_marks[rule] = _applies_to_any(world, rule, count)


@compiled
def _applies_to_any(world: World, rule: int, count: int) -> bool:
    """Return whether a rule applies to any of so many entries at the start of `rule_entries`."""
    for first in range(0, count, _BATCH):
        batch = world.rule_entries[first : min(first + _BATCH, count)]
        run_routine(world, world.code.counted_rules[rule], batch)
        for row in range(len(batch)):
            if batch[row, ENTRY.value] != 0:
                return bool(batch[row, ENTRY.value] != NOBODY)
    return False
