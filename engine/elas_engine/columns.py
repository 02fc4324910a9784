"""The codes and column numbers that the engine shares with a compiled policy.

Each table that a policy reads holds floats, with NaN for a missing value. It starts with the columns
named here; the compiler adds its own after them. Times are whole milliseconds, so they add up exactly.
"""

from typing import NamedTuple

HOUR = 3_600_000.0
DAY = 24 * HOUR
YEAR = 365.25 * DAY

INACTIVE, TRANSPLANTABLE, HIGH_URGENCY, GONE = range(4)
WHOLE, LEFT_LATERAL, EXTENDED_RIGHT, RIGHT_LOBE, LEFT_LOBE = range(5)


class RegistrationColumns(NamedTuple):
    """What is fixed for a registration."""

    listed: int = 0
    born: int = 1
    center: int = 2
    retransplant: int = 3
    since_transplant: int = 4  # at listing
    effect: int = 5  # a standard normal number, drawn once per run
    id: int = 6  # a number that no other has


class StateColumns(NamedTuple):
    """A stretch of one registration's timeline, in which nothing changes."""

    time: int = 0
    registration: int = 1
    status: int = 2
    aco: int = 3
    marked_down: int = 4
    disease: int = 5
    lab: int = 6  # row of the lab table; row 0 is for those who have none yet
    profile: int = 7  # likewise
    exception: int = 8  # row of the exception table; row 0 is none
    equivalent: int = 9
    bonus: int = 10
    ped_equivalent: int = 11
    class_key: int = 12  # equal for candidates whom the placement routine cannot tell apart
    center: int = 13  # the registration's, here too since nearly every sort key reads it
    labs_time: int = 14  # when the lab values were reported, or else the time of listing
    marked_down_to: int = 15  # the score that the last mark-down records


class OfferColumns(NamedTuple):
    """The graft on offer. A row of the donor table is an offer before anything is computed."""

    time: int = 0
    center: int = 1  # the allocating centre
    graft: int = 2
    blood_group: int = 3
    origin: int = 4  # row of the travel table
    stratum: int = 5  # row of the rescue hazards
    remainder: int = 6
    rescue: int = 7
    split: int = 8  # the recipient's centre has just split it
    kind: int = 9  # 0 for an offer to one candidate, else the kind of centre offer
    profile_ok: int = 10  # of anyone to whom this offer is made
    effect: int = 11
    class_key: int = 12  # as for a state; NaN if placements must not be remembered
    refusals: int = 13  # those that count towards rescue
    rescue_due: int = 14  # they have reached the number at which the fitted model begins it
    lottery: int = 15  # the seed of this graft's lotteries
    chance: int = 16  # that this donor takes part in a run
    shown: int = 17  # the whole list goes into the journal
    competitive: int = 18  # rescue has reached its last stage


class CenterColumns(NamedTuple):
    """A centre, as seen from the graft on offer."""

    travel_time: int = 0
    distance: int = 1
    by_plane: int = 2
    owed_since: int = 3  # infinite if its party is owed nothing
    effect: int = 4
    second_effect: int = 5


class EntryColumns(NamedTuple):
    """A candidate on a match list."""

    state: int = 0
    placement: int = 1
    key: int = 2  # where the routine of a sort key answers
    value: int = 3  # where any other routine answers


REGISTRATION = RegistrationColumns()
STATE = StateColumns()
OFFER = OfferColumns()
CENTER = CenterColumns()
ENTRY = EntryColumns()

# A placement is a whole number: 0 if not listed, else these flags, then MAX_OFFER_KINDS bits for the kinds
# of centre offer, and above those whatever the compiler wants to read back.
MAX_OFFER_KINDS = 16
LISTED, URGENT_TIER, OBLIGATION_APPLIES, OBLIGATION_ARISES, CENTER_OFFERS = 1, 2, 4, 8, 16
