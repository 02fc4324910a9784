"""Covariates at recorded offers. The engine lays out the histories, and compiled routines work them out."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial

import numpy as np
import pandas as pd
from attrs import evolve

from elas_engine.columns import DAY, ENTRY, GONE, STATE
from elas_engine.interface import Floats, Ints
from elasdsl.compiler.layout import bits, own
from elasdsl.compiler.program import compile_policy
from elasdsl.language import terms
from elasdsl.language.parameters import parameters_of
from elasdsl.language.policy import Policy
from elasdsl.language.terms import Term
from elasdsl.models.load import Models
from elasdsl.registry.layout import EXITS
from elasdsl.registry.tables import Registry, Statuses, StatusFile
from elasdsl.simulation.inputs import Inputs
from elasdsl.simulation.simulator import Simulator
from elasdsl.simulation.tables import Tables

ABSENT = -1  # in place of a state
# What the records tell of an offer, and the histories do not. Each is a column of a table of pairs, and
# reaches the routines in some bits of one number.
_FACTS = ("offer.kind", "offer.rescue", "offer.split", "offer.remainder", "offer.profile_ok")
_CIRCUMSTANCES = (*(name.removeprefix("offer.") for name in _FACTS), "obligation_recorded", "obligation")
_BITS = 5
_NEVER = 36525  # days
_AT_ONCE = 20_000  # pairs


def recorded_only(registry: Registry) -> Registry:
    """Without imputed updates. A recipient leaves just after the transplant, and nobody else is made to."""
    file = registry.status_files[0]
    closed = partial(_closed, file, len(registry.recipients))
    return evolve(registry, status_files=(StatusFile(file.name, closed),))


def _closed(file: StatusFile, registrations: int) -> Statuses:
    statuses = file.read()
    updates = statuses.updates[~statuses.updates["imputed"]]
    # A transplant at the moment of the offer must not take its recipient off that list.
    updates = updates.assign(tstart=updates["tstart"] + (updates["urgency"] == "FU") / DAY)
    ends = updates[updates["urgency"].isin((*EXITS, "FU"))].groupby("registration")["tstart"].min()
    ends = ends.reindex(range(registrations), fill_value=_NEVER)
    exits = pd.DataFrame({"registration": ends.index, "tstart": ends, "type_status": "URG", "urgency": "R"})
    exits = exits.assign(imputed=True, line=0).reindex(columns=updates.columns).astype(updates.dtypes)
    updates = pd.concat([updates, exits]).sort_values(["registration", "tstart"], ignore_index=True)
    return evolve(statuses, updates=updates)


class Replay:
    """A donor is known by its row of `inputs.donors`, and a registration by its row of the recipients."""

    def __init__(
        self, inputs: Inputs, models: Models, asked: Iterable[Term], announce: Callable[[], None]
    ) -> None:
        """`asked` are all the terms whose values will be wanted."""
        recorded = _as_recorded(inputs.policy)
        probed = {term: recorded(term) for term in asked}
        self._program = compile_policy(inputs.policy, models, announce, also_probed=tuple(probed.values()))
        first = self._program.code.probe_width - len(probed)
        self._columns = {term: column for column, term in enumerate(probed, first)}
        self._parameters = parameters_of(inputs.policy)
        self._simulator = Simulator(self._program, inputs, supply=())
        self.cohort = self._simulator.cohort
        self._list(0)  # which lays out the timelines

    def states(self, registrations: Ints, times: Floats) -> tuple[Ints, Floats]:
        """Each one's state at that time, and its status. ABSENT and GONE if they were not on the list."""
        tables = self._list(0)
        courses, states = tables.outcome.courses.take(registrations), tables.outcome.states
        found = tables.states_of(courses, times)
        there = (registrations >= 0) & (courses.stop > courses.first)
        there &= (states[found, STATE.time] <= times) & (times < states[courses.stop - 1, STATE.time])
        return np.where(there, found, ABSENT), np.where(there, states[found, STATE.status], GONE)

    def members(self, offers: pd.DataFrame) -> pd.DataFrame:
        """Of centre offers with a `donor`, a `kind` and a `site`: each `offer`'s members, best first."""
        groups, kinds = self.cohort.arrays.sites.group, offers["kind"].to_numpy()
        wanted, found = groups[offers["site"].to_numpy()], [np.zeros((0, 3), np.int64)]
        for rows in map(np.asarray, offers.groupby("donor").indices.values()):
            outcome = self._list(offers["donor"].iloc[rows[0]]).outcome
            listed = outcome.journal.compress(outcome.journal.kind > 0)
            group = groups[outcome.states[listed.state, STATE.center].astype(int)]
            row, at = np.nonzero((listed.kind == kinds[rows, None]) & (group == wanted[rows, None]))
            found.append(
                np.column_stack([offers.index[rows[row]], listed.registration[at], listed.state[at]])
            )
        return pd.DataFrame(np.concatenate(found), columns=["offer", "registration", "state"])

    def values(self, pairs: pd.DataFrame, asked: Sequence[Term]) -> Floats:
        """A row for each pair of a `donor` and a `state`, and a column for each term."""
        given = pairs.reindex(columns=["donor", "state", *_CIRCUMSTANCES]).astype(float)
        given = given.assign(obligation_recorded=given["obligation"].notna()).fillna(0).astype(np.int64)
        packed = sum(given[name].to_numpy() << _BITS * n for n, name in enumerate(_CIRCUMSTANCES))
        entries = np.column_stack([given["state"], given["donor"], packed])
        answers, order = np.empty((len(pairs), len(asked))), np.argsort(entries[:, 1], kind="stable")
        for start in range(0, len(order), _AT_ONCE):
            part = order[start : start + _AT_ONCE]
            rows = np.zeros((len(part), self._program.code.probe_width))
            rows[:, [ENTRY.state, ENTRY.value, ENTRY.key]] = entries[part]
            self._simulator.probe_recorded(rows)
            answers[part] = rows[:, [self._columns[term] for term in asked]]
        return answers

    def _list(self, donor: int) -> Tables:
        return self._simulator.match_list(self._parameters, donor)


def _as_recorded(policy: Policy) -> Callable[[Term], Term]:
    given = [bits(own(ENTRY.key), _BITS * n, 2**_BITS - 1) for n in range(len(_CIRCUMSTANCES))]
    known: dict[Term, Term] = {terms.read(name): it for name, it in zip(_FACTS, given, strict=False)}
    applies = policy.role("obligation_applies")
    if not terms.is_fixed(applies):
        known[applies] = terms.select(given[-2], given[-1], terms.substitution(known)(applies))
    return terms.substitution(known)
