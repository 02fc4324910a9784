"""What the engine is given, and what it gives back.

These are named tuples of arrays rather than attrs classes, since that is what Numba can read. The comment
beside a field of type `Records` names its dtype.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Indices = NDArray[np.uint32]
Addresses = NDArray[np.uint64]
Records = Any  # A record array, or one record of it.
DrawKey = Any  # An unsigned 64-bit number that stands for someone or something in random draws.


def record(**fields: str) -> np.dtype[Any]:
    """Return the dtype of a record with these fields, each given by NumPy's code for its type."""
    return np.dtype(list(fields.items()), align=True)


class RoutineNumbers(NamedTuple):
    """The routines through which the engine asks a policy and the fitted models.

    The routines of the sort keys, tallies and counted rules have the numbers after these. Each routine is a C
    function of `(tables, rows, count, width)`. It works on `count` rows of `width` floats, at least one.
    `tables` holds the address and the width of each of the TABLES.
    """

    # These fill in the computed columns of a row: of a state, the offer, a report or a probe.
    state: int = 0
    offer: int = 1
    report: int = 2  # A report holds what the results say about one event.
    probe: int = 3  # A probe holds all the facts about any pair, listed or not.
    # These find the row of the exception that a rule grants, or 0. They write it to a state's `class_key`.
    grant: int = 4
    grant_ped: int = 5
    # Each of the rest gives one number for an entry of a match list.
    placement: int = 6
    class_placement: int = 7  # The placement, or NaN if the classes of candidate and offer leave it open.
    pair_class: int = 8  # A number from 1 for what else decides the placement, or 0 if that is too much.
    profile_accepts: int = 9
    profile_exempt: int = 10
    rescue_begins: int = 11
    rescue_waits: int = 12  # Whether rescue waits for the urgent candidates, unless it is due.
    withheld: int = 13  # Whether an offer under an obligation is withheld in rescue.
    split_refused: int = 14  # Whether an urgent candidate refuses a partial graft.
    split_required: int = 15
    center_accepts: int = 16
    candidate_accepts: int = 17
    center_chooses: int = 18
    rescue_risk: int = 19  # A multiple of the baseline hazard, or 0 if rescue is never due.
    splits: int = 20
    part_kept: int = 21  # The type of graft that the recipient keeps of a split liver.
    failure_scale: int = 22
    failure_shape: int = 23
    survival_1y: int = 24
    # Only staged rescue uses the rest. The first three come from the policy, and the others from the models.
    extended_to: int = 25
    nominations: int = 26
    competitive_to: int = 27
    staged_risk: int = 28  # This takes the place of `rescue_risk`.
    cancels: int = 29
    center_odds: int = 30  # A factor on the odds of `center_accepts`.
    candidate_odds: int = 31  # A factor on the odds of `candidate_accepts`.
    competes: int = 32  # The chance that a centre takes part in competitive rescue.
    answer_speed: int = 33


ROUTINE = RoutineNumbers()
FIRST_KEY = len(ROUTINE)  # The number of the routine of the first sort key.
# A routine can read these tables, beside its own rows.
TABLES = (
    "states", "registrations", "labs", "profiles", "centers", "lookups", "offer", "parameters", "tallies",
)  # fmt: skip

# The rule of one exception in one country. A step in points multiplies the hazard by `step_ratio`.
EXCEPTION = record(
    ped="?", country="i8", successor="i8",
    start="f8", step="f8", every="f8", limit="f8", until="f8", bonus="f8", bonus_without_value="f8",
    delay="f8", step_ratio="f8",
)  # fmt: skip
# A centre. The centres of one `group` receive their centre offers together.
SITE = record(country="i8", party="i8", group="i8", key="u8", group_key="u8")
# A tally. `group` and `value` are routines, and the first gives −1 for a transplant that does not count.
TALLY = record(statistic="i8", group="i8", value="i8")
COUNT, SUM, MEAN, MEDIAN, MIN, MAX = range(6)
# Three columns of a state. The engine writes to `earlier` what `value` was one `duration` before.
LOOK_BACK = record(value="i8", duration="i8", earlier="i8")


class PolicyCode(NamedTuple):
    """The machine code of a policy and the fitted models, with what the engine must know to call it."""

    routines: Addresses
    state_width: int
    offer_width: int
    report_width: int
    probe_width: int
    rescue_keys: int  # So many sort keys come first, and are in force only in rescue.
    # For each clock, three columns of a state: its value, whether time counts, and the time held so far.
    clocks: Ints
    look_backs: Records  # LOOK_BACK
    # For each tier, its set of centre offers. Candidates of different sets never share a centre offer. The
    # length is a power of two: the number of values of the tier's bits in a placement.
    offer_sets: Ints
    timeline_parameters: Ints  # The columns of `ParameterArrays.values` on which the timelines depend.
    placement_reads_parameters: bool
    pair_classes: int
    grants: bool  # Whether any exception is granted by rule.
    tallies: Records  # TALLY
    counted_rules: Ints  # The routine of each rule that `rule_counts.py` counts.
    rules_read_offers: bool  # Whether one of those reads a fact that changes while the offers are made.


class ParameterArrays(NamedTuple):
    """The figures of a policy that can change from run to run, with nothing compiled again."""

    values: Floats  # One row, which the routines read.
    # The moments at which a state's computed columns can change. There is a row each of ages, dates, times
    # since listing, and times since the lab values. Each row is ascending, and ends in infinity.
    thresholds: Floats
    durations: Floats  # The time after which an obligation expires, and then how far back each tally looks.
    exceptions: Records  # EXCEPTION. Row 0 means no exception.


