"""One run's outcome as tables: flat records, from which all statistics follow."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from attrs import define, field

from elas_engine import columns as c
from elas_engine import interface as i
from elas_engine.columns import DAY, ENTRY, REGISTRATION, STATE
from elas_engine.interface import Floats, Ints, Outcome, Records
from elasdsl.compiler.program import Program
from elasdsl.language import types as t
from elasdsl.language.resolve.geography import NONE
from elasdsl.registry.window import dates
from elasdsl.simulation.people import People
from elasdsl.simulation.prepare import Cohort
from elasdsl.simulation.stays import Stays
from elasdsl.simulation.table_columns import Columns, flags, words

OUTCOMES = ("waiting", "transplanted", "died", "removed")
MECHANISMS = ("urgent", "rescue", "obligation", "score")
PHASES = ("standard", "extended", "competitive")
GEOGRAPHIES = ("international", "local", "regional", "national")
# In the order of the engine's codes.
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
ENDINGS = ("open", "redeemed", "linked", "expired")
# Why a registration ends when the person is transplanted, or dies, under another.
OTHER_REGISTRATION = "Other registration"


@define
class Tables:
    """The outcome of one run. A table is made when it is asked for, which must be before the next run."""

    program: Program
    cohort: Cohort
    _outcome: Outcome
    number: int
    _is_latest: Callable[[], bool]
    _people: People = field(init=False)
    _stays: Stays | None = field(default=None, init=False)

    @property
    def outcome(self) -> Outcome:
        if not self._is_latest():
            raise RuntimeError("a later run has overwritten this one")
        return self._outcome

    def __attrs_post_init__(self) -> None:
        self._people = People(self.program, self.cohort, self._outcome)

    def transplants(self) -> pd.DataFrame:
        events, reported = self._events(self.outcome.journal.answer <= i.FORCED)
        donor, time = self._donor_columns(events), self._times(events)
        person = self.describe(events.state, time)
        urgent, obligation = person["urgent"] == 1, reported.pop("obligation") == 1
        centers = self.cohort.inputs.centers
        to, by = (
            self.outcome.registrations[events.registration, REGISTRATION.center].astype(int),
            events.center,
        )
        country, region = (
            np.array([getattr(center, name) for center in centers]) for name in ("country", "region")
        )
        geography = np.select(
            [country[to] != country[by], to == by, (region[to] == region[by]) & (region[to] != NONE)],
            range(3),
            3,
        )
        listed = self.outcome.registrations[events.registration, REGISTRATION.listed]
        # A script may read columns by position, so those that format 1 began without go last.
        added = {name: person.pop(name) for name in list(person)[list(person).index("unos_meld") :]}
        arrays = self.cohort.arrays
        journeys = arrays.travel[arrays.donors[events.donor, c.OFFER.origin].astype(int), to]
        return self._frame(
            {"donor_id": donor.pop("donor_id"), "registration_id": person.pop("registration_id")},
            {"mechanism": words(np.select([urgent, events.rescue, obligation], range(3), 3), MECHANISMS)},
            {
                "graft": donor.pop("graft"),
                "candidate_country": person.pop("country"),
                "donor_country": donor.pop("donor_country"),
            },
            {
                "lab_meld": person.pop("lab_meld"),
                "date": donor.pop("date"),
                "geography": words(geography, GEOGRAPHIES),
            },
            {
                "offer": events.offer,
                "offered_to": self._words(t.OFFER_KIND, events.kind),
                "forced": flags(events.answer == i.FORCED),
            },
            {"split": flags(events.split), "candidate_center": person.pop("center")},
            reported,
            person,
            {"days_listed": np.round((time - listed) / DAY, 2)},
            donor,
            {"failure_date": dates(events.failure), "relisting_date": dates(events.relisting)},
            added,
            {
                "travel_km": np.round(journeys[:, c.CENTER.distance] / t.UNITS["km"].size),
                "flown": flags(journeys[:, c.CENTER.by_plane] == 1),
            },
            {"survival_1y": np.round(events.survival, 6), "phase": words(events.phase, PHASES)},
        )

    def candidates(self) -> pd.DataFrame:
        """Everyone who took part, as they were when they left the list or the simulation ended."""
        outcome, window, selection = self.outcome, self.cohort.inputs.window, self.cohort.inputs.selection
        stays = self.stays()
        who, states, left = stays.registration, stays.last_state, stays.left
        courses, transplanted = outcome.courses.take(who), self._placements()[who] >= 0
        waiting, exits = np.isinf(left), selection.exits.iloc[courses.history]
        cut = courses.cut == left
        result = np.select([waiting, transplanted, (exits["urgency"] == "D").to_numpy() & ~cut], range(3), 3)
        listed, until = stays.listed, stays.until
        person = self.describe(states, until)
        recorded = exits["removal_reason"].astype("category").cat
        reasons = list(dict.fromkeys([*recorded.categories, OTHER_REGISTRATION]))
        reason = np.where(cut, reasons.index(OTHER_REGISTRATION), recorded.codes)
        return self._frame(
            {"registration_id": person.pop("registration_id"), "country": person.pop("country")},
            {
                "outcome": words(result, OUTCOMES),
                "active": flags(waiting & (outcome.states[states, STATE.status] != c.INACTIVE)),
            },
            {"simulated": flags(courses.previous >= 0)},
            {"removal_reason": words(np.where(result == OUTCOMES.index("removed"), reason, -1), reasons)},
            {"listing_date": dates(listed), "exit_date": dates(left)},
            {"days_at_risk": np.round((until - np.maximum(listed, window.start)) / DAY, 2)},
            person,
        )

    def stays(self) -> Stays:
        self._stays = self._stays or self._find_stays()
        return self._stays

    def _find_stays(self) -> Stays:
        outcome, who = self.outcome, self._taking_part()
        courses, placed = outcome.courses.take(who), self._placements()[who]
        left, last = outcome.states[courses.stop - 1, STATE.time], courses.stop - 2
        events = outcome.journal.take(placed[placed >= 0])
        left[placed >= 0], last[placed >= 0] = self._times(events), events.state
        cut = courses.cut < left
        left[cut], last[cut] = courses.cut[cut], self.states_of(courses[cut], courses.cut[cut])
        return Stays(self._people, who, last, left)

    def discards(self) -> pd.DataFrame:
        events, _ = self._events(self.outcome.journal.answer == i.DISCARDED)
        return self._frame(self._donor_columns(events), {"listed": events.listed, "offers": events.offer})

    def obligations(self) -> pd.DataFrame:
        rows = self.outcome.obligations
        return self._frame(
            {"debtor": self._words(t.PARTY, rows.debtor), "creditor": self._words(t.PARTY, rows.creditor)},
            {"blood_group": self._words(t.BLOOD_GROUP, rows.blood_group)},
            {"start_date": dates(rows.start), "insert_date": dates(rows.made), "end_date": dates(rows.ended)},
            {"outcome": words(rows.end, ENDINGS)},
        )

    def offers(self) -> pd.DataFrame:
        """Each list as far as it was gone through. A declined centre offer shows its best member."""
        events, reported = self._events(~np.isin(self.outcome.journal.answer, (i.DISCARDED, i.SHOWN)))
        donor = self._donor_columns(events)
        return self._frame(
            {name: donor[name] for name in ("donor_id", "date", "remainder")},
            {"offer": events.offer, "offered_to": self._words(t.OFFER_KIND, events.kind)},
            {
                "registration_id": self._people.ids.take(events.registration),
                "answer": words(events.answer, ANSWERS),
            },
            {"rescue": flags(events.rescue)},
            {name: reported[name] for name in ("tier", "layer", "match_meld", "waiting_days")},
            {name: np.round(events[name], 6) for name in ("p_center", "p_candidate")},
            {"phase": words(events.phase, PHASES)},
        )

    def lists(self) -> pd.DataFrame:
        """Whole match lists, as they stood before the first offer. A centre offer shows all its members."""
        events, reported = self._events(self.outcome.journal.answer == i.SHOWN)
        donor = self._donor_columns(events)
        return self._frame(
            {name: donor[name] for name in ("donor_id", "date", "remainder")},
            {"offer": events.offer, "offered_to": self._words(t.OFFER_KIND, events.kind)},
            {"registration_id": self._people.ids.take(events.registration)},
            {name: reported[name] for name in ("tier", "layer", "match_meld", "waiting_days")},
        )

    def states_at(self, time: float) -> Ints:
        """The state of each candidate who is on the list at this time, active or not."""
        stays = self.stays()
        there = (stays.listed <= time) & (stays.left > time)
        return self.states_of(self.outcome.courses.take(stays.registration[there]), time)

    def states_of(self, courses: Records, time: Floats | float) -> Ints:
        states, low, high = self.outcome.states, courses.first, courses.stop - 1
        while (high - low > 1).any():  # a bisection of all their timelines at once
            middle = (low + high) // 2
            begun = states[middle, STATE.time] <= time
            low, high = np.where(begun, middle, low), np.where(begun, high, middle)
        return np.asarray(low)

    def snapshot(self, time: float) -> pd.DataFrame:
        states = self.states_at(time)
        return self._frame({"date": dates(np.full(len(states), time))}, self.describe(states, time))

    def describe(self, states: Ints, time: Floats | float) -> Columns:
        """The columns that tell who a candidate is, and how they stand in each of these states."""
        return self._people.describe(states, time)

    def reported(self, reports: Floats) -> Columns:
        """The engine's reports as columns. A duration is in days, or in hours if its name says so."""
        columns = {}
        for number, (name, term) in enumerate(self.program.reported.items(), len(ENTRY)):
            values = reports[:, number]
            if isinstance(term.type, t.Enumeration):
                columns[name] = self._words(term.type, values)
            else:
                unit = 1 if term.type != t.DURATION else c.HOUR if name.endswith("hours") else DAY
                columns[name] = np.round(values / unit, 2 if name.endswith("hours") else 6)
        return columns

    def _events(self, mask: Any) -> tuple[Records, Columns]:
        reports = self.outcome.reports[mask]
        events = self.outcome.journal.compress(mask)  # for records, far quicker than an index
        return events, self.reported(np.where((events.answer == i.DISCARDED)[:, None], np.nan, reports))

    def _donor_columns(self, events: Records) -> Columns:
        donors = self.cohort.donors

        def column(name: str) -> Any:
            return donors[name].values.take(events.donor)

        return {
            "donor_id": column("id_donor"),
            "graft": self._words(t.GRAFT, events.graft),
            "donor_country": column("donor_country"),
            "date": column("d_date"),
            "allocating_center": self._words(t.CENTER, events.center),
            "remainder": flags(events.remainder),
            "donor_age": column("donor_age"),
            "donor_blood_group": column("d_bloodgroup"),
            "dcd": flags(column("graft_dcd")),
        }

    def _times(self, events: Records) -> Floats:
        return np.asarray(self.cohort.arrays.donors[events.donor, c.OFFER.time])

    def _taking_part(self) -> Ints:
        recorded = self.cohort.inputs.selection.taking_part
        who = np.concatenate([np.flatnonzero(recorded), np.arange(len(recorded), len(self.outcome.courses))])
        # A registration never begins if the person has died by then, or has been transplanted.
        begins = self.outcome.courses.cut[who] >= self.outcome.registrations[who, REGISTRATION.listed]
        return np.asarray(who[begins])

    def _placements(self) -> Ints:
        """Each registration's transplant, as a row of the journal, or −1."""
        journal, placed = self.outcome.journal, np.full(len(self.outcome.courses), -1)
        rows = np.flatnonzero(journal.answer <= i.FORCED)
        placed[journal.registration[rows]] = rows
        return placed

    def _words(self, type_: t.Type, codes: Any) -> Any:
        return self._people.words(type_, codes)

    def _frame(self, *groups: Columns) -> pd.DataFrame:
        columns = {name: values for group in groups for name, values in group.items()}
        rows = len(next(iter(columns.values())))
        frame = pd.DataFrame({"run": np.full(rows, self.number), **columns}, copy=False)
        frame.columns = frame.columns.astype(object)  # with names in Arrow, each column takes long to get
        return frame
