"""The values of the models' terms at recorded offers.

The engine lays out the histories and compiled routines evaluate the terms, so a model is fitted on exactly
what it will see in a simulation.
"""

from collections.abc import Callable, Iterable, Sequence
from functools import partial

import numpy as np
import pandas as pd
from attrs import evolve

from elas_engine.columns import DAY, ENTRY, GONE, STATE
from elas_engine.interface import Floats, Ints
from elasdsl.compiler.layout import bits, load_own
from elasdsl.compiler.program import compile_policy
from elasdsl.language import terms
from elasdsl.language.parameters import parameters_of
from elasdsl.language.policy import Policy
from elasdsl.language.terms import Term
from elasdsl.models.load import Models
from elasdsl.registry.histories import first_endings
from elasdsl.registry.tables import Registry, Statuses, StatusFile
from elasdsl.simulation.inputs import Inputs
from elasdsl.simulation.simulator import Simulator
from elasdsl.simulation.tables import Tables

ABSENT = -1  # This stands for the state of someone who is not on the list.

# The circumstances of an offer are what its record tells and the histories do not. Each is a column of a
# table of pairs. They reach the routines packed into one number, with a few bits for each.
_OFFER_FACTS = ("kind", "rescue", "split", "remainder", "profile_ok")
_CIRCUMSTANCES = (*_OFFER_FACTS, "obligation_recorded", "obligation")
_BITS_EACH = 5
_SHIFTS = {name: _BITS_EACH * position for position, name in enumerate(_CIRCUMSTANCES)}

_CENTURY_IN_DAYS = 36525
_PAIRS_AT_ONCE = 20_000


def recorded_only(registry: Registry) -> Registry:
    """Return the registry with only its first status file, and no imputed updates in that.

    A recipient leaves the list just after the transplant. Anyone without a recorded ending stays on it.
    """
    file = registry.status_files[0]
    read = partial(_read_recorded, file, len(registry.recipients))
    return evolve(registry, status_files=(StatusFile(file.name, read),))


def _read_recorded(file: StatusFile, registrations: int) -> Statuses:
    """Return the recorded updates, with a removal added to each history, since the engine needs an exit."""
    statuses = file.read()
    updates = statuses.updates[~statuses.updates["imputed"]]
    # A transplant at the moment of the offer must not take its recipient off that list, so it is moved to
    # a millisecond later.
    updates = updates.assign(tstart=updates["tstart"] + (updates["urgency"] == "FU") / DAY)
    ends = first_endings(updates, registrations)["tstart"].fillna(_CENTURY_IN_DAYS)
    exits = pd.DataFrame({"registration": ends.index, "tstart": ends, "type_status": "URG", "urgency": "R"})
    exits = exits.assign(imputed=True, line=0).reindex(columns=updates.columns).astype(updates.dtypes)
    updates = pd.concat([updates, exits]).sort_values(["registration", "tstart"], ignore_index=True)
    return evolve(statuses, updates=updates)


