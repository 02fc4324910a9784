"""Match lists as the recorded histories stand, with nothing left to chance."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from attrs import evolve

from elas_engine.columns import DAY, OFFER, STATE
from elasdsl.compiler import reports
from elasdsl.compiler.program import compile_policy, quietly
from elasdsl.errors import ElasError, did_you_mean
from elasdsl.language import types as t
from elasdsl.language.parameters import parameters_of
from elasdsl.language.policy import Policy
from elasdsl.language.terms import Term
from elasdsl.models.load import load_models
from elasdsl.registry.tables import Registry
from elasdsl.registry.window import times
from elasdsl.simulation.inputs import check_inputs, load_registry
from elasdsl.simulation.settings import Settings
from elasdsl.simulation.simulator import Simulator
from elasdsl.simulation.table_columns import flags, words
from elasdsl.simulation.tables import Tables

COLUMNS = (
    *("donor_id", "offer", "offered_to", "registration_id", "tier", "layer", "score", "waiting_days"),
    *("profile_ok", "p_center", "p_candidate", "p_split", "survival_1y"),
)


class MatchLists:
    """A donor is known by its row of `inputs.donors`. Lists come quickest in that order."""

    def __init__(
        self,
        policy: Policy,
        settings: Settings,
        registry: Registry | None = None,
        announce: Callable[[], None] = quietly,
        transplants: pd.DataFrame | None = None,
    ) -> None:
        """Nobody leaves a list by transplant, but for the recipients in a run's table of `transplants`."""
        settings = evolve(settings, relisting="recorded", rescue=False)
        registry, models = registry or load_registry(settings, policy), load_models(settings.models)
        program = compile_policy(policy, models, announce, reports.of_match_list)
        self._parameters = parameters_of(policy)
        self.inputs = inputs = check_inputs(registry, policy, models, settings, complete=False)
        if transplants is not None:
            inputs = evolve(inputs, updates=_leaving(inputs.updates, registry.recipients, transplants))
        self._simulator = Simulator(program, inputs, supply=())

    def donors(self, donor_id: str) -> list[int]:
        """The rows with this id: more than one if parts of one liver were offered apart."""
        ids = self.inputs.donors["id_donor"]
        if rows := np.flatnonzero(ids == donor_id).tolist():
            return list(rows)
        hint = did_you_mean(donor_id, ids) or f"Their ids run from {ids.iloc[0]} to {ids.iloc[-1]}."
        raise ElasError(f"there is no donor {donor_id} from {self.inputs.window}", hint)

    def of(self, donor: int) -> pd.DataFrame:
        """A row per candidate per offer: COLUMNS, and then more about the candidate."""
        tables = self._tables(donor)
        events, time = tables.outcome.journal, self._simulator.cohort.arrays.donors[donor, OFFER.time]
        columns = tables.reported(tables.outcome.reports) | tables.describe(events.state, time)
        columns |= {
            "donor_id": np.full(len(events), self.inputs.donors["id_donor"].iloc[donor], object),
            "offer": events.offer,
        }
        columns["offered_to"] = words(events.kind, self._simulator.cohort.words.words[t.OFFER_KIND])
        columns |= {name: flags(columns[name] == 1) for name in ("profile_ok", "obligation")}
        # The centre's model sees a centre offer's best member.
        columns["p_center"] = columns["p_center"][np.searchsorted(events.offer, events.offer)]
        return pd.DataFrame({name: columns.pop(name) for name in COLUMNS} | columns, copy=False)

    def facts(self, donor: int, registration_id: str) -> dict[Term, Term] | None:
        """A pair's facts, for `terms.substitution`; None if the candidate is not waiting then."""
        outcome = self._tables(donor).outcome
        rows = np.flatnonzero(self.inputs.registry.recipients["id_registration"] == registration_id)
        if not len(rows):
            raise ElasError(f"there is no registration {registration_id}", "Take an id from recipients.csv.")
        course, time = outcome.courses[rows[0]], self._simulator.cohort.arrays.donors[donor, OFFER.time]
        state = (
            course.first
            + np.searchsorted(outcome.states[course.first : course.stop, STATE.time], time, "right")
            - 1
        )
        return self._simulator.facts_of(int(state)) if course.first <= state < course.stop - 1 else None

    def _tables(self, donor: int) -> Tables:
        return self._simulator.match_list(self._parameters, donor)


def _leaving(updates: pd.DataFrame, recipients: pd.DataFrame, transplants: pd.DataFrame) -> pd.DataFrame:
    """With a removal for each recipient, just after the list on which they got their liver."""
    who = pd.Index(recipients["id_registration"]).get_indexer(pd.Index(transplants["registration_id"]))
    waited = times(transplants["date"]) - times(recipients["inc_date_time"])[who]
    exits = pd.DataFrame(
        {"registration": who, "tstart": (waited + 1) / DAY, "type_status": "URG", "urgency": "R"}
    )
    return pd.concat([updates, exits.astype(updates.dtypes[exits.columns])], ignore_index=True)
