"""The outcome of one run as tables, from which all measures follow.

To add a column, work it out in the table's method and put its name at the END of the table's list below.
Users' scripts may read columns by position, so a column is never moved and none is put between two others.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from attrs import define, field

from elas_engine import interface
from elas_engine.columns import CENTER, DAY, ENTRY, HOUR, INACTIVE, OFFER, REGISTRATION, STATE
from elas_engine.interface import Floats, Ints, Outcome, Records
from elas_engine.offers import INDIVIDUAL
from elasdsl.compiler.program import Program
from elasdsl.language import types as t
from elasdsl.language.resolve.geography import NONE
from elasdsl.registry.histories import among
from elasdsl.registry.window import Mask, dates
from elasdsl.simulation.people import People
from elasdsl.simulation.prepare import Cohort
from elasdsl.simulation.stays import Stays
from elasdsl.simulation.table_columns import Columns, flags, words

# These are the columns of each table, in order. Before them, every table has `run`.
# fmt: off
TRANSPLANT_COLUMNS = (
    "donor_id", "registration_id", "mechanism", "graft", "candidate_country", "donor_country", "lab_meld",
    "date", "geography", "offer", "offered_to", "forced", "split", "candidate_center", "tier", "layer",
    "match_meld", "waiting_days", "travel_hours", "person_id", "sex", "age", "blood_group", "weight",
    "height", "retransplant", "disease", "status", "urgent", "national_meld", "exception", "exception_kind",
    "days_listed", "allocating_center", "remainder", "donor_age", "donor_blood_group", "dcd", "failure_date",
    "relisting_date", "unos_meld", "dialysis", "kidney", "listing_age", "listing_meld", "listing_dialysis",
    "recorded_urgent", "recorded_exception", "recorded_exception_kind", "travel_km", "flown", "survival_1y",
    "phase", "decided_by", "sodium",
)
CANDIDATE_COLUMNS = (
    "registration_id", "country", "outcome", "active", "simulated", "removal_reason", "listing_date",
    "exit_date", "days_at_risk", "person_id", "center", "sex", "age", "blood_group", "weight", "height",
    "retransplant", "disease", "status", "urgent", "lab_meld", "national_meld", "exception", "exception_kind",
    "unos_meld", "dialysis", "kidney", "listing_age", "listing_meld", "listing_dialysis", "recorded_urgent",
    "recorded_exception", "recorded_exception_kind", "sodium",
)
DISCARD_COLUMNS = (
    "donor_id", "graft", "donor_country", "date", "allocating_center", "remainder", "donor_age",
    "donor_blood_group", "dcd", "listed", "offers",
)
OBLIGATION_COLUMNS = (
    "debtor", "creditor", "blood_group", "start_date", "insert_date", "end_date", "outcome",
)
OFFER_COLUMNS = (
    "donor_id", "date", "remainder", "offer", "offered_to", "registration_id", "answer", "rescue", "tier",
    "layer", "match_meld", "waiting_days", "p_center", "p_candidate", "phase",
)
LIST_COLUMNS = (
    "donor_id", "date", "remainder", "offer", "offered_to", "registration_id", "tier", "layer", "match_meld",
    "waiting_days",
)
SNAPSHOT_COLUMNS = (
    "date", "registration_id", "person_id", "country", "center", "sex", "age", "blood_group", "weight",
    "height", "retransplant", "disease", "status", "urgent", "lab_meld", "national_meld", "exception",
    "exception_kind", "unos_meld", "dialysis", "kidney", "listing_age", "listing_meld", "listing_dialysis",
    "recorded_urgent", "recorded_exception", "recorded_exception_kind", "sodium",
)
# fmt: on

# In each of these, a row gets the first word whose condition holds, and otherwise the last word.
OUTCOMES = ("waiting", "transplanted", "died", "removed")
MECHANISMS = ("urgent", "rescue", "obligation", "score")
DECIDERS = ("force", "rescue", "center", "rank")
GEOGRAPHIES = ("international", "local", "regional", "national")

# These words are in the order of the engine's codes.
PHASES = ("standard", "extended", "competitive")
OBLIGATION_OUTCOMES = ("open", "redeemed", "linked", "expired")
ANSWERS = (
    "accepted",
    "forced",
    "discarded",
    "declined",
    "center_declined",
    "filtered",
    "split_declined",
    "withheld",
    "nominated",
    "cancelled",
)

# A registration ends for this reason when the person is transplanted, or dies, under another one.
OTHER_REGISTRATION = "Other registration"


@define
class Tables:
    """The tables of one run. Each is made when it is asked for, which must be before the next run."""

    program: Program
    cohort: Cohort
    _outcome: Outcome
    number: int  # Runs count from 1.
    _is_latest: Callable[[], bool]
    _people: People = field(init=False)
    _stays: Stays | None = field(default=None, init=False)

    def __attrs_post_init__(self) -> None:
        self._people = People(self.program, self.cohort, self._outcome)

    @property
    def outcome(self) -> Outcome:
        """The engine's arrays, as this run left them."""
        if not self._is_latest():
            raise RuntimeError("a later run has overwritten this one")
        return self._outcome

    def transplants(self) -> pd.DataFrame:
        """Return a row for each transplant, with the recipient as they were at that moment."""
        return _as_frame(self._transplant_columns())

    def candidates(self) -> pd.DataFrame:
        """Return a row for each registration, as it was when it left the list or the simulation ended."""
        return _as_frame(self._candidate_columns())

    def discards(self) -> pd.DataFrame:
        """Return a row for each graft that was not transplanted."""
        return _as_frame(self._discard_columns())

    def obligations(self) -> pd.DataFrame:
        """Return a row for each obligation, whether it is still open or has ended."""
        return _as_frame(self._obligation_columns())

    def offers(self) -> pd.DataFrame:
        """Return a row for each offer that was reached. A declined centre offer shows its best member."""
        events, reported = self._events(
            ~np.isin(self.outcome.journal.answer, (interface.DISCARDED, interface.SHOWN))
        )
        columns = {
            **self._offer_columns(events),
            **reported,
            "answer": words(events.answer, ANSWERS),
            "rescue": flags(events.rescue),
            "p_center": np.round(events.p_center, 6),
            "p_candidate": np.round(events.p_candidate, 6),
            "phase": words(events.phase, PHASES),
        }
        return _as_frame(self._in_order(OFFER_COLUMNS, columns))

    def lists(self) -> pd.DataFrame:
        """Return the logged match lists as they stood before the first offer, with every offer's members."""
        events, reported = self._events(self.outcome.journal.answer == interface.SHOWN)
        return _as_frame(self._in_order(LIST_COLUMNS, self._offer_columns(events) | reported))

    def snapshot(self, time: float) -> pd.DataFrame:
        """Return a row for each candidate who is on the list at this time, active or not."""
        stays = self.stays()
        on_list = (stays.listed <= time) & (stays.left > time)
        states = self.states_of(self.outcome.courses.take(stays.registration[on_list]), time)
        columns = {"date": dates(np.full(len(states), time)), **self.describe(states, time)}
        return _as_frame(self._in_order(SNAPSHOT_COLUMNS, columns))

    def columns_of(self, table: str) -> Columns:
        """Return the transplants, candidates, discards or obligations as plain columns.

        Every run needs these four, and to put them in frames and take them out again would slow it down.
        """
        makers = {
            "transplants": self._transplant_columns,
            "candidates": self._candidate_columns,
            "discards": self._discard_columns,
            "obligations": self._obligation_columns,
        }
        return makers[table]()

    def stays(self) -> Stays:
        """Return each registration's stay on the list, in the order of the table of candidates."""
        if self._stays is None:
            self._stays = self._find_stays()
        return self._stays

    def states_of(self, courses: Records, time: Floats | float) -> Ints:
        """Return the state that holds at this time in each course. All timelines are bisected at once."""
        states, low, high = self.outcome.states, courses.first, courses.stop - 1
        while (high - low > 1).any():
            middle = (low + high) // 2
            begun = states[middle, STATE.time] <= time
            low, high = np.where(begun, middle, low), np.where(begun, high, middle)
        return np.asarray(low)

    def describe(self, states: Ints, time: Floats | float) -> Columns:
        """Return the columns that tell who a candidate is, and how they stand in each of these states."""
        return self._people.describe(states, time)

    def reported(self, reports: Floats) -> Columns:
        """Return the engine's reports as columns. A duration is in days, or in hours if its name says so."""
        columns = {}
        for number, (name, term) in enumerate(self.program.reported.items(), len(ENTRY)):
            values = reports[:, number]
            if isinstance(term.type, t.Enumeration):
                columns[name] = self._people.words(term.type, values)
            elif term.type != t.DURATION:
                columns[name] = np.round(values, 6)
            elif name.endswith("hours"):
                columns[name] = np.round(values / HOUR, 2)
            else:
                columns[name] = np.round(values / DAY, 6)
        return columns

    def _transplant_columns(self) -> Columns:
        events, reported = self._events(self.outcome.journal.answer <= interface.FORCED)
        time = self._times(events)
        recipient = self.describe(events.state, time)
        centers = self.outcome.registrations[events.registration, REGISTRATION.center].astype(int)
        listed = self.outcome.registrations[events.registration, REGISTRATION.listed]
        origins = self.cohort.arrays.donors[events.donor, OFFER.origin].astype(int)
        journeys = self.cohort.arrays.travel[origins, centers]
        mechanism = _first_true(recipient["urgent"] == 1, events.rescue, reported["obligation"] == 1)
        forced = events.answer == interface.FORCED
        decider = _first_true(forced, events.rescue, events.kind != INDIVIDUAL)
        columns = {
            **self._donor_columns(events),
            **recipient,
            **reported,
            "mechanism": words(mechanism, MECHANISMS),
            "candidate_country": recipient["country"],
            "candidate_center": recipient["center"],
            "geography": self._geography(events.center, centers),
            "offer": events.offer,
            "offered_to": self._people.words(t.OFFER_KIND, events.kind),
            "forced": flags(forced),
            "split": flags(events.split),
            "days_listed": np.round((time - listed) / DAY, 2),
            "failure_date": dates(events.failure),
            "relisting_date": dates(events.relisting),
            "travel_km": np.round(journeys[:, CENTER.distance] / t.UNITS["km"].size),
            "flown": flags(journeys[:, CENTER.by_plane] == 1),
            "survival_1y": np.round(events.survival, 6),
            "phase": words(events.phase, PHASES),
            "decided_by": words(decider, DECIDERS),
        }
        return self._in_order(TRANSPLANT_COLUMNS, columns)

    def _candidate_columns(self) -> Columns:
        inputs, stays = self.cohort.inputs, self.stays()
        courses = self.outcome.courses.take(stays.registration)
        exits = inputs.selection.exits

        waiting = np.isinf(stays.left)
        transplanted = self._transplant_rows()[stays.registration] >= 0
        ended_by_other = courses.cut == stays.left
        died = among(exits["urgency"], ["D"])[courses.history] & ~ended_by_other
        outcomes = _first_true(waiting, transplanted, died)

        recorded = pd.Categorical(exits["removal_reason"])
        reasons = list(dict.fromkeys([*recorded.categories, OTHER_REGISTRATION]))
        reason = np.where(ended_by_other, reasons.index(OTHER_REGISTRATION), recorded.codes[courses.history])
        removed = outcomes == OUTCOMES.index("removed")

        listed, until = stays.listed, stays.until
        columns = {
            **self.describe(stays.last_state, until),
            "outcome": words(outcomes, OUTCOMES),
            "active": flags(waiting & (self.outcome.states[stays.last_state, STATE.status] != INACTIVE)),
            "simulated": flags(courses.previous >= 0),
            "removal_reason": words(np.where(removed, reason, -1), reasons),
            "listing_date": dates(listed),
            "exit_date": dates(stays.left),
            "days_at_risk": np.round((until - np.maximum(listed, inputs.window.start)) / DAY, 2),
        }
        return self._in_order(CANDIDATE_COLUMNS, columns)

    def _discard_columns(self) -> Columns:
        events = self.outcome.journal.compress(self.outcome.journal.answer == interface.DISCARDED)
        columns = {**self._donor_columns(events), "listed": events.listed, "offers": events.offer}
        return self._in_order(DISCARD_COLUMNS, columns)

    def _obligation_columns(self) -> Columns:
        obligations = self.outcome.obligations
        columns = {
            "debtor": self._people.words(t.PARTY, obligations.debtor),
            "creditor": self._people.words(t.PARTY, obligations.creditor),
            "blood_group": self._people.words(t.BLOOD_GROUP, obligations.blood_group),
            "start_date": dates(obligations.start),
            "insert_date": dates(obligations.made),
            "end_date": dates(obligations.ended),
            "outcome": words(obligations.end, OBLIGATION_OUTCOMES),
        }
        return self._in_order(OBLIGATION_COLUMNS, columns)

    def _find_stays(self) -> Stays:
        outcome, registrations = self.outcome, self._taking_part()
        courses = outcome.courses.take(registrations)
        # A timeline's final state marks the exit, so the one before it is the last on the list.
        left, last_state = outcome.states[courses.stop - 1, STATE.time], courses.stop - 2

        rows = self._transplant_rows()[registrations]
        transplanted = rows >= 0
        events = outcome.journal.take(rows[transplanted])
        left[transplanted] = self._times(events)
        last_state[transplanted] = events.state

        # A stay is cut short when the person is transplanted, or dies, under another registration.
        cut = courses.cut < left
        left[cut] = courses.cut[cut]
        last_state[cut] = self.states_of(courses[cut], courses.cut[cut])
        return Stays(self._people, registrations, last_state, left)

    def _taking_part(self) -> Ints:
        """Return the recorded registrations that take part, and then the simulated re-listings."""
        outcome, recorded = self.outcome, self.cohort.inputs.selection.taking_part
        rows = np.concatenate([np.flatnonzero(recorded), np.arange(len(recorded), len(outcome.courses))])
        # A registration never begins if the person has died by then, or has been transplanted.
        begins = outcome.courses.cut[rows] >= outcome.registrations[rows, REGISTRATION.listed]
        return np.asarray(rows[begins])

    def _transplant_rows(self) -> Ints:
        """Return each registration's transplant as a row of the journal, or −1 if it has none."""
        journal = self.outcome.journal
        transplants = np.flatnonzero(journal.answer <= interface.FORCED)
        rows = np.full(len(self.outcome.courses), -1)
        rows[journal.registration[transplants]] = transplants
        return rows

    def _events(self, wanted: Mask) -> tuple[Records, Columns]:
        """Return the wanted rows of the journal, and what the engine reported of their pairs."""
        # For records, `compress` is far quicker than an index.
        return self.outcome.journal.compress(wanted), self.reported(self.outcome.reports[wanted])

    def _times(self, events: Records) -> Floats:
        return np.asarray(self.cohort.arrays.donors[events.donor, OFFER.time])

    def _donor_columns(self, events: Records) -> Columns:
        return {
            **{name: values.take(events.donor) for name, values in self._people.recorded.donors.items()},
            "graft": self._people.words(t.GRAFT, events.graft),
            "allocating_center": self._people.words(t.CENTER, events.center),
            "remainder": flags(events.remainder),
        }

    def _offer_columns(self, events: Records) -> Columns:
        return {
            **self._donor_columns(events),
            "offer": events.offer,
            "offered_to": self._people.words(t.OFFER_KIND, events.kind),
            "registration_id": self._people.ids.take(events.registration),
        }

    def _geography(self, allocating: Ints, receiving: Ints) -> Any:
        """Return one of GEOGRAPHIES for each pair of centres."""
        country = self.cohort.arrays.sites.country
        region = np.array([center.region for center in self.cohort.inputs.centers])
        abroad = country[receiving] != country[allocating]
        same_region = ((region == region[:, None]) & (region != NONE))[allocating, receiving]
        return words(_first_true(abroad, receiving == allocating, same_region), GEOGRAPHIES)

    def _in_order(self, names: Sequence[str], columns: Columns) -> Columns:
        """Return the run's number and then the named columns, in that order."""
        run = np.full(len(columns[names[0]]), self.number)
        return {"run": run} | {name: columns[name] for name in names}


def _as_frame(columns: Columns) -> pd.DataFrame:
    return pd.DataFrame(columns, copy=False)


def _first_true(*conditions: Mask) -> Ints:
    """Return for each row the position of the first condition that holds, or their number if none does."""
    return np.select(conditions, range(len(conditions)), len(conditions))
