"""Which party owes which other a liver. An obligation is known by its row of `world.obligations`."""

import math

from elas_engine.interface import EXPIRED, LINKED, OPEN, REDEEMED
from elas_engine.runtime.jit import compiled
from elas_engine.world import World

_ANY_PARTY = -1
_NO_OBLIGATION = -1


@compiled
def open_recorded(world: World, time: float) -> None:
    """Replace all obligations by those that the registry records as open at this time."""
    world.now[0].obligation_count = world.now[0].open_obligation_count = 0
    for recorded in world.cohort.obligations:
        # `ended` is NaN for an obligation that never ended.
        if recorded.made <= time and not recorded.ended < time:
            _open(
                world, recorded.debtor, recorded.creditor, recorded.blood_group, recorded.start, recorded.made
            )


@compiled
def incur(world: World, debtor: int, creditor: int, blood_group: int, time: float) -> None:
    """Record that one more liver is owed.

    That redeems the oldest obligation in the other direction, if there is one. Otherwise the new obligation
    is linked with the oldest on either side: if A owes B and B owes C, then A owes C.
    """
    reverse = _oldest(world, creditor, debtor, blood_group)
    if reverse != _NO_OBLIGATION:
        _close(world, reverse, REDEEMED, time)
        return
    owed_to_debtor = _oldest(world, _ANY_PARTY, debtor, blood_group)
    owed_by_creditor = _oldest(world, creditor, _ANY_PARTY, blood_group)
    new = _open(world, debtor, creditor, blood_group, time, time)
    if owed_to_debtor == _NO_OBLIGATION and owed_by_creditor == _NO_OBLIGATION:
        return
    first = world.obligations[new if owed_to_debtor == _NO_OBLIGATION else owed_to_debtor]
    last = world.obligations[new if owed_by_creditor == _NO_OBLIGATION else owed_by_creditor]
    for link in (owed_to_debtor, new, owed_by_creditor):
        if link != _NO_OBLIGATION:
            _close(world, link, LINKED, time)
    if first.debtor != last.creditor:
        _open(world, first.debtor, last.creditor, blood_group, last.start, time)


@compiled
def expire(world: World, time: float) -> None:
    """Close the obligations that have expired by this time."""
    # Closing one moves up those after it, so this goes from the end.
    for index in range(world.now[0].open_obligation_count - 1, -1, -1):
        number = world.open_obligations[index]
        obligation = world.obligations[number]
        expiry = obligation.start + world.parameters.durations[0]
        if expiry <= time:
            _close(world, number, EXPIRED, max(expiry, obligation.made))


@compiled
def find_creditors(world: World, debtor: int, blood_group: int) -> None:
    """Set `world.owed_since` for a liver of this blood group that `debtor` allocates."""
    owed_since = world.owed_since
    for party in range(len(owed_since)):
        owed_since[party] = math.inf
    for number in world.open_obligations[: world.now[0].open_obligation_count]:
        obligation = world.obligations[number]
        if obligation.debtor == debtor and obligation.blood_group == blood_group:
            owed_since[obligation.creditor] = min(owed_since[obligation.creditor], obligation.start)


@compiled
def _oldest(world: World, debtor: int, creditor: int, blood_group: int) -> int:
    """Return the oldest open obligation between these parties, or _NO_OBLIGATION."""
    oldest = _NO_OBLIGATION
    for number in world.open_obligations[: world.now[0].open_obligation_count]:
        obligation = world.obligations[number]
        matches = (
            obligation.blood_group == blood_group
            and debtor in (_ANY_PARTY, obligation.debtor)
            and creditor in (_ANY_PARTY, obligation.creditor)
        )
        if matches and (oldest == _NO_OBLIGATION or obligation.start < world.obligations[oldest].start):
            oldest = number
    return oldest


@compiled
def _open(world: World, debtor: int, creditor: int, blood_group: int, start: float, made: float) -> int:
    """Add an open obligation, and return its number."""
    now = world.now[0]
    number: int = now.obligation_count
    new = world.obligations[number]
    new.debtor, new.creditor, new.blood_group = debtor, creditor, blood_group
    new.start, new.made, new.ended, new.end = start, made, math.nan, OPEN
    world.open_obligations[now.open_obligation_count] = number
    now.obligation_count += 1
    now.open_obligation_count += 1
    return number


@compiled
def _close(world: World, number: int, end: int, time: float) -> None:
    world.obligations[number].end, world.obligations[number].ended = end, time
    now, kept = world.now[0], 0
    for other in world.open_obligations[: now.open_obligation_count]:
        if other != number:
            world.open_obligations[kept] = other
            kept += 1
    now.open_obligation_count = kept
