"""Rescue in stages: extended allocation, late cancellation and competitive rescue.

In both stages a centre chooses freely among its candidates who have had no offer of this graft yet. In
extended allocation every centre nominates, and the highest-ranked nominee wins. In competitive rescue the
first centre to nominate anyone wins.
"""

import math

from elas_engine import random_draws as draws
from elas_engine.columns import ENTRY, LISTED, OBLIGATION_APPLIES, OFFER, URGENT_TIER, WHOLE
from elas_engine.interface import CANCELLED, CENTER_DECLINED, NOMINATED, ROUTINE
from elas_engine.journal import log_offer
from elas_engine.match_list import addressee_at, center_at, has_flag, registration_at
from elas_engine.offers import (
    INDIVIDUAL,
    awaits_offer,
    candidate_draw,
    center_draw,
    count_offer,
    graft_draw,
    kind_bit,
)
from elas_engine.routines import ask, ask_all
from elas_engine.runtime.jit import compiled
from elas_engine.sorting import ranks_higher_in_rescue, restart_sort
from elas_engine.world import NOBODY, World


@compiled
def final_recipient(world: World, position: int) -> int:
    """Return the position of whoever is transplanted in the end, or NOBODY.

    `position` is that of whoever accepted in standard allocation, or NOBODY.
    """
    offer = world.shared.offer[0]
    if offer[OFFER.rescue]:
        position = _run_stage(world)
    if position != NOBODY:
        chance = ask(world, ROUTINE.cancels, position)
        # The draw is the graft's alone, so that two policies mostly see the same grafts cancelled.
        if not world.options.fitted_acceptance or graft_draw(world, draws.CANCELLATION) >= chance:
            return position
        _cancel(world, position)
    offer[OFFER.rescue] = offer[OFFER.competitive] = True
    return _run_stage(world)


@compiled
def _cancel(world: World, position: int) -> None:
    """Strike a person off this match list, under all their registrations."""
    log_offer(world, position, CANCELLED)
    kind = int(world.shared.offer[0, OFFER.kind])
    if kind != INDIVIDUAL:  # The centre has not declined for the other members.
        world.offers_made[addressee_at(world, position)] &= ~kind_bit(kind)
    world.entries[position, ENTRY.placement] -= LISTED
    people, registration = world.cohort.people, registration_at(world, position)
    if registration >= len(people):  # A simulated re-listing is not linked to other registrations.
        return
    other = people[registration].next
    while other != registration:
        for other_position in range(world.now[0].list_length):
            if registration_at(world, other_position) == other:
                world.entries[other_position, ENTRY.placement] -= LISTED
        other = people[other].next


@compiled
def _run_stage(world: World) -> int:
    """Ask the centres in the present stage of rescue, and return the winner's position, or NOBODY."""
    now, offer, fitted = world.now[0], world.shared.offer[0], world.options.fitted_acceptance
    offer[OFFER.kind], offer[OFFER.profile_ok] = INDIVIDUAL, True
    competitive = offer[OFFER.competitive] == 1
    max_nominees = 1.0 if competitive else ask(world, ROUTINE.nominations, 0)
    _invite_centers(world, competitive)
    first_wins, winner = competitive and fitted, NOBODY
    while winner == NOBODY or not first_wins:
        center = _next_center_to_answer(world)
        if center == NOBODY:
            break
        # Where every offer is accepted, every candidate is nominated, and so the ranking alone decides.
        nominee_count = _nominate(world, center, max_nominees) if fitted else _gather_eligible(world, center)
        for member in range(nominee_count):
            nominee = int(world.offer_members[member, ENTRY.key])
            if winner == NOBODY or ranks_higher_in_rescue(world, nominee, winner):
                winner, loser = nominee, winner
            else:
                loser = nominee
            if loser != NOBODY:
                count_offer(world)
                log_offer(world, loser, NOMINATED)
    if winner != NOBODY:
        now.offers += 1
    now.p_center = now.p_candidate = math.nan
    return winner


