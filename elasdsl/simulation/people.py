"""The columns that describe a candidate in the result tables, at any state of their timeline."""

from collections.abc import Callable
from functools import cached_property
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd
from attrs import define

from elas_engine.columns import HIGH_URGENCY, REGISTRATION, STATE
from elas_engine.interface import Floats, Ints, Outcome
from elasdsl.compiler.program import Program
from elasdsl.language import types as t
from elasdsl.language.facts import FACTS
from elasdsl.language.resolve.geography import NONE
from elasdsl.simulation.prepare import Cohort
from elasdsl.simulation.recorded import RecordedFacts, recorded_facts, shown_age, shown_score
from elasdsl.simulation.table_columns import Columns, flags, words

# The recorded facts are worked out once for all runs on a cohort, and are dropped with it.
_recorded: WeakKeyDictionary[Cohort, RecordedFacts] = WeakKeyDictionary()


@define(slots=False)
class People:
    """The registrations of one run: those recorded, and then the simulated re-listings."""

    program: Program
    cohort: Cohort
    outcome: Outcome

    @cached_property
    def ids(self) -> Any:
        """The id of each registration. A simulated re-listing has that of the one before it, with a plus."""
        recorded = self.recorded.registration_ids
        recorded_ids = self.cohort.inputs.registry.recipients["id_registration"].to_numpy()
        previous_rows = self.outcome.courses.previous[len(recorded) :].tolist()
        added: dict[int, str] = {}
        for row, previous in enumerate(previous_rows, len(recorded)):
            added[row] = (added.get(previous) or recorded_ids[previous]) + "+"
        # Converting the recorded ids again would take longer than joining the two.
        simulated = pd.Series(list(added.values()), dtype=recorded.dtype)
        return pd.concat([recorded, simulated], ignore_index=True).values

    @cached_property
    def originals(self) -> Ints:
        """The recorded registration that each registration goes back to, which may be itself."""
        originals, previous = np.arange(len(self.outcome.courses)), self.outcome.courses.previous
        while (previous[originals] >= 0).any():
            originals = np.where(previous[originals] >= 0, previous[originals], originals)
        return originals

    @property
    def recorded(self) -> RecordedFacts:
        """What the registry itself says of the candidates."""
        if self.cohort not in _recorded:
            _recorded[self.cohort] = recorded_facts(self.cohort)
        return _recorded[self.cohort]

    def describe(self, states: Ints, time: Floats | float) -> Columns:
        """Return every column that describes a candidate, for the candidates in these states at this time."""
        rows = self.outcome.states.take(states, axis=0)
        registration = rows[:, STATE.registration].astype(int)
        people = self.outcome.registrations.take(registration, axis=0)
        originals = self.originals[registration]
        center = people[:, REGISTRATION.center].astype(int)

        def fact(name: str) -> Floats:
            return np.asarray(people[:, self.program.layout.columns["recipients"][FACTS[name]]])

        return {
            "registration_id": self.ids.take(registration),
            "person_id": self.recorded.person_ids.take(originals),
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
            **{name: values.take(originals) for name, values in self.recorded.fixed_groups.items()},
        }

    def changing(self, name: str, states: Ints) -> Any:
        """Return one of the CHANGING columns. It copies no whole rows, since the states may be many."""
        return CHANGING[name](self, lambda number: self.outcome.states[states, number])

    def words(self, type_: t.Type, codes: Any) -> Any:
        """Return a column with the words of this type that the codes stand for."""
        return words(codes, self.cohort.words.words.get(type_, []))


# Given the number of a column of the engine's states, this returns its values in the states in question.
StateReader = Callable[[int], Floats]


def _disease(people: People, state: StateReader) -> Any:
    """Return the diseases. The engine numbers them among all texts, but the column knows no other words."""
    diseases = people.cohort.inputs.registry.diseases["disease_group"].cat.categories.tolist()
    code_of = {disease: code for code, disease in enumerate(diseases)}
    texts = people.words(t.TEXT, state(STATE.disease))
    # A missing text has the code -1, which picks the -1 at the end.
    codes = np.array([*(code_of.get(text, -1) for text in texts.categories), -1])
    return words(codes[texts.codes], diseases)


def _of_exception(type_: t.Type, attribute: str) -> Callable[[People, StateReader], Any]:
    """Return a function that gives the name or the kind of the exception that is held in each state."""

    def column(people: People, state: StateReader) -> Any:
        held = (NONE, *(getattr(rule, attribute) for rule in people.cohort.inputs.policy.exceptions.rules))
        codes = np.array([people.cohort.words.code(type_, word) for word in held])
        return people.words(type_, codes[state(STATE.exception).astype(int)])

    return column


# Besides the age, these columns change while a candidate waits.
CHANGING: dict[str, Callable[[People, StateReader], Any]] = {
    "disease": _disease,
    "status": lambda people, state: people.words(t.STATUS, state(STATE.status)),
    "urgent": lambda _, state: flags((state(STATE.status) == HIGH_URGENCY) | (state(STATE.aco) == 1)),
    "lab_meld": lambda people, state: shown_score(state(people.program.state_columns["lab_meld"])),
    "national_meld": lambda people, state: state(people.program.state_columns["national_meld"]),
    "exception": _of_exception(t.EXCEPTION, "name"),
    "exception_kind": _of_exception(t.EXCEPTION_KIND, "kind"),
    "unos_meld": lambda people, state: people.recorded.unos_meld[state(STATE.lab).astype(int)],
    "dialysis": lambda people, state: people.recorded.dialysis[state(STATE.lab).astype(int)],
    "sodium": lambda people, state: people.recorded.sodium[state(STATE.lab).astype(int)],
}
