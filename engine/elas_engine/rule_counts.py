"""Counting the match lists and the transplants to which each of a reform's rules applies.

The routine `rules_apply` has a column for each rule, with 1 where it applies to a pair and otherwise 0.
Transplants are counted in every run. Lists take far longer, so they are counted only in the first.
"""

from elas_engine.columns import ENTRY, OFFER, STATE
from elas_engine.interface import ROUTINE
from elas_engine.match_list import center_at
from elas_engine.routines import run_routine
from elas_engine.runtime.jit import compiled, inlined
from elas_engine.sorting import sort_prefix
from elas_engine.world import INACTIVE_CLASS, World

_FIRST_RULE = len(ENTRY)  # This is the column of the first rule.


@compiled
def reset(world: World, run_number: int) -> None:
    world.now[0].counts_lists = run_number == 1 and world.code.counted_rules > 0
    world.rule_marks[:] = 0
    world.rule_lists[:] = 0
    world.rule_transplants[:] = 0


@compiled
def mark_waiting(world: World) -> None:
    """Mark the rules that apply to any active candidate who can get this graft, unless they are excluded."""
    now, count = world.now[0], 0
    is_remainder = world.shared.offer[0, OFFER.remainder]
    for waiting in world.waiting[: now.waiting_count]:
        if waiting.class_number == INACTIVE_CLASS:
            continue
        if is_remainder:
            registration = int(world.shared.states[waiting.state, STATE.registration])
            if world.courses[registration].remainder_donor != now.donor:
                continue
        world.rule_rows[count, ENTRY.state] = waiting.state
        count += 1
        if count == len(world.rule_rows):
            if _mark_rows(world, count):
                return
            count = 0
    _mark_rows(world, count)


@inlined
def mark_next_candidate(world: World) -> None:
    """Mark the rules that apply to the next candidate on the list, as the refusals stand now."""
    now = world.now[0]
    if now.counts_lists and world.code.rules_read_offers and now.position < now.list_length:
        if now.position >= now.sorted_count:
            sort_prefix(world, now.position + 1)
        world.rule_rows[0, ENTRY.state] = world.entries[now.position, ENTRY.state]
        _mark_rows(world, 1)


@compiled
def count_list(world: World) -> None:
    """Count the present list for each rule that is marked, once its offers have ended."""
    if world.code.rules_read_offers:
        mark_waiting(world)
    for rule in range(world.code.counted_rules):
        world.rule_lists[rule] += world.rule_marks[rule]
        world.rule_marks[rule] = 0


@compiled
def count_transplant(world: World, position: int) -> None:
    """Count a transplant for each rule that applies to the candidate at this position."""
    world.rule_rows[0, ENTRY.state] = world.entries[position, ENTRY.state]
    run_routine(world, ROUTINE.rules_apply, world.rule_rows[:1])
    for rule in range(world.code.counted_rules):
        applies = int(world.rule_rows[0, _FIRST_RULE + rule])
        world.rule_transplants[center_at(world, position), rule] += applies


@compiled
def _mark_rows(world: World, count: int) -> bool:
    """Mark the rules that apply in the first rows of `rule_rows`, and return whether all are marked now."""
    run_routine(world, ROUTINE.rules_apply, world.rule_rows[:count])
    all_marked = True
    for rule in range(world.code.counted_rules):
        row = 0
        while row < count and not world.rule_marks[rule]:
            world.rule_marks[rule] = world.rule_rows[row, _FIRST_RULE + rule]
            row += 1
        if not world.rule_marks[rule]:
            all_marked = False
    return all_marked
