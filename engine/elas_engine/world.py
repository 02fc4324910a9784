"""Everything that a simulation reads and writes, allocated in advance.

The comment beside a field of type `Records` names its dtype.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from elas_engine.columns import CENTER, DAY, ENTRY, OFFER
from elas_engine.interface import (
    COURSE,
    EVENT,
    OBLIGATION,
    TABLES,
    Addresses,
    Behaviour,
    CohortArrays,
    Floats,
    Indices,
    Ints,
    ParameterArrays,
    PolicyCode,
    ProcessOptions,
    Records,
    record,
)

NOBODY = -1  # This stands in for a position on a match list, a registration, a state or a centre.

# How far the run has got.
NOW = record(
    run_key="u8",  # Every random draw depends on this. It is 0 while recorded histories are shown.
    time="f8",
    next_cut="f8",  # No waiting registration is cut short before this time.
    # How many rows of each table are in use.
    state_count="i8",
    recorded_state_count="i8",
    registration_count="i8",
    arrival_count="i8",
    waiting_count="i8",
    obligation_count="i8",
    open_obligation_count="i8",
    event_count="i8",
    counts_lists="?",  # Whether this run counts the match lists that a reform's rules touch.
    # The graft on offer, and its match list.
    donor="i8",
    graft_key="u8",
    list_length="i8",
    sorted_count="i8",  # So many entries at the top are in their final order.
    stack_height="i8",
    position="i8",  # The offers have passed every entry above this one.
    offers="i8",
    refusals="i8",  # The refusals that count towards rescue.
    p_center="f8",
    p_candidate="f8",
)
# An exception that a candidate holds. `rule` is in force: it is the one `granted`, or a successor of that.
# It is `by_rule` if a `grant` of the policy began it, and `recorded` while the registry has it. Both
# can hold.
HELD = record(
    rule="i8", granted="i8", equivalent="f8", bonus="f8", next_rise="f8",
    delayed="?", by_rule="?", recorded="?",
)  # fmt: skip
WAITING = record(state="i4", class_number="u4", party="u4")
# A segment of the match list that is still unsorted. It ends at `stop`, and ties on every key before `key`.
SEGMENT = record(stop="i8", key="i8", evaluated="?")
# What has passed between one centre and the graft on offer.
CENTER_STATE = record(
    asked="?",
    willing="?",
    refusals="i8",
    offers_refused="i8",  # A bit for each kind of centre offer refused by the group of this number.
    first_entry="i8",  # In staged rescue, the head of the chain of the centre's entries.
    answers_at="f8",
)
# A transplant that counts for a tally, and the range of such transplants that are still recent enough.
TALLIED = record(time="f8", group="i8", value="f8")
TALLY_SPAN = record(oldest="i8", stop="i8")
# A slot of a hash table that numbers classes. See `arrays.class_number`.
CLASS = record(class_key="f8", number="i8")

# The placement cache has room for so many classes and different placements. Any more are computed each time.
CANDIDATE_CLASSES, OFFER_CLASSES, PLACEMENTS = 4096, 2048, 8192
NO_CLASS = 0
INACTIVE_CLASS = CANDIDATE_CLASSES + 1  # No match list has a candidate of this class.
CACHE_BLOCK = INACTIVE_CLASS + 1  # A block of the cache has one cell for each class of candidate.
# A cell of the cache holds the number of a placement, or one of these.
NOT_CACHED, UNLISTED, DEPENDS_ON_PAIR = 0, PLACEMENTS + 1, PLACEMENTS + 2


class SharedTables(NamedTuple):
    """The tables that the routines of a policy read, which `interface.TABLES` names."""

    directory: Addresses  # The address and the width of each of the other fields.
    states: Floats
    registrations: Floats
    labs: Floats
    profiles: Floats
    centers: Floats
    lookups: Floats
    offer: Floats  # One row.
    parameters: Floats  # One row.
    tallies: Floats  # A row for each group, and a column for each tally.


class World(NamedTuple):
    """The inputs and the working memory of the engine, for one compiled policy and one cohort."""

    code: PolicyCode
    cohort: CohortArrays
    behaviour: Behaviour
    options: ProcessOptions
    parameters: ParameterArrays
    shared: SharedTables
    now: Records  # NOW, one row.
    missing_value: Ints  # The routine that last had no answer, and the state that it was asked about.

    # The timelines.
    courses: Records  # COURSE
    held_exceptions: Records  # HELD. While a timeline is laid out, row 0 is the SE or NSE, and row 1 the PED.
    held_before_grants: Records  # HELD. A copy of those, from which the grants can be tested again.
    clock_starts: Ints  # For each state and clock, the state from which the clock counts.
    look_back_rows: Ints  # For each look-back, a state. `look_backs.py` says which.

    # The waiting list.
    waiting: Records  # WAITING
    state_ends: Floats  # For each row of `waiting`, when its state ends.
    waiting_rows: Ints  # For each registration, its row of `waiting`.

    # The obligations.
    obligations: Records  # OBLIGATION
    open_obligations: Ints  # Rows of `obligations`.
    owed_since: Floats  # For each party, since when it is owed the graft on offer, or infinity.

    # The placement cache, which `placements.py` explains.
    candidate_classes: Records  # CLASS
    offer_classes: Records  # CLASS
    placement_numbers: Records  # CLASS
    placements: Floats  # For each value of a cell of the cache, the placement, or NaN if it gives none.
    placement_cache: NDArray[np.uint16]
    cache_offsets: Indices  # For each party, the offset into a row of the placement cache.

    # The match list and its offers.
    entries: Floats
    offer_members: Floats  # The candidates to whom the present offer is made.
    sort_stack: Records  # SEGMENT
    center_states: Records  # CENTER_STATE
    offers_made: Ints  # For each addressee, a bit for each kind of centre offer that has been made.
    selected_rows: Indices  # Scratch space for `arrays.select_rows`.

    # The tallies. Each of these has a row for each tally.
    tallied: Records  # TALLIED, in order of time.
    tally_spans: Records  # TALLY_SPAN
    tally_values: Floats  # The values that count, sorted by group and then by size.
    tally_starts: Ints  # Where each group starts in `tally_values`.

    # The pool of recorded re-listings. All but the axes have a column for each re-listing.
    pool_axes: Floats  # Along these three axes, Mahalanobis distance is plain distance.
    pool_points: Floats  # A row for each axis.
    pool_traits: Floats  # A row each for age, time from transplant to re-listing, stay and country.
    pool_distances: Floats
    pool_mismatches: Floats

    # The rules that `rule_counts.py` counts.
    rule_entries: Floats  # The candidates on whom they are tried.
    rule_marks: Ints  # For each rule, 1 if it has touched the present match list.
    rule_lists: Ints
    rule_transplants: Ints

    # The output.
    journal: Records  # EVENT
    reports: Floats
    probe: Floats


def build_world(
    code: PolicyCode,
    cohort: CohortArrays,
    behaviour: Behaviour,
    options: ProcessOptions,
    parameters: ParameterArrays,
    room: int,
) -> World:
    """Allocate and return the engine's memory.

    `room` multiplies the size of the tables whose length cannot be known in advance. It should start at 1,
    because Windows counts even the memory that is never used.
    """
    donors, centers, tallies = len(cohort.donors), len(cohort.sites), len(code.tallies)
    grafts = 2 * donors
    registrations = len(cohort.registrations) + grafts  # Each graft can lead to one re-listing.
    states = room * (len(cohort.updates) + 8 * registrations) + 100
    events_per_graft = 50 if options.log_offers else 1
    shown_entries = int(cohort.donors[:, OFFER.shown].sum()) * min(registrations, 1000)
    events = room * (grafts * events_per_graft + 2 * registrations + shown_entries) + 100
    obligations = len(cohort.obligations) + 2 * grafts + 1
    parties = 1 + max([0, *cohort.sites.party, *cohort.obligations.creditor])
    # The world needs its own copy, since later parameters are written over these.
    parameters = ParameterArrays(*(table.copy() for table in parameters))
    shared = _shared_tables(code, cohort, parameters, states, registrations)
    pool = cohort.pool
    pool_points, pool_axes = _pool_space(pool)
    return World(
        code=code,
        cohort=cohort,
        behaviour=behaviour,
        options=options,
        parameters=parameters,
        shared=shared,
        now=_records(NOW, 1),
        missing_value=np.zeros(2, np.int64),
        courses=_courses(cohort, registrations),
        held_exceptions=_records(HELD, 2),
        held_before_grants=_records(HELD, 2),
        clock_starts=np.empty((states, len(code.clocks)), np.int64),
        look_back_rows=np.zeros(len(code.look_backs), np.int64),
        waiting=_records(WAITING, registrations),
        state_ends=np.empty(registrations),
        waiting_rows=np.zeros(registrations, np.int64),
        obligations=_records(OBLIGATION, obligations),
        open_obligations=np.zeros(obligations, np.int64),
        owed_since=np.zeros(parties),
        candidate_classes=_records(CLASS, 2 * CANDIDATE_CLASSES + 1),
        offer_classes=_records(CLASS, 2 * OFFER_CLASSES + 1),
        placement_numbers=_records(CLASS, 2 * PLACEMENTS + 1),
        placements=np.where(np.arange(DEPENDS_ON_PAIR + 1) == UNLISTED, 0, np.nan),
        placement_cache=np.zeros((OFFER_CLASSES + 1, 2 * CACHE_BLOCK * (1 + code.pair_classes)), np.uint16),
        cache_offsets=np.zeros(parties, np.uint32),
        entries=np.empty((registrations + 1, len(ENTRY))),
        offer_members=np.empty((registrations + 1, len(ENTRY))),
        sort_stack=_records(SEGMENT, 2 * (registrations + len(code.routines))),
        center_states=_records(CENTER_STATE, centers),
        offers_made=np.zeros(centers * (1 + code.offer_sets.max()), np.int64),
        selected_rows=np.zeros(registrations + 1, np.uint32),
        tallied=_records(TALLIED, (tallies, grafts + 1)),
        tally_spans=_records(TALLY_SPAN, tallies),
        tally_values=np.empty((tallies, grafts + 1)),
        tally_starts=np.zeros((tallies, len(shared.tallies) + 1), np.int64),
        pool_axes=pool_axes,
        pool_points=np.ascontiguousarray(pool_points.T),
        pool_traits=np.array([pool.age, pool.relisted_after, pool.stay, pool.country], np.float64),
        pool_distances=np.empty(len(pool)),
        pool_mismatches=np.empty(len(pool)),
        rule_entries=np.empty((registrations + 1, len(ENTRY))),
        rule_marks=np.zeros(len(code.counted_rules), np.int64),
        rule_lists=np.zeros(len(code.counted_rules), np.int64),
        rule_transplants=np.zeros((centers, len(code.counted_rules)), np.int64),
        journal=_records(EVENT, events),
        reports=np.empty((events, code.report_width)),
        probe=np.zeros((1, code.probe_width)),
    )


def _shared_tables(
    code: PolicyCode, cohort: CohortArrays, parameters: ParameterArrays, states: int, registrations: int
) -> SharedTables:
    shared = SharedTables(
        directory=np.zeros((len(TABLES), 2), np.uint64),
        states=np.empty((states, code.state_width)),
        registrations=np.empty((registrations, cohort.registrations.shape[1])),
        labs=np.ascontiguousarray(cohort.labs),
        profiles=np.ascontiguousarray(cohort.profiles),
        centers=np.zeros((len(cohort.sites), len(CENTER))),
        lookups=np.ascontiguousarray(cohort.lookups),
        offer=np.zeros((1, code.offer_width)),
        parameters=parameters.values,
        # A tally's group is a word, which has a row of `lookups`, or else yes or no.
        tallies=np.zeros((len(cohort.lookups) + 2, len(code.tallies))),
    )
    shared.registrations[: len(cohort.registrations)] = cohort.registrations
    for number, name in enumerate(TABLES):
        table = getattr(shared, name)
        shared.directory[number] = table.ctypes.data, table.shape[1]
    return shared


def _courses(cohort: CohortArrays, count: int) -> Records:
    courses, recorded = _records(COURSE, count), len(cohort.registrations)
    courses.key[:recorded] = cohort.registration_keys
    courses.history[:recorded] = np.arange(recorded)
    courses.previous = NOBODY
    return courses


def _records(dtype: np.dtype[Any], shape: int | tuple[int, int]) -> Records:
    return np.zeros(shape, dtype).view(np.recarray)


def _pool_space(pool: Records) -> tuple[Floats, Floats]:
    """Return the recorded re-listings as uncorrelated points of variance 1, and the axes used."""
    log_days = np.log(np.ceil(np.array([pool.relisted_after, pool.stay]) / DAY + 2))
    points = np.column_stack([pool.age / DAY, *log_days])
    if len(pool) < 2:
        return points, np.eye(3)
    variances, directions = np.linalg.eigh(np.cov(points.T))
    # A direction in which the pool does not vary is ignored.
    axes = np.ascontiguousarray(directions / np.sqrt(np.where(variances > 1e-9, variances, np.inf)))
    return points @ axes, axes
