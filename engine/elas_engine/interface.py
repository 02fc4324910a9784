"""What the engine is given, and what it gives back.

These are named tuples of arrays rather than attrs classes, since that is what Numba can read.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Places = NDArray[np.uint32]  # unsigned, which spares Numba's test for a negative index
Addresses = NDArray[np.uint64]
Records = Any  # a record array, of the dtype named beside it
Key = Any  # an unsigned 64-bit number that stands for someone in random draws


def record(**fields: str) -> np.dtype[Any]:
    return np.dtype(list(fields.items()), align=True)


class Routines(NamedTuple):
    """What the engine asks of a policy and of the fitted models. The sort keys and tallies follow these.

    Each is a C function of `(tables, rows, count, width)`. It works on `count` rows of `width` floats, at
    least one, and `tables` holds the address and the width of each of the TABLES.
    """

    state: int = 0  # fills the computed columns of timeline rows
    offer: int = 1  # fills those of the offer
    report: int = 2  # fills those of a report
    probe: int = 3  # the same for any pair, listed or not
    # These two give a state the row of the exception that a rule grants, or 0, in place of its class.
    grant: int = 4
    grant_ped: int = 5
    # Each of the rest gives one number for an entry of a match list.
    placement: int = 6
    class_placement: int = 7  # the same, or NaN if the classes of the candidate and offer do not settle it
    pair_class: int = 8  # from 1: what else of the pair settles it, or 0 if that is too much
    profile_accepts: int = 9
    profile_exempt: int = 10
    rescue_begins: int = 11
    rescue_waits: int = 12  # for the urgent candidates, unless it is due
    withheld: int = 13  # an offer under an obligation, in rescue
    split_refused: int = 14  # by an urgent candidate
    split_required: int = 15
    center_accepts: int = 16
    candidate_accepts: int = 17
    center_chooses: int = 18
    rescue_risk: int = 19  # relative to the baseline hazard; 0 if rescue is never due
    splits: int = 20
    part_kept: int = 21  # the graft type that the recipient keeps of a split
    failure_scale: int = 22
    failure_shape: int = 23
    survival_1y: int = 24
    # Only staged rescue asks these: three of the policy, and the rest of the models.
    extended_to: int = 25
    nominations: int = 26
    competitive_to: int = 27
    staged_risk: int = 28  # in place of `rescue_risk`
    cancels: int = 29
    center_odds: int = 30  # a factor on those of `center_accepts`
    candidate_odds: int = 31
    competes: int = 32  # the chance that a centre takes part in competitive rescue
    answer_speed: int = 33


ROUTINE = Routines()
FIRST_KEY = len(ROUTINE)
# What a routine can read, beside its own rows.
TABLES = (
    "states", "registrations", "labs", "profiles", "centers", "lookups", "offer", "parameters", "tallies",
)  # fmt: skip

EXCEPTION = record(
    ped="?", country="i8", successor="i8",
    start="f8", step="f8", every="f8", limit="f8", until="f8", bonus="f8", bonus_without_value="f8",
    delay="f8", step_ratio="f8",  # a step in points multiplies the hazard by this
)  # fmt: skip
SITE = record(country="i8", party="i8", group="i8", key="u8", group_key="u8")
COUNT, SUM, MEAN, MEDIAN, MIN, MAX = range(6)
# `group` and `value` are routines. The first gives −1 for a transplant that does not count.
TALLY = record(statistic="i8", group="i8", value="i8")


class Program(NamedTuple):
    """A compiled policy, with the fitted models' formulas."""

    routines: Addresses
    state_width: int
    offer_width: int
    report_width: int
    probe_width: int
    rescue_keys: int  # how many of the keys come into force only in rescue; they stand first
    clocks: Ints  # state columns: a value, when time counts, and where to put the time held so far
    timeline_parameters: Ints  # the columns of `Parameters.values` that the state routine reads
    placement_reads_parameters: bool
    pair_classes: int
    grants: bool  # whether any exception is granted by rule
    tallies: Records  # TALLY


class Parameters(NamedTuple):
    """The figures of a policy that can change from run to run, with nothing compiled again."""

    values: Floats  # one row, which the routines read
    # Where a state's computed columns can change: a row each of ages, dates, times since listing, and times
    # since the lab values. Each is ascending, and ends in infinity.
    thresholds: Floats
    durations: Floats  # after which an obligation expires; then how far back each tally looks
    exceptions: Records  # EXCEPTION; row 0 is none


