"""Going down the offers until someone accepts."""

import math

from elas_engine import random_draws as draws
from elas_engine.columns import ENTRY, LISTED, OBLIGATION_APPLIES, OFFER, URGENT_TIER, WHOLE
from elas_engine.interface import (
    ACCEPTED,
    CENTER_DECLINED,
    DECLINED,
    DISCARDED,
    FILTERED,
    FORCED,
    ROUTINE,
    SPLIT_DECLINED,
    WITHHELD,
)
from elas_engine.journal import log_offer
from elas_engine.match_list import center_at, group_at, has_flag
from elas_engine.offers import (
    INDIVIDUAL,
    candidate_draw,
    center_draw,
    gather_members,
    graft_draw,
    kind_bit,
    next_offer,
    pair_draw,
)
from elas_engine.routines import ask, ask_all, ask_row
from elas_engine.rule_counts import mark_next_candidate
from elas_engine.runtime.jit import compiled, inlined
from elas_engine.sorting import restart_sort, sort_prefix
from elas_engine.staged_rescue import final_recipient
from elas_engine.world import NOBODY, World


@compiled
def find_recipient(world: World) -> tuple[int, int]:
    """Return the recipient's position with ACCEPTED or FORCED, or else NOBODY with DISCARDED."""
    if world.now[0].list_length == 0:
        return NOBODY, DISCARDED
    position = _first_to_accept(world)
    if world.options.staged_rescue:
        position = final_recipient(world, position)
    if position != NOBODY:
        return position, ACCEPTED
    world.shared.offer[0, OFFER.kind] = INDIVIDUAL
    if world.options.force:
        position = _likeliest_to_accept(world)
    if position != NOBODY:
        return position, FORCED
    return NOBODY, DISCARDED


@inlined
def _first_to_accept(world: World) -> int:
    """Return the position of the first to accept, or NOBODY if the list ends or staged rescue begins."""
    now, offer = world.now[0], world.shared.offer[0]
    refusals_before_rescue = _draw_refusals_before_rescue(world)
    while True:
        offer[OFFER.refusals] = now.refusals
        offer[OFFER.rescue_due] = now.refusals >= refusals_before_rescue
        mark_next_candidate(world)
        if not offer[OFFER.rescue] and now.position < now.list_length and _rescue_begins(world):
            offer[OFFER.rescue] = True
            if world.options.staged_rescue:
                return NOBODY
            restart_sort(world, now.position, 0)
        position = next_offer(world)
        if position == NOBODY:
            return NOBODY
        owed_in_rescue = offer[OFFER.rescue] and has_flag(world, position, OBLIGATION_APPLIES)
        if owed_in_rescue and ask(world, ROUTINE.withheld, position):
            answer = WITHHELD
        elif not world.options.fitted_acceptance:
            position, answer = _first_unfiltered_member(world, position)
        elif offer[OFFER.kind] == INDIVIDUAL:
            answer = _offer_to_candidate(world, position)
        else:
            position, answer = _offer_to_center(world, position)
        if answer == ACCEPTED:
            return position
        log_offer(world, position, answer)


@inlined
def _rescue_begins(world: World) -> bool:
    """Return whether rescue begins before the next offer. The policy is asked about the next candidate."""
    now = world.now[0]
    if now.position >= now.sorted_count:
        sort_prefix(world, now.position + 1)
    if not ask(world, ROUTINE.rescue_begins, now.position):
        return False
    if world.shared.offer[0, OFFER.rescue_due] or not ask(world, ROUTINE.rescue_waits, now.position):
        return True
    next_urgent = now.position
    while next_urgent < now.list_length and not has_flag(world, next_urgent, URGENT_TIER):
        next_urgent += 1
    return bool(next_urgent == now.list_length)


@compiled
def _draw_refusals_before_rescue(world: World) -> float:
    """Return the number of refusals after which the fitted model begins rescue, or infinity for never."""
    options = world.options
    if not (options.rescue and options.fitted_acceptance):
        return math.inf
    risk = ask(world, ROUTINE.staged_risk if options.staged_rescue else ROUTINE.rescue_risk, 0)
    if risk == 0:
        return math.inf
    cumulative_hazards = world.behaviour.rescue_hazards[int(world.shared.offer[0, OFFER.stratum])]
    drawn_hazard = -math.log(1 - graft_draw(world, draws.RESCUE))
    refusals = 0
    for count in range(len(cumulative_hazards)):
        if cumulative_hazards[count] * risk <= drawn_hazard:
            refusals = count
    return refusals


