"""Rescue in stages: extended allocation, late cancellation and competitive rescue.

In both stages a centre chooses freely among its candidates who have had no offer of this graft yet.
"""

import math

from elas_engine import interface as i
from elas_engine import random_draws as draws
from elas_engine.columns import ENTRY, LISTED, OBLIGATION_APPLIES, OFFER, URGENT_TIER, WHOLE
from elas_engine.interface import FIRST_KEY, ROUTINE
from elas_engine.journal import note
from elas_engine.machine import answer, ask
from elas_engine.match_list import center_at, registration_at, reorder, stands
from elas_engine.offers import NOBODY, awaits_offer, candidate_draw, center_draw, group_at
from elas_engine.runtime.jit import compiled
from elas_engine.world import World


@compiled
def final_recipient(w: World, place: int) -> int:
    """`place` is that of whoever accepted in standard allocation, or NOBODY."""
    now, offer = w.now[0], w.machine.offer[0]
    if offer[OFFER.rescue]:
        place = _ask_centers(w)
    if place != NOBODY:
        # The draw is the graft's alone, so that two policies mostly see the same grafts cancelled.
        chance = ask(w.machine, ROUTINE.cancels, w.entries, place) * w.options.fitted_acceptance
        if draws.uniform(now.run, draws.CANCELLATION, now.graft_key) >= chance:
            return place
        _cancel(w, place)
    offer[OFFER.rescue] = offer[OFFER.competitive] = True
    return _ask_centers(w)


@compiled
def _cancel(w: World, place: int) -> None:
    """Strike the person off this list, under all their registrations."""
    if w.options.log_offers:
        note(w, place, i.CANCELLED)
    kind = int(w.machine.offer[0, OFFER.kind])
    if kind != 0:  # the centre has not declined for the other members
        w.center_states[group_at(w, place)].offers_made &= ~(1 << (kind - 1))
    people, first = w.cohort.people, registration_at(w, place)
    w.entries[place, ENTRY.placement] -= LISTED
    other = people[first].next if first < len(people) else first
    while other != first:
        for at in range(w.now[0].listed):
            w.entries[at, ENTRY.placement] -= LISTED * (registration_at(w, at) == other)
        other = people[other].next


@compiled
def _ask_centers(w: World) -> int:
    """The winner's place, or NOBODY."""
    now, offer, fitted = w.now[0], w.machine.offer[0], w.options.fitted_acceptance
    offer[OFFER.kind], offer[OFFER.profile_ok] = 0, True
    competitive, winner = offer[OFFER.competitive] == 1, NOBODY
    most = 1.0 if competitive else ask(w.machine, ROUTINE.nominations, w.entries, 0)
    _call_centers(w, competitive)
    while winner == NOBODY or not (competitive and fitted):
        center = _next_to_answer(w)
        if center == NOBODY:
            break
        # Where every offer is accepted, every candidate is named, and so the list alone decides.
        for number in range(_nominate(w, center, most) if fitted else _gather(w, center)):
            place = int(w.aside[number, ENTRY.key])
            if winner == NOBODY or _stands_higher(w, place, winner):
                winner, place = place, winner
            if place != NOBODY:
                _count_offer(w, place, i.NOMINATED)
    now.offers += winner != NOBODY
    now.p_center = now.p_candidate = math.nan
    return winner


@compiled
def _call_centers(w: World, competitive: bool) -> None:
    """Chain each centre's entries by their keys, and draw if and when it answers. Nothing is sorted."""
    m, now, entries = w.machine, w.now[0], w.entries
    open_to = ROUTINE.competitive_to if competitive else ROUTINE.extended_to
    reorder(w, now.place, 0)
    for center_state in w.center_states:
        center_state.first, center_state.answers_at = NOBODY, math.inf
    answer(m, open_to, entries[now.place : now.listed], ENTRY.value)
    for place in range(now.place, now.listed):
        if entries[place, ENTRY.value] and awaits_offer(w, place):
            center_state = w.center_states[center_at(w, place)]
            entries[place, ENTRY.key], center_state.first = center_state.first, place
    for center_state in w.center_states:
        place = center_state.first
        if place == NOBODY:
            continue
        chance = (
            ask(m, ROUTINE.competes, entries, place) if competitive and w.options.fitted_acceptance else 1.0
        )
        if center_draw(w, draws.COMPETES, place) < chance:
            speed = ask(m, ROUTINE.answer_speed, entries, place)
            center_state.answers_at = -math.log(center_draw(w, draws.ANSWER_TIME, place)) / speed


