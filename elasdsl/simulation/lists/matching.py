"""Match lists as the recorded histories stand, with nothing left to chance."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from attrs import evolve

from elas_engine.columns import DAY, OFFER, STATE
from elasdsl.compiler.program import compile_policy
from elasdsl.errors import ElasError, did_you_mean
from elasdsl.language import terms
from elasdsl.language import types as t
from elasdsl.language.policy import INDIVIDUAL_OFFER, Policy
from elasdsl.language.terms import Term
from elasdsl.models.fitted import ROUTINES
from elasdsl.registry.tables import Registry
from elasdsl.settings import Settings
from elasdsl.simulation.inputs import set_up
from elasdsl.simulation.loaded import load, quietly
from elasdsl.simulation.tables import Tables, flags, words
from elasdsl.simulation.window import times

COLUMNS = (
    *("donor_id", "offer", "offered_to", "registration_id", "tier", "layer", "score", "waiting_days"),
    *("profile_ok", "p_center", "p_candidate", "p_split", "survival_1y"),
)


class MatchLists:
    """A donor is known by its row of `setup.donors`. Lists come quickest in that order."""

    def __init__(
        self,
        policy: Policy,
        settings: Settings,
        registry: Registry | None = None,
        announce: Callable[[], None] = quietly,
        transplants: pd.DataFrame | None = None,
    ) -> None:
        """Nobody leaves a list by transplant, but for the recipients in a run's table of `transplants`."""
        self.setup = setup = set_up(policy, evolve(settings, relisting="recorded", rescue=False), registry)
        model = setup.models.term
        individual = terms.equal(terms.read("offer.kind"), terms.constant(INDIVIDUAL_OFFER, t.OFFER_KIND))
        reported = {
            "tier": policy.terms["tier"],
            "layer": policy.terms["layer"],
            "score": policy.role("match_meld"),
            "waiting_days": policy.role("waiting"),
            "profile_ok": policy.role("profile_accepts"),
            "p_center": model("center_accepts"),
            "p_candidate": terms.select(individual, model("candidate_accepts"), model("center_chooses")),
            "p_split": model("splits"),
            "survival_1y": model("survival_1y"),
            "ped_meld": policy.role("ped_meld"),
            "exception_meld": policy.role("exception_meld"),
            "obligation": policy.role("obligation_applies"),
        }
        compiled = compile_policy(setup.layout, {name: model(name) for name in ROUTINES}, reported)
        histories = setup.histories(0, complete=False)
        if transplants is not None:
            histories.updates = _leaving(histories.updates, setup.registry.recipients, transplants)
        self.loaded = load(setup, histories, compiled, announce)

    def donors(self, donor_id: str) -> list[int]:
        """The rows with this id: more than one if parts of one liver were offered apart."""
        ids = self.setup.donors["id_donor"]
        if rows := np.flatnonzero(ids == donor_id).tolist():
            return list(rows)
        hint = did_you_mean(donor_id, ids) or f"Their ids run from {ids.iloc[0]} to {ids.iloc[-1]}."
        raise ElasError(f"there is no donor {donor_id} from {self.setup.window}", hint)

    def of(self, donor: int) -> pd.DataFrame:
        """A row per candidate per offer: COLUMNS, and then more about the candidate."""
        tables = self._tables(donor)
        events, time = tables.outcome.journal, self.setup.donor_table[donor, OFFER.time]
        columns = tables.reported(tables.outcome.reports) | tables.describe(events.state, time)
        columns |= {
            "donor_id": np.full(len(events), self.setup.donors["id_donor"].iloc[donor], object),
            "offer": events.offer,
        }
        columns["offered_to"] = words(events.kind, self.setup.layout.words[t.OFFER_KIND])
        columns |= {name: flags(columns[name] == 1) for name in ("profile_ok", "obligation")}
        # The centre's model sees a centre offer's best member.
        columns["p_center"] = columns["p_center"][np.searchsorted(events.offer, events.offer)]
        return pd.DataFrame({name: columns.pop(name) for name in COLUMNS} | columns, copy=False)

    def facts(self, donor: int, registration_id: str) -> dict[Term, Term] | None:
        """A pair's facts, for `terms.substitution`; None if the candidate is not waiting then."""
        outcome = self._tables(donor).outcome
        rows = np.flatnonzero(self.setup.registry.recipients["id_registration"] == registration_id)
        if not len(rows):
            raise ElasError(f"there is no registration {registration_id}", "Take an id from recipients.csv.")
        course, time = outcome.courses[rows[0]], self.setup.donor_table[donor, OFFER.time]
        state = (
            course.first
            + np.searchsorted(outcome.states[course.first : course.stop, STATE.time], time, "right")
            - 1
        )
        return self.loaded.facts(int(state)) if course.first <= state < course.stop - 1 else None

    def _tables(self, donor: int) -> Tables:
        with self.loaded.explaining():
            return Tables(self.loaded, self.loaded.simulator.match_list(donor), 0)


def _leaving(updates: pd.DataFrame, recipients: pd.DataFrame, transplants: pd.DataFrame) -> pd.DataFrame:
    """With a removal for each recipient, just after the list on which they got their liver."""
    who = pd.Index(recipients["id_registration"]).get_indexer(pd.Index(transplants["registration_id"]))
    waited = times(transplants["date"]) - times(recipients["inc_date_time"])[who]
    exits = pd.DataFrame(
        {"registration": who, "tstart": (waited + 1) / DAY, "type_status": "URG", "urgency": "R"}
    )
    return pd.concat([updates, exits.astype(updates.dtypes[exits.columns])], ignore_index=True)
