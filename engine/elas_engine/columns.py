"""The codes and column numbers that the engine shares with a compiled policy.

Each table that a policy reads holds floats, with NaN for a missing value. It starts with the columns
named here; the compiler adds its own after them. Times are whole milliseconds, so they add up exactly.
"""

from typing import NamedTuple

HOUR = 3_600_000.0
DAY = 24 * HOUR
YEAR = 365.25 * DAY

# A candidate's status. GONE is that of the last state of every timeline.
INACTIVE, TRANSPLANTABLE, HIGH_URGENCY, GONE = range(4)
# The types of graft.
WHOLE, LEFT_LATERAL, EXTENDED_RIGHT, RIGHT_LOBE, LEFT_LOBE = range(5)


class RegistrationColumns(NamedTuple):
    """A row holds what is fixed for one registration."""

    listed: int = 0
    born: int = 1
    center: int = 2
    retransplant: int = 3
    since_transplant: int = 4  # The time from the previous transplant to this listing.
    effect: int = 5  # A standard normal number, drawn once per run.
    id: int = 6  # A number that no other registration has.


class StateColumns(NamedTuple):
    """A row is a state: a stretch of one registration's timeline in which nothing changes."""

    time: int = 0  # When the state begins.
    registration: int = 1
    status: int = 2
    aco: int = 3
    marked_down: int = 4
    disease: int = 5
    lab: int = 6  # A row of the lab table. Row 0 is for those who have no lab values yet.
    profile: int = 7  # A row of the profile table. Row 0 is for those who have no profile yet.
    exception: int = 8  # A row of the exception table. Row 0 means no exception.
    equivalent: int = 9
    bonus: int = 10
    ped_equivalent: int = 11
    # The state routine writes a key that is equal for candidates whom the placement routine cannot tell
    # apart. The engine then replaces the key by the number of that class.
    class_key: int = 12
    center: int = 13  # The registration's centre, repeated here because nearly every sort key reads it.
    labs_time: int = 14  # When the lab values were reported, or else the time of listing.
    marked_down_to: int = 15  # The score that the last mark-down records.


class OfferColumns(NamedTuple):
    """A row describes the graft on offer. A row of the donor table is such a row, with nothing computed."""

    time: int = 0
    center: int = 1  # The allocating centre.
    graft: int = 2
    blood_group: int = 3
    origin: int = 4  # A row of the travel table.
    stratum: int = 5  # A row of the rescue hazards.
    remainder: int = 6  # Whether the graft is what is left of a split liver.
    rescue: int = 7
    split: int = 8  # Whether the recipient's centre has just split the liver.
    kind: int = 9  # The kind of centre offer, or 0 for an offer to one candidate.
    profile_ok: int = 10  # Whether the profile of anyone to whom this offer is made accepts the graft.
    effect: int = 11
    class_key: int = 12  # Equal for offers that give the same placements, or NaN if none may be cached.
    refusals: int = 13  # The refusals that count towards rescue.
    rescue_due: int = 14  # Whether the refusals have reached the number at which the model begins rescue.
    lottery: int = 15  # The seed of this graft's lotteries.
    chance: int = 16  # The chance that this donor takes part in a run.
    shown: int = 17  # Whether the whole match list goes into the journal.
    competitive: int = 18  # Whether rescue has reached its last stage.


class CenterColumns(NamedTuple):
    """A row describes a centre, as seen from the graft on offer."""

    travel_time: int = 0
    distance: int = 1
    by_plane: int = 2
    owed_since: int = 3  # Infinite if the centre's party is owed nothing.
    effect: int = 4
    second_effect: int = 5


class EntryColumns(NamedTuple):
    """A row is an entry: one candidate on a match list."""

    state: int = 0
    placement: int = 1
    key: int = 2  # The routine of a sort key writes its answer here.
    value: int = 3  # Any other routine with one answer writes it here.


REGISTRATION = RegistrationColumns()
STATE = StateColumns()
OFFER = OfferColumns()
CENTER = CenterColumns()
ENTRY = EntryColumns()

# A placement says how a policy lists a candidate for a graft. It is a whole number, and 0 if the candidate
# is not listed. Its lowest bits are these flags. From CENTER_OFFERS up, it has one bit for each kind of
# centre offer. From TIER up it has the tier. The compiler uses the rest for the layer and first sort keys.
MAX_OFFER_KINDS = 16
LISTED, URGENT_TIER, OBLIGATION_APPLIES, OBLIGATION_ARISES, CENTER_OFFERS = 1, 2, 4, 8, 16
TIER = CENTER_OFFERS << MAX_OFFER_KINDS