# A change in a registration's history, `after` its listing. `last` marks its last SE, NSE or PED row.
UPDATE = record(after="f8", value="f8", code="i4", kind="i1", last="?")
URGENCY, ACO, MARK_DOWN, DISEASE, LAB, PROFILE = range(6)  # For these kinds, `code` is the state's new value.
GRANT, WITHDRAWAL = 6, 7  # For these, `code` is a row of the exception table.
EXIT = 8
# A recorded re-listing, whose history a simulated one can copy.
RELISTED = record(history="i8", country="i8", age="f8", relisted_after="f8", stay="f8")
# `next` links the registrations of one person in a ring. A `relisting` follows a transplant, recorded or not.
PERSON = record(next="i8", dies="?", relisting="?")
# One liver that is owed. Its age counts from `start`, it is open from `made` to `ended`, and `end` says how.
OBLIGATION = record(debtor="i8", creditor="i8", blood_group="i8", start="f8", made="f8", ended="f8", end="i8")
OPEN, REDEEMED, LINKED, EXPIRED = range(4)


class CohortArrays(NamedTuple):
    """The registry as arrays. Registration n has the history `updates[histories[n]:histories[n + 1]]`."""

    registrations: Floats
    registration_keys: NDArray[np.uint64]
    arrivals: Ints  # The registrations that take part, in order of listing.
    people: Records  # PERSON, for each registration.
    repeated: Ints  # The registrations of the people who have several.
    histories: Ints
    updates: Records  # UPDATE. Each history is in order of time.
    labs: Floats
    profiles: Floats
    donors: Floats  # In order of time.
    donor_keys: NDArray[np.uint64]
    offer_keys: NDArray[np.uint64]  # For each kind of offer.
    sites: Records  # SITE, for each centre.
    lookups: Floats  # The words that the routines look up by centre or by exception, and the keys of words.
    travel: Floats  # For each origin and centre, the first three of the CENTER columns.
    obligations: Records  # OBLIGATION, as recorded.
    pool: Records  # RELISTED


# A graft that fails within the time `below` uses rows `first` to `stop` of the re-listing curve.
STRATUM = record(urgent="?", below="f8", first="i8", stop="i8")


class Behaviour(NamedTuple):
    """The tables and figures of the fitted models. Durations are in milliseconds."""

    rescue_hazards: Floats  # For each stratum and number of refusals, or NaN where none is tabulated.
    strata: Records  # STRATUM, ascending.
    # Each row is a cumulative probability, and the share of the time to failure left.
    relisting_curve: Floats
    refusals_per_center: int  # At most so many refusals by one centre's candidates count towards rescue.
    filtered_choice: float  # The probability of choosing a member of a centre offer whose profile refuses.
    failure_horizon: float
    pool_age_gap: float
    pool_time_gap: float
    early_relisting: float
    pool_neighbours: int


class ProcessOptions(NamedTuple):
    """The period to simulate, and which parts of the process are switched on."""

    start: float
    end: float
    fitted_acceptance: bool = True  # Otherwise the first candidate whose profile allows it accepts.
    rescue: bool = True
    staged_rescue: bool = False
    splits: bool = True
    relisting: bool = True
    force: bool = True  # A graft that nobody accepts goes to the candidate who was likeliest to.
    recorded_exceptions: bool = False  # Exceptions take their recorded values, not those of the policy.
    recorded_earlier_grants: bool = True  # A grant from before the start begins at its recorded value.
    log_offers: bool = False


# The answers to an offer. The journal always has one of the first three for each graft.
(
    ACCEPTED, FORCED, DISCARDED, DECLINED, CENTER_DECLINED, FILTERED, SPLIT_DECLINED, WITHHELD, NOMINATED,
    CANCELLED, SHOWN,
) = range(11)  # fmt: skip
# A row of the journal. `phase` is 0 in standard allocation, 1 in rescue and 2 in competitive rescue.
EVENT = record(
    donor="i8", graft="i8", center="i8", remainder="?", rescue="?", split="?", phase="i1", listed="i8",
    offer="i8", kind="i8", answer="i8", registration="i8", state="i8", failure="f8", relisting="f8",
    p_center="f8", p_candidate="f8", survival="f8",
)  # fmt: skip
# A registration in one run.
COURSE = record(
    key="u8",
    history="i8",  # The recorded registration whose updates it follows.
    previous="i8",  # The registration whose transplant led to it, or −1 if it is recorded.
    first="i8",  # Its states are the rows from `first` to `stop`, and the last of them is GONE.
    stop="i8",
    remainder_donor="i8",  # The last donor for whose split liver it stood below the recipient.
    cut="f8",  # It ends by this time, when the person is transplanted or dies under another registration.
)


class Outcome(NamedTuple):
    """The result of one run. The last three fields are views, which the next run overwrites."""

    journal: Records  # EVENT
    reports: Floats  # A row for each event.
    obligations: Records  # OBLIGATION
    rule_lists: Ints  # For each counted rule, the match lists that it touched. Only the first run has them.
    rule_transplants: Ints  # For each centre and counted rule, the transplants that went through it.
    courses: Records  # COURSE, for each registration.
    registrations: Floats
    states: Floats


class MissingValueError(Exception):
    """A routine had no answer. `calls.locate_missing_value` says which routine, and for whom."""


class NoRoomError(Exception):
    """A table is full. The caller tries again with larger tables."""
