"""Everything that a simulation reads and writes, allocated in advance."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from elas_engine import interface as i
from elas_engine.columns import CENTER, DAY, ENTRY, OFFER
from elas_engine.interface import Floats, Ints, Places, Records, record
from elas_engine.machine import Machine

NOW = record(
    run="u8", time="f8", states="i8", recorded_states="i8", registrations="i8", arrived="i8", waiting="i8",
    obligations="i8", open="i8", events="i8", donor="i8", graft_key="u8",
    listed="i8", settled="i8", runs="i8", place="i8", offers="i8", refusals="i8",
    p_center="f8", p_candidate="f8", next_cut="f8",
)  # fmt: skip
HELD = record(rule="i8", granted="i8", equivalent="f8", bonus="f8", next_rise="f8", delayed="?", by_rule="?")
WAITING = record(state="i4", class_key="u4", party="u4")
# Unsorted entries up to `stop` that tie on every key before `key`.
RUN = record(stop="i8", key="i8", evaluated="?")
# What a centre, and the centre offers of the group with its number, have come to for this graft.
CENTER_STATE = record(asked="?", willing="?", refusals="i8", offers_made="i8", first="i8", answers_at="f8")
# The transplants that count for a tally, in order of time. Those from `oldest` to `stop` still do.
TALLIED, TALLY_SPAN = record(time="f8", group="i8", value="f8"), record(oldest="i8", stop="i8")
CLASS = record(class_key="f8", number="i8")
POOL_FIELDS = ("age", "relisted_after", "stay", "country")

# Placements are remembered for this many classes. Any more are worked out afresh: slower, but the same.
CANDIDATE_CLASSES, OFFER_CLASSES, PLACEMENTS = 4096, 2048, 8192
UNKNOWN, UNLISTED, BY_PAIR = 0, PLACEMENTS + 1, PLACEMENTS + 2  # in place of a placement's number
NOT_ACTIVE = CANDIDATE_CLASSES + 1  # the class of those whom no list has
HALF = NOT_ACTIVE + 1


class World(NamedTuple):
    machine: Machine
    program: i.Program
    cohort: i.Cohort
    behaviour: i.Behaviour
    options: i.Options
    parameters: i.Parameters
    now: Records  # NOW, one row: how full each table is, and where the present graft has got to
    courses: Records  # COURSE
    held: Records  # HELD: the SE or NSE, and the PED, while a timeline is laid out
    clock_starts: Ints
    waiting: Records  # WAITING
    due: Floats  # when the state of each of those ends
    slots: Ints  # by registration, its row of those two
    obligations: Records  # OBLIGATION
    open: Ints  # rows of `obligations`
    owed_since: Floats  # by party, for the present graft
    owed_half: Places  # likewise: where its candidates' classes start in a row of `remembered`
    candidate_classes: Records  # CLASS
    offer_classes: Records  # CLASS
    placement_classes: Records  # CLASS
    placements: Floats  # by their number; NaN if not known
    # Those numbers, by class of offer and of candidate: in one half if the candidate is owed, else the other.
    # That again for each class of pair.
    remembered: NDArray[np.uint16]
    chosen: Places  # rows of `waiting` or `entries`, picked out for one step
    entries: Floats  # the match list
    aside: Floats  # a centre offer's members
    runs: Records  # RUN: a stack
    center_states: Records  # CENTER_STATE
    tallied: Records  # TALLIED, a row for each tally
    tally_spans: Records  # TALLY_SPAN
    tally_values: Floats  # for each tally, the values that count: by group, and in each ascending
    tally_starts: Ints  # where each group starts among those
    # A column for each recorded re-listing: where it lies on the three axes, then its POOL_FIELDS.
    pool_points: Floats
    pool_axes: Floats  # which turn Mahalanobis distance into plain distance
    pool_work: Floats
    journal: Records  # EVENT
    reports: Floats
    probe: Floats  # one row


def build_world(
    program: i.Program,
    cohort: i.Cohort,
    behaviour: i.Behaviour,
    options: i.Options,
    parameters: i.Parameters,
    room: int,
) -> World:
    """`room` scales the tables whose size cannot be known. Windows counts even the unused part."""
    recorded, donors, sites = len(cohort.registrations), len(cohort.donors), len(cohort.sites)
    registrations = recorded + 2 * donors  # each graft can lead to one re-listing
    states = room * (len(cohort.updates) + 8 * registrations) + 100
    shown = int(cohort.donors[:, OFFER.shown].sum()) * min(registrations, 1000)
    events = room * (2 * donors * (50 if options.log_offers else 1) + 2 * registrations + shown) + 100
    tallies, groups = len(program.tallies), len(cohort.lookups) + 2
    obligations = len(cohort.obligations) + 4 * donors + 1
    parties = 1 + max([0, *cohort.sites.party, *cohort.obligations.creditor])
    parameters = i.Parameters(*(table.copy() for table in parameters))  # later ones are written over these
    machine = Machine(
        program.routines,
        tables=np.zeros((len(i.TABLES), 2), np.uint64),
        fault=np.zeros(2, np.int64),
        states=np.empty((states, program.state_width)),
        registrations=_extended(cohort.registrations, registrations),
        labs=np.ascontiguousarray(cohort.labs),
        profiles=np.ascontiguousarray(cohort.profiles),
        centers=np.zeros((sites, len(CENTER))),
        lookups=np.ascontiguousarray(cohort.lookups),
        offer=np.zeros((1, program.offer_width)),
        parameters=parameters.values,
        tallies=np.zeros((groups, tallies)),
    )
    for place, table in zip(machine.tables, (getattr(machine, name) for name in i.TABLES), strict=True):
        place[:] = table.ctypes.data, table.shape[1]
    courses = _records(i.COURSE, registrations)
    courses.key[:recorded] = cohort.registration_keys
    courses.history[:recorded] = np.arange(recorded)
    courses.previous = -1
    points, axes = _pool_space(cohort.pool)
    return World(
        machine, program, cohort, behaviour, options, parameters,
        now=_records(NOW, 1),
        courses=courses,
        held=_records(HELD, 2),
        clock_starts=np.empty((states, len(program.clocks)), np.int64),
        waiting=_records(WAITING, registrations),
        due=np.empty(registrations),
        slots=np.zeros(registrations, np.int64),
        obligations=_records(i.OBLIGATION, obligations),
        open=np.zeros(obligations, np.int64),
        owed_since=np.zeros(parties),
        owed_half=np.zeros(parties, np.uint32),
        candidate_classes=_records(CLASS, 2 * CANDIDATE_CLASSES + 1),
        offer_classes=_records(CLASS, 2 * OFFER_CLASSES + 1),
        placement_classes=_records(CLASS, 2 * PLACEMENTS + 1),
        placements=np.where(np.arange(BY_PAIR + 1) == UNLISTED, 0, np.nan),
        remembered=np.zeros((OFFER_CLASSES + 1, 2 * HALF * (1 + program.pair_classes)), np.uint16),
        chosen=np.zeros(registrations + 1, np.uint32),
        entries=np.empty((registrations + 1, len(ENTRY))),
        aside=np.empty((registrations + 1, len(ENTRY))),
        runs=_records(RUN, 2 * (registrations + len(program.routines))),
        center_states=_records(CENTER_STATE, sites),
        tallied=_records(TALLIED, (tallies, 2 * donors + 1)),
        tally_spans=_records(TALLY_SPAN, tallies),
        tally_values=np.empty((tallies, 2 * donors + 1)),
        tally_starts=np.zeros((tallies, groups + 1), np.int64),
        pool_points=np.vstack([points.T, *(cohort.pool[name] for name in POOL_FIELDS)]).copy(),
        pool_axes=axes,
        pool_work=np.empty((2, len(cohort.pool))),
        journal=_records(i.EVENT, events),
        reports=np.empty((events, program.report_width)),
        probe=np.zeros((1, program.probe_width)),
    )  # fmt: skip


def _records(dtype: np.dtype[Any], count: int | tuple[int, int]) -> Records:
    return np.zeros(count, dtype).view(np.recarray)


def _extended(table: Floats, rows: int) -> Floats:
    extended = np.empty((rows, table.shape[1]))
    extended[: len(table)] = table
    return extended


def _pool_space(pool: Records) -> tuple[Floats, Floats]:
    points = np.column_stack(
        [pool.age / DAY, *np.log(np.ceil(np.array([pool.relisted_after, pool.stay]) / DAY + 2))]
    )
    if len(pool) < 2:
        return points, np.eye(3)
    variances, directions = np.linalg.eigh(np.cov(points.T))
    axes = np.ascontiguousarray(directions / np.sqrt(np.where(variances > 1e-9, variances, np.inf)))
    return points @ axes, axes
