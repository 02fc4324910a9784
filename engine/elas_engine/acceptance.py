"""Going down the offers until someone accepts."""

import math

from elas_engine import interface as i
from elas_engine import random_draws as draws
from elas_engine.columns import ENTRY, LISTED, OBLIGATION_APPLIES, OFFER, URGENT_TIER, WHOLE
from elas_engine.interface import ROUTINE
from elas_engine.journal import note
from elas_engine.machine import answer, ask
from elas_engine.match_list import center_at, reorder, settle, stands
from elas_engine.offers import NOBODY, candidate_draw, center_draw, draw, gather_members, next_offer
from elas_engine.runtime.jit import compiled, inlined
from elas_engine.staged_rescue import final_recipient
from elas_engine.world import World


@compiled
def find_recipient(w: World) -> tuple[int, int]:
    """The recipient's place on the list, and ACCEPTED, FORCED or DISCARDED."""
    if w.now[0].listed == 0:
        return NOBODY, i.DISCARDED
    place = _first_to_accept(w)
    if w.options.staged_rescue:
        place = final_recipient(w, place)
    if place != NOBODY:
        return place, i.ACCEPTED
    w.machine.offer[0, OFFER.kind] = 0
    place = _likeliest(w) if w.options.force else NOBODY
    return place, i.DISCARDED if place == NOBODY else i.FORCED


@inlined
def _first_to_accept(w: World) -> int:
    """Or NOBODY, at the end of the list or where staged rescue begins."""
    now, offer = w.now[0], w.machine.offer[0]
    refusals_before_rescue = _refusals_before_rescue(w)
    while True:
        offer[OFFER.refusals], offer[OFFER.rescue_due] = now.refusals, now.refusals >= refusals_before_rescue
        if not offer[OFFER.rescue] and now.place < now.listed and _rescue_begins(w):
            offer[OFFER.rescue] = True
            if w.options.staged_rescue:
                return NOBODY
            reorder(w, now.place, 0)
        place = next_offer(w)
        if place == NOBODY:
            return NOBODY
        owed_in_rescue = offer[OFFER.rescue] and stands(w, place, OBLIGATION_APPLIES)
        if owed_in_rescue and ask(w.machine, ROUTINE.withheld, w.entries, place):
            reply = i.WITHHELD
        elif not w.options.fitted_acceptance:
            place, reply = _first_unfiltered(w, place)
        elif offer[OFFER.kind]:
            place, reply = _offer_to_center(w, place)
        else:
            reply = _offer_to_candidate(w, place)
        if reply == i.ACCEPTED:
            return place
        if w.options.log_offers:
            note(w, place, reply)


@inlined
def _rescue_begins(w: World) -> bool:
    """The policy is asked about the candidate who is next."""
    m, now = w.machine, w.now[0]
    if now.place >= now.settled:
        settle(w, now.place + 1)
    if not ask(m, ROUTINE.rescue_begins, w.entries, now.place):
        return False
    if m.offer[0, OFFER.rescue_due] or not ask(m, ROUTINE.rescue_waits, w.entries, now.place):
        return True
    place = now.place
    while place < now.listed and not stands(w, place, URGENT_TIER):
        place += 1
    return bool(place == now.listed)


@compiled
def _refusals_before_rescue(w: World) -> float:
    if not (w.options.rescue and w.options.fitted_acceptance):
        return math.inf
    risk = ask(
        w.machine, ROUTINE.staged_risk if w.options.staged_rescue else ROUTINE.rescue_risk, w.entries, 0
    )
    if risk == 0:
        return math.inf
    hazards = w.behaviour.rescue_hazards[int(w.machine.offer[0, OFFER.stratum])]
    reached, refusals = (
        -math.log(1 - draws.uniform(w.now[0].run, draws.RESCUE, w.now[0].graft_key)),
        0,
    )
    for count in range(len(hazards)):
        if hazards[count] * risk <= reached:
            refusals = count
    return refusals