@compiled
def _next_to_answer(w: World) -> int:
    chosen, soonest = NOBODY, math.inf
    for center, center_state in enumerate(w.center_states):
        if center_state.answers_at < soonest:
            chosen, soonest = center, center_state.answers_at
    if chosen != NOBODY:
        w.center_states[chosen].answers_at = math.inf
    return chosen


@compiled
def _nominate(w: World, center: int, most: float) -> int:
    """The centre goes through its candidates in an order of its own. Those named are left in `aside`."""
    count, named, willing = _gather(w, center), 0, False
    for turn in range(count):
        _put_first(w, turn, count)
        place = int(w.aside[turn, ENTRY.key])
        # The draws are those of standard allocation, so only the other odds can change an answer.
        if turn == 0:
            chance = _chance(w, ROUTINE.center_accepts, ROUTINE.center_odds, place)
            willing = center_draw(w, draws.CENTER_ANSWER, place) < chance
        if willing or stands(w, place, URGENT_TIER):
            chance = _chance(w, ROUTINE.candidate_accepts, ROUTINE.candidate_odds, place)
            if candidate_draw(w, draws.CANDIDATE_ANSWER, place) < chance:
                w.aside[named, ENTRY.key] = place
                named += 1
        if named == most:
            break
    if count > 0 and named == 0:
        _count_offer(w, int(w.aside[0, ENTRY.key]), i.CENTER_DECLINED)
    return named


@compiled
def _chance(w: World, model: int, odds: int, place: int) -> float:
    """That of a fitted model, with its odds multiplied."""
    chance, factor = ask(w.machine, model, w.entries, place), ask(w.machine, odds, w.entries, place)
    return chance * factor / (chance * factor + 1 - chance)


@compiled
def _gather(w: World, center: int) -> int:
    """Count those whom the centre may name. `aside` gets each place as its key, and a draw as its value."""
    place, count = w.center_states[center].first, 0
    while place != NOBODY:
        if _may_be_named(w, place):
            w.aside[count, ENTRY.key] = place
            w.aside[count, ENTRY.value] = candidate_draw(w, draws.NOMINATION, place)
            count += 1
        place = int(w.entries[place, ENTRY.key])
    return count


@compiled
def _may_be_named(w: World, place: int) -> bool:
    m, entries = w.machine, w.entries
    if stands(w, place, OBLIGATION_APPLIES) and ask(m, ROUTINE.withheld, entries, place):
        return False
    may_refuse = w.options.fitted_acceptance and m.offer[0, OFFER.graft] != WHOLE
    if may_refuse and stands(w, place, URGENT_TIER) and ask(m, ROUTINE.split_refused, entries, place):
        return False
    return bool(
        ask(m, ROUTINE.profile_exempt, entries, place) or ask(m, ROUTINE.profile_accepts, entries, place)
    )


@compiled
def _put_first(w: World, first: int, stop: int) -> None:
    """Of these rows of `aside`, move the one with the lowest value to the front."""
    front = w.aside[first]
    for member in w.aside[first + 1 : stop]:
        if member[ENTRY.value] < front[ENTRY.value]:
            for column in (ENTRY.key, ENTRY.value):
                front[column], member[column] = member[column], front[column]


@compiled
def _stands_higher(w: World, one: int, other: int) -> bool:
    """By the ranking in rescue. Its last key differs for everyone."""
    key = FIRST_KEY
    while True:
        for place in (one, other):
            answer(w.machine, key, w.entries[place : place + 1], ENTRY.key)
        if w.entries[one, ENTRY.key] != w.entries[other, ENTRY.key]:
            return bool(w.entries[one, ENTRY.key] < w.entries[other, ENTRY.key])
        key += 1


@compiled
def _count_offer(w: World, place: int, reply: int) -> None:
    now = w.now[0]
    now.offers += 1
    now.p_center = now.p_candidate = math.nan
    if w.options.log_offers:
        note(w, place, reply)
