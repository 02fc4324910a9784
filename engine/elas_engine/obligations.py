"""Who owes whom a liver."""

import math

from elas_engine.interface import EXPIRED, LINKED, OPEN, REDEEMED
from elas_engine.runtime.jit import compiled
from elas_engine.world import World

ANYONE = NOTHING = -1


@compiled
def incur(w: World, debtor: int, creditor: int, blood_group: int, time: float) -> None:
    """One more liver is owed. That redeems the reverse, or else links with those on either side."""
    reverse = _oldest(w, creditor, debtor, blood_group)
    if reverse != NOTHING:
        _close(w, reverse, REDEEMED, time)
        return
    before, after = _oldest(w, ANYONE, debtor, blood_group), _oldest(w, creditor, ANYONE, blood_group)
    new = add(w, debtor, creditor, blood_group, time, time)
    if before == NOTHING and after == NOTHING:
        return
    first, last = (
        w.obligations[new if before == NOTHING else before],
        w.obligations[new if after == NOTHING else after],
    )
    for link in (before, new, after):
        if link != NOTHING:
            _close(w, link, LINKED, time)
    if first.debtor != last.creditor:
        add(w, first.debtor, last.creditor, blood_group, last.start, time)


@compiled
def add(w: World, debtor: int, creditor: int, blood_group: int, start: float, made: float) -> int:
    now = w.now[0]
    number: int = now.obligations
    new = w.obligations[number]
    new.debtor, new.creditor, new.blood_group = debtor, creditor, blood_group
    new.start, new.made, new.ended, new.end = start, made, math.nan, OPEN
    w.open[now.open] = number
    now.obligations += 1
    now.open += 1
    return number


@compiled
def expire(w: World, time: float) -> None:
    for place in range(w.now[0].open - 1, -1, -1):
        obligation = w.obligations[w.open[place]]
        end = obligation.start + w.parameters.durations[0]
        if end <= time:
            _close(w, w.open[place], EXPIRED, max(end, obligation.made))


@compiled
def note_creditors(w: World, debtor: int, blood_group: int) -> None:
    """Set `owed_since` for a liver that this party allocates."""
    for party in range(len(w.owed_since)):
        w.owed_since[party] = math.inf
    for number in w.open[: w.now[0].open]:
        obligation = w.obligations[number]
        if obligation.debtor == debtor and obligation.blood_group == blood_group:
            w.owed_since[obligation.creditor] = min(w.owed_since[obligation.creditor], obligation.start)


@compiled
def _oldest(w: World, debtor: int, creditor: int, blood_group: int) -> int:
    oldest = NOTHING
    for number in w.open[: w.now[0].open]:
        it = w.obligations[number]
        fits = (
            it.blood_group == blood_group
            and debtor in (ANYONE, it.debtor)
            and creditor in (ANYONE, it.creditor)
        )
        if fits and (oldest == NOTHING or it.start < w.obligations[oldest].start):
            oldest = number
    return oldest


@compiled
def _close(w: World, number: int, end: int, time: float) -> None:
    w.obligations[number].end, w.obligations[number].ended = end, time
    kept = 0
    for other in w.open[: w.now[0].open]:
        if other != number:
            w.open[kept] = other
            kept += 1
    w.now[0].open = kept
