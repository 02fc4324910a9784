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

# A list begins with these columns. The others follow in the order in which they are worked out.
COLUMNS = (
    *("donor_id", "offer", "offered_to", "registration_id", "tier", "layer", "score", "waiting_days"),
    *("profile_ok", "p_center", "p_candidate", "p_split", "survival_1y"),
)


class MatchLists:
    """The match lists of a registry's donors under one policy.

    A donor is known by its row of `inputs.donors`. The lists are made quickest in that order.
    """

    def __init__(
        self,
        policy: Policy,
        settings: Settings,
        registry: Registry | None = None,
        announce: Callable[[], None] = quietly,
        transplants: pd.DataFrame | None = None,
    ) -> None:
        """Compile the policy and check the data.

        Nobody leaves the lists by a simulated transplant, unless a run's table of `transplants` is given.
        """
        settings = evolve(settings, relisting="recorded", rescue=False)
        registry = registry or load_registry(settings, policy)
        models = load_models(settings.models, settings.models_read)
        program = compile_policy(policy, models, announce, reports.match_list_columns)
        self._parameters = parameters_of(policy)
        self.inputs = inputs = check_inputs(registry, policy, models, settings, complete=False)
        if transplants is not None:
            inputs = evolve(inputs, updates=_with_removals(inputs.updates, registry.recipients, transplants))
        self._simulator = Simulator(program, inputs, supply=())

    def donors(self, donor_id: str) -> list[int]:
        """Return the rows with this id. There are several if parts of one liver were offered apart."""
        ids = self.inputs.donors["id_donor"]
        rows: list[int] = np.flatnonzero(ids == donor_id).tolist()
        if rows:
            return rows
        hint = did_you_mean(donor_id, ids) or f"Their ids run from {ids.iloc[0]} to {ids.iloc[-1]}."
        raise ElasError(f"there is no donor {donor_id} from {self.inputs.window}", hint)

    def of(self, donor: int) -> pd.DataFrame:
        """Return a donor's list, with a row for each member of each offer."""
        tables = self._tables(donor)
        events = tables.outcome.journal
        columns = tables.reported(tables.outcome.reports) | tables.describe(
            events.state, self._time_of(donor)
        )
        columns |= {
            "donor_id": np.full(len(events), self.inputs.donors["id_donor"].iloc[donor], object),
            "offer": events.offer,
            "offered_to": words(events.kind, self._simulator.cohort.words.words[t.OFFER_KIND]),
            "profile_ok": flags(columns["profile_ok"] == 1),
            "obligation": flags(columns["obligation"] == 1),
        }
        # The centre's model sees only a centre offer's best member, so all members get that one's chance.
        best_member = np.searchsorted(events.offer, events.offer)
        columns["p_center"] = columns["p_center"][best_member]
        leading = {name: columns[name] for name in COLUMNS}
        return pd.DataFrame(leading | columns, copy=False)

    def facts(self, donor: int, registration_id: str) -> dict[Term, Term] | None:
        """Return the value of every fact for a pair, or None if the candidate is not waiting then."""
        outcome = self._tables(donor).outcome
        rows = np.flatnonzero(self.inputs.registry.recipients["id_registration"] == registration_id)
        if not len(rows):
            raise ElasError(f"there is no registration {registration_id}", "Take an id from recipients.csv.")
        course = outcome.courses[rows[0]]
        timeline = outcome.states[course.first : course.stop, STATE.time]
        states_begun = int(np.searchsorted(timeline, self._time_of(donor), "right"))
        # Before the first state the candidate is not listed yet, and the final state marks the exit.
        if states_begun in (0, len(timeline)):
            return None
        return self._simulator.facts_of(int(course.first) + states_begun - 1)

    def _time_of(self, donor: int) -> float:
        return float(self._simulator.cohort.arrays.donors[donor, OFFER.time])

    def _tables(self, donor: int) -> Tables:
        return self._simulator.match_list(self._parameters, donor)


def _with_removals(
    updates: pd.DataFrame, recipients: pd.DataFrame, transplants: pd.DataFrame
) -> pd.DataFrame:
    """Return the updates with a removal for each recipient, a millisecond after their transplant."""
    rows = pd.Index(recipients["id_registration"]).get_indexer(pd.Index(transplants["registration_id"]))
    waited = times(transplants["date"]) - times(recipients["inc_date_time"])[rows]
    exits = pd.DataFrame(
        {"registration": rows, "tstart": (waited + 1) / DAY, "type_status": "URG", "urgency": "R"}
    )
    return pd.concat([updates, exits.astype(updates.dtypes[exits.columns])], ignore_index=True)