@inlined
def _offer_to_candidate(w: World, place: int) -> int:
    m, now, center = w.machine, w.now[0], center_at(w, place)
    center_state, urgent = w.center_states[center], stands(w, place, URGENT_TIER)
    if urgent and m.offer[0, OFFER.graft] != WHOLE and ask(m, ROUTINE.split_refused, w.entries, place):
        reply = i.SPLIT_DECLINED
    elif not urgent and center_state.asked and not center_state.willing:
        return i.CENTER_DECLINED
    else:
        exempt = ask(m, ROUTINE.profile_exempt, w.entries, place)
        if not (exempt or ask(m, ROUTINE.profile_accepts, w.entries, place)):
            return i.FILTERED
        if not (urgent or center_state.asked):
            m.offer[0, OFFER.profile_ok] = (
                ask(m, ROUTINE.profile_accepts, w.entries, place) if exempt else 1.0
            )
            now.p_center = ask(m, ROUTINE.center_accepts, w.entries, place)
            center_state.asked = True
            center_state.willing = center_draw(w, draws.CENTER_ANSWER, place) < now.p_center
            if not center_state.willing:
                now.refusals += 1
                return i.CENTER_DECLINED
        now.p_candidate = ask(m, ROUTINE.candidate_accepts, w.entries, place)
        if candidate_draw(w, draws.CANDIDATE_ANSWER, place) < now.p_candidate:
            return i.ACCEPTED
        reply = i.DECLINED
    center_state.refusals += 1
    now.refusals += center_state.refusals <= w.behaviour.refusals_per_center
    return reply


@compiled
def note_profiles(w: World, count: int) -> None:
    """Tell the centre model whether the profile of any of the members accepts."""
    member = 0
    while member < count and not ask(w.machine, ROUTINE.profile_accepts, w.aside, member):
        member += 1
    w.machine.offer[0, OFFER.profile_ok] = member < count


@compiled
def _offer_to_center(w: World, best: int) -> tuple[int, int]:
    m, offer = w.machine, w.machine.offer[0]
    members = w.aside[: gather_members(w, best)]
    note_profiles(w, len(members))
    who = draws.combine(
        w.cohort.sites[center_at(w, best)].group_key, w.cohort.offer_keys[int(offer[OFFER.kind])]
    )
    w.now[0].p_center = ask(m, ROUTINE.center_accepts, w.entries, best)
    if draw(w, draws.CENTER_OFFER_ANSWER, who) >= w.now[0].p_center:
        w.now[0].refusals += int(offer[OFFER.profile_ok])
        return best, i.CENTER_DECLINED
    answer(m, ROUTINE.profile_accepts, members, ENTRY.value)
    for member in members:
        place = int(member[ENTRY.key])
        unfiltered = member[ENTRY.value] or ask(m, ROUTINE.profile_exempt, w.entries, place)
        w.entries[place, ENTRY.value] = unfiltered
    answer(m, ROUTINE.center_chooses, members, ENTRY.value)
    # A race of exponential times is a weighted draw in which each member keeps their own number.
    chosen, soonest = best, math.inf
    for member in members:
        place = int(member[ENTRY.key])
        choice = member[ENTRY.value] if w.entries[place, ENTRY.value] else w.behaviour.filtered_choice
        time = -math.log(candidate_draw(w, draws.CENTER_CHOICE, place)) / choice**2
        if time < soonest:
            chosen, soonest = place, time
    return chosen, i.ACCEPTED


@compiled
def _first_unfiltered(w: World, best: int) -> tuple[int, int]:
    m, members = w.machine, w.aside
    if m.offer[0, OFFER.kind]:
        settle(w, w.now[0].listed)
    for at in range(gather_members(w, best)):
        if ask(m, ROUTINE.profile_exempt, members, at) or ask(m, ROUTINE.profile_accepts, members, at):
            return int(members[at, ENTRY.key]), i.ACCEPTED
    return best, i.FILTERED


@compiled
def _likeliest(w: World) -> int:
    """NOBODY if the only person on the list was cancelled."""
    entries, best, chance = w.entries[: w.now[0].listed], NOBODY, -1.0
    settle(w, len(entries))  # so that a tie goes to the higher, in staged rescue too
    w.machine.offer[0, OFFER.rescue] = True
    answer(w.machine, ROUTINE.candidate_accepts, entries, ENTRY.value)
    for place in range(len(entries)):
        if entries[place, ENTRY.value] > chance and stands(w, place, LISTED):
            best, chance = place, entries[place, ENTRY.value]
    w.now[0].p_center, w.now[0].p_candidate = math.nan, chance
    return best