@compiled
def _invite_centers(world: World, competitive: bool) -> None:
    """Find each centre's candidates for this stage, and draw whether and when the centre answers.

    Nothing is sorted. A centre's entries form a chain: the column `key` of each holds the next position.
    """
    now, entries = world.now[0], world.entries
    restart_sort(world, now.position, 0)
    for center_state in world.center_states:
        center_state.first_entry, center_state.answers_at = NOBODY, math.inf
    is_open_to = ROUTINE.competitive_to if competitive else ROUTINE.extended_to
    ask_all(world, is_open_to, entries[now.position : now.list_length], ENTRY.value)
    for position in range(now.position, now.list_length):
        if entries[position, ENTRY.value] and awaits_offer(world, position):
            center_state = world.center_states[center_at(world, position)]
            entries[position, ENTRY.key] = center_state.first_entry
            center_state.first_entry = position
    may_abstain = competitive and world.options.fitted_acceptance
    for center_state in world.center_states:
        position = center_state.first_entry
        if position == NOBODY:
            continue
        chance = ask(world, ROUTINE.competes, position) if may_abstain else 1.0
        if center_draw(world, draws.COMPETES, position) < chance:
            speed = ask(world, ROUTINE.answer_speed, position)
            center_state.answers_at = -math.log(center_draw(world, draws.ANSWER_TIME, position)) / speed


@compiled
def _next_center_to_answer(world: World) -> int:
    """Return the quickest centre that has not answered yet, or NOBODY, and mark it as having answered."""
    quickest, soonest = NOBODY, math.inf
    for center, center_state in enumerate(world.center_states):
        if center_state.answers_at < soonest:
            quickest, soonest = center, center_state.answers_at
    if quickest != NOBODY:
        world.center_states[quickest].answers_at = math.inf
    return quickest


@compiled
def _nominate(world: World, center: int, max_nominees: float) -> int:
    """Have a centre go through its candidates in a random order, and count those whom it nominates.

    Their positions are left in the column `key` of `offer_members`.
    """
    members = world.offer_members
    eligible_count, nominee_count, willing = _gather_eligible(world, center), 0, False
    for turn in range(eligible_count):
        _move_lowest_draw_first(world, turn, eligible_count)
        position = int(members[turn, ENTRY.key])
        # The draws are those of standard allocation, so only the other odds can change an answer.
        if turn == 0:
            chance = _chance_in_rescue(world, ROUTINE.center_accepts, ROUTINE.center_odds, position)
            willing = center_draw(world, draws.CENTER_ANSWER, position) < chance
        if willing or has_flag(world, position, URGENT_TIER):
            chance = _chance_in_rescue(world, ROUTINE.candidate_accepts, ROUTINE.candidate_odds, position)
            if candidate_draw(world, draws.CANDIDATE_ANSWER, position) < chance:
                members[nominee_count, ENTRY.key] = position
                nominee_count += 1
        if nominee_count == max_nominees:
            break
    if eligible_count > 0 and nominee_count == 0:
        count_offer(world)
        log_offer(world, int(members[0, ENTRY.key]), CENTER_DECLINED)
    return nominee_count


@compiled
def _chance_in_rescue(world: World, chance_routine: int, odds_routine: int, position: int) -> float:
    """Return the chance of acceptance, with its odds multiplied by the rescue factor."""
    chance = ask(world, chance_routine, position)
    factor = ask(world, odds_routine, position)
    return chance * factor / (chance * factor + 1 - chance)


@compiled
def _gather_eligible(world: World, center: int) -> int:
    """Write the candidates whom a centre may nominate to `offer_members`, and count them.

    Each has its position on the list in its column `key`, and a random draw in its column `value`.
    """
    position, count = world.center_states[center].first_entry, 0
    while position != NOBODY:
        if _is_eligible(world, position):
            world.offer_members[count, ENTRY.key] = position
            world.offer_members[count, ENTRY.value] = candidate_draw(world, draws.NOMINATION, position)
            count += 1
        position = int(world.entries[position, ENTRY.key])
    return count


@compiled
def _is_eligible(world: World, position: int) -> bool:
    if has_flag(world, position, OBLIGATION_APPLIES) and ask(world, ROUTINE.withheld, position):
        return False
    may_refuse = world.options.fitted_acceptance and world.shared.offer[0, OFFER.graft] != WHOLE
    if may_refuse and has_flag(world, position, URGENT_TIER) and ask(world, ROUTINE.split_refused, position):
        return False
    return bool(ask(world, ROUTINE.profile_exempt, position) or ask(world, ROUTINE.profile_accepts, position))


@compiled
def _move_lowest_draw_first(world: World, first: int, stop: int) -> None:
    """Among these rows of `offer_members`, move the one with the lowest draw to the front."""
    front = world.offer_members[first]
    for member in world.offer_members[first + 1 : stop]:
        if member[ENTRY.value] < front[ENTRY.value]:
            for column in (ENTRY.key, ENTRY.value):
                front[column], member[column] = member[column], front[column]