@inlined
def _offer_to_candidate(world: World, position: int) -> int:
    """Offer the graft to one candidate, and return the answer.

    A centre is asked once about the graft, and its answer holds for all its candidates but the urgent ones.
    """
    now, offer = world.now[0], world.shared.offer[0]
    center_state = world.center_states[center_at(world, position)]
    urgent = has_flag(world, position, URGENT_TIER)
    if urgent and offer[OFFER.graft] != WHOLE and ask(world, ROUTINE.split_refused, position):
        answer = SPLIT_DECLINED
    elif not urgent and center_state.asked and not center_state.willing:
        return CENTER_DECLINED
    else:
        exempt = ask(world, ROUTINE.profile_exempt, position)
        if not (exempt or ask(world, ROUTINE.profile_accepts, position)):
            return FILTERED
        if not (urgent or center_state.asked):
            offer[OFFER.profile_ok] = ask(world, ROUTINE.profile_accepts, position) if exempt else 1.0
            now.p_center = ask(world, ROUTINE.center_accepts, position)
            center_state.asked = True
            center_state.willing = center_draw(world, draws.CENTER_ANSWER, position) < now.p_center
            if not center_state.willing:
                now.refusals += 1
                return CENTER_DECLINED
        now.p_candidate = ask(world, ROUTINE.candidate_accepts, position)
        if candidate_draw(world, draws.CANDIDATE_ANSWER, position) < now.p_candidate:
            return ACCEPTED
        answer = DECLINED
    center_state.refusals += 1
    if center_state.refusals <= world.behaviour.refusals_per_center:
        now.refusals += 1
    return answer


@compiled
def set_profile_ok(world: World, member_count: int) -> None:
    """Tell the centre model whether the profile of any member of the present offer accepts the graft."""
    member = 0
    while member < member_count and not ask_row(world, ROUTINE.profile_accepts, world.offer_members, member):
        member += 1
    world.shared.offer[0, OFFER.profile_ok] = member < member_count


@compiled
def _offer_to_center(world: World, best: int) -> tuple[int, int]:
    """Make a centre offer, and return the position of the chosen member (or else `best`) and the answer."""
    now, offer, cohort = world.now[0], world.shared.offer[0], world.cohort
    member_count = gather_members(world, best)
    set_profile_ok(world, member_count)
    kind = int(offer[OFFER.kind])
    group_key, kind_key = cohort.sites[center_at(world, best)].group_key, cohort.offer_keys[kind]
    now.p_center = ask(world, ROUTINE.center_accepts, best)
    if pair_draw(world, draws.CENTER_OFFER_ANSWER, draws.combine(group_key, kind_key)) >= now.p_center:
        # The draw is the same for the offers of one kind in several tiers, so they are one refusal.
        group_state = world.center_states[group_at(world, best)]
        if offer[OFFER.profile_ok] and group_state.offers_refused & kind_bit(kind) == 0:
            group_state.offers_refused |= kind_bit(kind)
            now.refusals += 1
        return best, CENTER_DECLINED
    return _choose_member(world, best, member_count), ACCEPTED


@inlined
def _choose_member(world: World, best: int, member_count: int) -> int:
    """Return the position of the member for whom a centre accepts the graft."""
    members, filtered_choice = world.offer_members[:member_count], world.behaviour.filtered_choice
    ask_all(world, ROUTINE.center_chooses, members, ENTRY.value)
    # A race of exponential times is a weighted draw in which each member keeps their own random number.
    chosen, soonest = best, math.inf
    for member in members:
        position, probability = int(member[ENTRY.key]), member[ENTRY.value]
        drawn = -math.log(candidate_draw(world, draws.CENTER_CHOICE, position))
        if drawn / max(probability, filtered_choice) ** 2 >= soonest:
            continue  # Most members lose whatever their profile says, so it is not asked.
        if not (
            ask(world, ROUTINE.profile_accepts, position) or ask(world, ROUTINE.profile_exempt, position)
        ):
            probability = filtered_choice
        time = drawn / probability**2
        if time < soonest:
            chosen, soonest = position, time
    return chosen


@compiled
def _first_unfiltered_member(world: World, best: int) -> tuple[int, int]:
    """Return the first member whose profile allows the graft with ACCEPTED, or else `best` with FILTERED."""
    members = world.offer_members
    if world.shared.offer[0, OFFER.kind] != INDIVIDUAL:
        sort_prefix(world, world.now[0].list_length)
    for member in range(gather_members(world, best)):
        exempt = ask_row(world, ROUTINE.profile_exempt, members, member)
        if exempt or ask_row(world, ROUTINE.profile_accepts, members, member):
            return int(members[member, ENTRY.key]), ACCEPTED
    return best, FILTERED


@compiled
def _likeliest_to_accept(world: World) -> int:
    """Return the position of the likeliest to accept in rescue, or NOBODY if all were cancelled."""
    now = world.now[0]
    entries = world.entries[: now.list_length]
    sort_prefix(world, len(entries))  # A tie goes to the higher candidate, in staged rescue too.
    world.shared.offer[0, OFFER.rescue] = True
    ask_all(world, ROUTINE.candidate_accepts, entries, ENTRY.value)
    likeliest, highest_chance = NOBODY, -1.0
    for position in range(len(entries)):
        if entries[position, ENTRY.value] > highest_chance and has_flag(world, position, LISTED):
            likeliest, highest_chance = position, entries[position, ENTRY.value]
    now.p_center, now.p_candidate = math.nan, highest_chance
    return likeliest