# Kinds of update, and what `code` then holds.
URGENCY, ACO, MARK_DOWN, DISEASE, LAB, PROFILE = range(6)  # the state's new value
GRANT, WITHDRAWAL = 6, 7  # a row of the exception table
EXIT = 8
UPDATE = record(after="f8", value="f8", code="i4", kind="i1", last="?")  # `last` of its SE, NSE or PED rows
RELISTED = record(history="i8", country="i8", age="f8", relisted_after="f8", stay="f8")
# `next` leads round the registrations of one person. A `relisting` follows a transplant, whichever that is.
PERSON = record(next="i8", dies="?", relisting="?")
OPEN, REDEEMED, LINKED, EXPIRED = range(4)
OBLIGATION = record(debtor="i8", creditor="i8", blood_group="i8", start="f8", made="f8", ended="f8", end="i8")


class Cohort(NamedTuple):
    """The registry. Recorded registration n has the history `updates[histories[n]:histories[n + 1]]`."""

    registrations: Floats
    registration_keys: NDArray[np.uint64]
    arrivals: Ints  # the registrations that take part, in order of listing
    people: Records  # PERSON, for each registration
    repeated: Ints  # the registrations of those who have several
    histories: Ints
    updates: Records  # UPDATE, by time since listing
    labs: Floats
    profiles: Floats
    donors: Floats  # in order of time
    donor_keys: NDArray[np.uint64]
    offer_keys: NDArray[np.uint64]  # by kind of offer
    sites: Records  # SITE, for each centre; a group is who receives its centre offers
    lookups: Floats  # words that the routines look up by centre, or by exception; and the keys of words
    travel: Floats  # by origin and centre: the first columns of a centre
    obligations: Records  # OBLIGATION: those recorded, each open from `made` to `ended`
    pool: Records  # RELISTED: the recorded re-listings


# For failures before `below`: rows `first` to `stop` of the re-listing curve.
STRATUM = record(urgent="?", below="f8", first="i8", stop="i8")


class Behaviour(NamedTuple):
    """The fitted models' tables and figures. Durations are in milliseconds."""

    rescue_hazards: Floats  # by stratum and number of refusals; NaN where not tabulated
    strata: Records  # STRATUM, ascending
    relisting_curve: Floats  # rows of cumulative probability, and the share of the time to failure left
    refusals_per_center: int
    filtered_choice: float  # the choice probability of a member whose profile refuses
    failure_horizon: float
    pool_age_gap: float
    pool_time_gap: float
    early_relisting: float
    pool_neighbours: int


class Options(NamedTuple):
    start: float
    end: float
    fitted_acceptance: bool = True
    rescue: bool = True
    staged_rescue: bool = False
    splits: bool = True
    relisting: bool = True
    force: bool = True
    recorded_exceptions: bool = False
    recorded_earlier_grants: bool = True
    log_offers: bool = False


# Answers to an offer. The journal always has the first three: one for each graft.
(
    ACCEPTED, FORCED, DISCARDED, DECLINED, CENTER_DECLINED, FILTERED, SPLIT_DECLINED, WITHHELD, NOMINATED,
    CANCELLED, SHOWN,
) = range(11)  # fmt: skip
EVENT = record(
    donor="i8", graft="i8", center="i8", remainder="?", rescue="?", split="?", phase="i1", listed="i8",
    offer="i8", kind="i8", answer="i8", registration="i8", state="i8", failure="f8", relisting="f8",
    p_center="f8", p_candidate="f8", survival="f8",
)  # fmt: skip
# A registration in one run. `previous` is the one whose transplant led to it, or -1 if it is recorded.
# It ends by `cut` at the latest: the person's transplant or death under another registration.
COURSE = record(key="u8", history="i8", previous="i8", first="i8", stop="i8", below="i8", cut="f8")


class Outcome(NamedTuple):
    """One run. The last three are views, which the next run overwrites."""

    journal: Records  # EVENT
    reports: Floats  # a row for each event
    obligations: Records  # OBLIGATION
    courses: Records  # COURSE: registration n has the states `first` to `stop`, the last of which is GONE
    registrations: Floats
    states: Floats


class MissingValueError(Exception):
    """A routine had no answer. `calls.fault` says which, and for whom."""


class NoRoomError(Exception):
    """A table is full. The caller tries again with larger ones."""
