"""The columns that tell who a candidate is, and how they stand in a state of their timeline."""

from collections.abc import Callable
from functools import cached_property
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd
from attrs import define

from elas_engine import columns as c
from elas_engine.columns import REGISTRATION, STATE
from elas_engine.interface import Floats, Ints, Outcome
from elasdsl.compiler.program import Program
from elasdsl.language import types as t
from elasdsl.language.facts import FACTS
from elasdsl.language.resolve.geography import NONE
from elasdsl.simulation.prepare import Cohort
from elasdsl.simulation.recorded import Recorded, recorded_of, shown_age, shown_score
from elasdsl.simulation.table_columns import Columns, flags, words

_recorded: WeakKeyDictionary[Cohort, Recorded] = WeakKeyDictionary()


@define(slots=False)
class People:
    """The registrations of one run: those recorded, and then the simulated re-listings."""

    program: Program
    cohort: Cohort
    outcome: Outcome

    @cached_property
    def ids(self) -> Any:
        ids = self.cohort.inputs.registry.recipients["id_registration"].tolist()
        for before in self.outcome.courses.previous[len(ids) :].tolist():
            ids.append(f"{ids[before]}+")
        return pd.Series(ids).values

    @cached_property
    def roots(self) -> Ints:
        """The recorded registration that each goes back to."""
        roots, previous = np.arange(len(self.outcome.courses)), self.outcome.courses.previous
        while (previous[roots] >= 0).any():
            roots = np.where(previous[roots] >= 0, previous[roots], roots)
        return roots

    @property
    def recorded(self) -> Recorded:
        if self.cohort not in _recorded:
            _recorded[self.cohort] = recorded_of(self.cohort)
        return _recorded[self.cohort]

    def describe(self, states: Ints, time: Floats | float) -> Columns:
        rows = self.outcome.states.take(states, axis=0)
        who = rows[:, STATE.registration].astype(int)
        people, roots = self.outcome.registrations.take(who, axis=0), self.roots[who]
        center = people[:, REGISTRATION.center].astype(int)

        def fact(name: str) -> Floats:
            return np.asarray(people[:, self.program.layout.columns["recipients"][FACTS[name]]])

        return {
            "registration_id": self.ids.take(who),
            "person_id": self.recorded.person_ids.take(roots),
            "country": self.words(t.COUNTRY, self.cohort.arrays.sites.country[center]),
            "center": self.words(t.CENTER, center),
            "sex": self.words(t.SEX, fact("candidate.sex")),
            "age": shown_age(time - people[:, REGISTRATION.born]),
            "blood_group": self.words(t.BLOOD_GROUP, fact("candidate.blood_group")),
            "weight": fact("candidate.weight"),
            "height": fact("candidate.height"),
            "retransplant": flags(fact("candidate.retransplant")),
            **{name: column(self, lambda number: rows[:, number]) for name, column in CHANGING.items()},
            "kidney": flags(fact("candidate.kidney") == 1),
            **{name: values.take(roots) for name, values in self.recorded.fixed_groups.items()},
        }

    def changing(self, name: str, states: Ints) -> Any:
        """One of the CHANGING columns. It reads no more than it needs, as the states may be many."""
        return CHANGING[name](self, lambda number: self.outcome.states[states, number])

    def words(self, type_: t.Type, codes: Any) -> Any:
        return words(codes, self.cohort.words.words.get(type_, []))


State = Callable[[int], Floats]  # gives a column of the states in question


def _disease(people: People, state: State) -> Any:
    diseases = people.cohort.inputs.registry.diseases["disease_group"].cat.categories
    return people.words(t.TEXT, state(STATE.disease)).set_categories(diseases)


def _of_exception(type_: t.Type, attribute: str) -> Callable[[People, State], Any]:
    def column(people: People, state: State) -> Any:
        held = (NONE, *(getattr(rule, attribute) for rule in people.cohort.inputs.policy.exceptions.rules))
        codes = np.array([people.cohort.words.code(type_, word) for word in held])
        return people.words(type_, codes[state(STATE.exception).astype(int)])

    return column


# The columns that change while a candidate waits, other than age.
CHANGING: dict[str, Callable[[People, State], Any]] = {
    "disease": _disease,
    "status": lambda people, state: people.words(t.STATUS, state(STATE.status)),
    "urgent": lambda _, state: flags((state(STATE.status) == c.HIGH_URGENCY) | (state(STATE.aco) == 1)),
    "lab_meld": lambda people, state: shown_score(state(people.program.state_columns["lab_meld"])),
    "national_meld": lambda people, state: state(people.program.state_columns["national_meld"]),
    "exception": _of_exception(t.EXCEPTION, "name"),
    "exception_kind": _of_exception(t.EXCEPTION_KIND, "kind"),
    "unos_meld": lambda people, state: people.recorded.unos_meld[state(STATE.lab).astype(int)],
    "dialysis": lambda people, state: people.recorded.dialysis[state(STATE.lab).astype(int)],
}