class Replay:
    """The recorded histories in the engine, which can be asked about any donor and candidate.

    A donor is known by its row of `inputs.donors`, and a registration by its row of the recipients.
    """

    def __init__(
        self, inputs: Inputs, models: Models, asked: Iterable[Term], announce: Callable[[], None]
    ) -> None:
        """Compile the policy together with `asked`, which are all the terms whose values will be wanted."""
        as_recorded = _with_recorded_circumstances(inputs.policy)
        probed = {term: as_recorded(term) for term in asked}
        self._program = compile_policy(inputs.policy, models, announce, also_probed=tuple(probed.values()))
        first_column = self._program.code.probe_width - len(probed)
        self._columns = {term: column for column, term in enumerate(probed, first_column)}
        self._parameters = parameters_of(inputs.policy)
        self._simulator = Simulator(self._program, inputs, supply=())
        self.cohort = self._simulator.cohort
        self._match_list(0)  # The first list makes the engine lay out the timelines.

    def states(self, registrations: Ints, times: Floats) -> tuple[Ints, Floats]:
        """Return each registration's state and status at its time, or ABSENT and GONE if it is not listed."""
        tables = self._match_list(0)
        courses, states = tables.outcome.courses.take(registrations), tables.outcome.states
        found = tables.states_of(courses, times)
        has_timeline = (registrations >= 0) & (courses.stop > courses.first)
        begun, left = states[found, STATE.time], states[courses.stop - 1, STATE.time]
        listed = has_timeline & (begun <= times) & (times < left)
        return np.where(listed, found, ABSENT), np.where(listed, states[found, STATE.status], GONE)

    def members(self, offers: pd.DataFrame) -> pd.DataFrame:
        """Return the members of some centre offers, with the best of each offer first.

        `offers` has the columns `donor`, `kind` and `site`. The result has `offer`, which is a label of that
        table's index, `registration` and `state`.
        """
        site_groups = self.cohort.arrays.sites.group
        kinds, groups = offers["kind"].to_numpy(), site_groups[offers["site"].to_numpy()]
        found = [np.zeros((0, 3), np.int64)]
        for rows in map(np.asarray, offers.groupby("donor").indices.values()):
            outcome = self._match_list(offers["donor"].iloc[rows[0]]).outcome
            members = outcome.journal.compress(outcome.journal.kind > 0)  # Kind 0 is an individual offer.
            member_groups = site_groups[outcome.states[members.state, STATE.center].astype(int)]
            belongs = (members.kind == kinds[rows, None]) & (member_groups == groups[rows, None])
            offer, member = np.nonzero(belongs)
            labels = offers.index[rows[offer]]
            found.append(np.column_stack([labels, members.registration[member], members.state[member]]))
        return pd.DataFrame(np.concatenate(found), columns=["offer", "registration", "state"])

    def values(self, pairs: pd.DataFrame, asked: Sequence[Term]) -> Floats:
        """Return an array with a row for each pair and a column for each term.

        `pairs` has the columns `donor` and `state`, and any of the circumstances.
        """
        given = pairs.reindex(columns=["donor", "state", *_CIRCUMSTANCES]).astype(float)
        given = given.assign(obligation_recorded=given["obligation"].notna()).fillna(0).astype(np.int64)
        packed = sum(given[name].to_numpy() << shift for name, shift in _SHIFTS.items())
        entries = np.column_stack([given["state"], given["donor"], packed])
        by_donor = np.argsort(given["donor"].to_numpy(), kind="stable")
        answers = np.empty((len(pairs), len(asked)))
        for start in range(0, len(by_donor), _PAIRS_AT_ONCE):
            batch = by_donor[start : start + _PAIRS_AT_ONCE]
            rows = np.zeros((len(batch), self._program.code.probe_width))
            rows[:, [ENTRY.state, ENTRY.value, ENTRY.key]] = entries[batch]
            self._simulator.probe_recorded(rows)
            answers[batch] = rows[:, [self._columns[term] for term in asked]]
        return answers

    def _match_list(self, donor: int) -> Tables:
        return self._simulator.match_list(self._parameters, donor)


def _with_recorded_circumstances(policy: Policy) -> Callable[[Term], Term]:
    """Return a function that makes a term read an offer's circumstances from the packed number."""
    unpacked = {name: bits(load_own(ENTRY.key), shift, 2**_BITS_EACH - 1) for name, shift in _SHIFTS.items()}
    known: dict[Term, Term] = {terms.read(f"offer.{name}"): unpacked[name] for name in _OFFER_FACTS}
    applies = policy.role("obligation_applies")
    if not terms.is_fixed(applies):
        # Where the record does not say whether an obligation applied, the policy decides.
        by_policy = terms.substitution(known)(applies)
        known[applies] = terms.select(unpacked["obligation_recorded"], unpacked["obligation"], by_policy)
    return terms.substitution(known)
