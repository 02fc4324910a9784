"""A registry's tables as the engine's arrays, and its ids as keys for random draws.

A function named `*_table` returns a table of floats, in the columns that the compiler's layout gives. One
named `*_records` returns a record array, of a type that `elas_engine.interface` defines.
"""

from collections.abc import Callable, Sequence
from hashlib import blake2b
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from elas_engine import interface
from elas_engine.columns import HIGH_URGENCY, INACTIVE, OFFER, REGISTRATION, TRANSPLANTABLE
from elas_engine.interface import Floats, Ints, Records
from elasdsl.compiler.layout import BY_CENTER, MemoryLayout, Vocabulary
from elasdsl.language import types as t
from elasdsl.language.facts import FACTS, Fact
from elasdsl.language.policy import Policy
from elasdsl.language.resolve.exception_rules import Exceptions
from elasdsl.language.resolve.geography import NONE, Center
from elasdsl.registry import derived, histories
from elasdsl.registry.layout import EXITS
from elasdsl.registry.tables import Registry
from elasdsl.registry.window import Selection, durations, times

_STATUSES = {"NT": INACTIVE, "T": TRANSPLANTABLE, "HU": HIGH_URGENCY}
_IGNORED = -1  # This kind marks an update for which the engine has no use.
_SPARE_BITS = 12  # Without these, a key of 64 bits fits exactly in a float.
# An exception rule and the engine's record of it have these fields under the same names.
_EXCEPTION_FIGURES = (
    "start", "step", "every", "limit", "until", "bonus", "bonus_without_value", "delay", "step_ratio",
)  # fmt: skip


def keys(ids: Sequence[str]) -> NDArray[np.uint64]:
    """Return the number that stands for each id or code in random draws. It is the same on any machine."""
    hashes = b"".join([blake2b(id_.encode(), digest_size=8).digest() for id_ in ids])
    return np.frombuffer(hashes, "<u8").astype(np.uint64)


def uniform_draws(purpose: str, ids: "pd.Series[Any]") -> Floats:
    """Return a number strictly between 0 and 1 for each id, which depends only on that id and the purpose."""
    bits = keys([f"{purpose} {id_}" for id_ in ids.tolist()]) >> _SPARE_BITS
    return np.asarray((bits + 0.5) / 2.0 ** (64 - _SPARE_BITS))


def fact_table(
    frame: pd.DataFrame, table: str, layout: MemoryLayout, words: Vocabulary, defaults_first: bool = False
) -> Floats:
    """Return the facts that a registry table records. The engine's own columns are left at 0.

    With `defaults_first`, an extra first row holds each fact's default, for those who have no row yet.
    """
    first = 1 if defaults_first else 0
    array = np.zeros((first + len(frame), layout.width(table)))
    for fact, column in layout.columns[table].items():
        if fact.table == table:
            array[:first, column] = fact.default * t.UNITS[fact.unit].size
            array[first:, column] = _fact_numbers(frame, fact, layout.policy, words)
    return array


def donor_table(
    donors: pd.DataFrame, layout: MemoryLayout, words: Vocabulary, origins: Ints, strata: Floats
) -> Floats:
    """Return a row for each supplied donor. `origins` and `strata` have a value for each recorded one."""
    table = fact_table(donors, "donors", layout, words)
    year = FACTS["offer.year"]
    table[:, layout.columns["donors"][year]] = _fact_numbers(donors, year, layout.policy, words)
    recorded = donors["recorded"].to_numpy()
    table[:, OFFER.origin] = origins[recorded]
    table[:, OFFER.stratum] = np.nan_to_num(strata)[recorded]
    table[:, OFFER.chance] = donors["chance"]
    table[:, OFFER.shown] = donors["shown"]
    return table


def registration_table(recipients: pd.DataFrame, layout: MemoryLayout, words: Vocabulary) -> Floats:
    """Return a row for each recorded registration, whether or not it takes part."""
    table = fact_table(recipients, "recipients", layout, words)
    table[:, REGISTRATION.born] = times(recipients["r_dob"])
    table[:, REGISTRATION.since_transplant] = durations(recipients["time_since_prev_txp"])
    table[:, REGISTRATION.retransplant] = derived.is_retransplant(recipients)
    return table


def person_records(recipients: pd.DataFrame, selection: Selection, relisting: str) -> Records:
    """Return a PERSON record for each registration. These link the registrations of one person in a ring.

    A recorded re-listing outlasts a simulated transplant only if `relisting` is `recorded`.
    """
    people = np.zeros(len(recipients), interface.PERSON).view(np.recarray)
    people.next = np.arange(len(people))
    people.dies = selection.exits["urgency"] == "D"
    taking_part = recipients.assign(row=people.next)[selection.taking_part]
    repeated = taking_part[taking_part["id_recipient"].duplicated(keep=False)]
    repeated = repeated.sort_values(["inc_date_time", "id_registration"])
    by_person = repeated.groupby("id_recipient", observed=True, sort=False)
    people.next[repeated["row"]] = by_person["row"].shift(-1).fillna(by_person["row"].transform("first"))
    if relisting == "recorded":
        transplanted = times(repeated["inc_date_time"]) - durations(repeated["time_since_prev_txp"])
        first_listed = times(by_person["inc_date_time"].transform("first").dt.floor("D"))
        people.relisting[repeated["row"]] = transplanted >= first_listed
    return people


def update_records(
    registry: Registry, updates: pd.DataFrame, policy: Policy, words: Vocabulary
) -> tuple[Ints, Records]:
    """Return where each registration's history starts, and the UPDATE records of all four history tables.

    The records are sorted by registration and time. One more start at the end is the number of records.
    """
    aco, diseases, profiles = registry.aco, registry.diseases, registry.profiles
    disease = _fact_numbers(diseases, FACTS["candidate.disease"], policy, words)
    parts = [
        _status_updates(updates, policy),
        _updates(aco, kind=interface.ACO, code=aco["aco_status"]),
        _updates(
            diseases,
            kind=np.where(np.isnan(disease), _IGNORED, interface.DISEASE),
            code=np.nan_to_num(disease),
        ),
        # Row 0 of the engine's profiles holds the defaults.
        _updates(profiles, kind=interface.PROFILE, code=np.arange(len(profiles)) + 1),
    ]
    # NumPy copies plain bytes several times as fast as records.
    records = np.concatenate([part.view(np.uint8) for part in parts]).view(interface.UPDATE)
    owners = np.concatenate(
        [table["registration"].to_numpy() for table in (updates, aco, diseases, profiles)]
    )
    # Half a millisecond puts an exit after everything else at its moment.
    moments = records["after"] + 0.5 * (records["kind"] == interface.EXIT)
    order = np.argsort(histories.time_keys(owners, moments), kind="stable")
    order = order[records["kind"][order] != _IGNORED]
    starts = np.searchsorted(owners[order], np.arange(len(registry.recipients) + 1))
    return starts, records.take(order).view(np.recarray)


def _status_updates(updates: pd.DataFrame, policy: Policy) -> Records:
    """Return an UPDATE record for each row of the table of statuses."""
    labs, exceptions = histories.lab_rows(updates), histories.exception_rows(updates)
    switched_on = updates["variable_status"].to_numpy() != 0
    status = _word_numbers(updates["urgency"], _STATUSES.get)
    exception_row = np.full(len(updates), np.nan)
    exception_row[exceptions] = updates["variable_detail"][exceptions].map(_rows_by_id(policy.exceptions))
    # Each case says which updates it covers, and gives their kind and code.
    cases: list[tuple[Any, Any, Any]] = [
        (labs, interface.LAB, np.cumsum(labs)),
        (~np.isnan(status), interface.URGENCY, status),
        (histories.among(updates["urgency"], EXITS), interface.EXIT, 0),
        (histories.among(updates["type_status"], ["DM"]), interface.MARK_DOWN, switched_on),
        (
            ~np.isnan(exception_row),
            np.where(switched_on, interface.GRANT, interface.WITHDRAWAL),
            exception_row,
        ),
    ]
    covered, kinds, codes = zip(*cases, strict=True)
    records = _updates(updates, kind=np.select(covered, kinds, _IGNORED), code=np.select(covered, codes))
    records["value"] = updates["variable_value"]
    # A candidate can hold a PED beside an SE or NSE, so each of the two has its own last row.
    for kinds_held in (["SE", "NSE"], ["PED"]):
        rows = np.flatnonzero(histories.among(updates["type_status"], kinds_held))
        records["last"][rows] = np.diff(updates["registration"].to_numpy()[rows], append=-1) != 0
    return records


def _updates(history: pd.DataFrame, kind: Any, code: Any) -> Records:
    records = np.zeros(len(history), interface.UPDATE)
    records["after"] = durations(history["tstart"])
    records["kind"] = kind
    records["code"] = code
    return records


def obligation_records(obligations: pd.DataFrame, policy: Policy, words: Vocabulary) -> Records:
    """Return the recorded obligations between two different parties of the policy, oldest first."""

    def party_code(place: str) -> int | None:
        party = derived.party_of(place, policy)
        return words.code(t.PARTY, party) if party else None

    # Ties go by the names in the data, since a party's number depends on where the policy defines it.
    order = ["obl_start_date", "obl_insert_date", "obl_debtor", "obl_creditor"]
    obligations = obligations.sort_values(order, key=lambda column: column.astype(str).str.upper())
    debtor = _word_numbers(obligations["obl_debtor"], party_code)
    creditor = _word_numbers(obligations["obl_creditor"], party_code)
    kept = ~np.isnan(debtor) & ~np.isnan(creditor) & (debtor != creditor)
    records = np.zeros(kept.sum(), interface.OBLIGATION).view(np.recarray)
    records.debtor, records.creditor = debtor[kept], creditor[kept]
    records.blood_group = _word_numbers(obligations["obl_bg"], t.BLOOD_GROUP.members.index)[kept]
    records.start = times(obligations["obl_start_date"])[kept]
    records.made = times(obligations["obl_insert_date"])[kept]
    records.ended = times(obligations["obl_end_date"])[kept]
    return records


def pool_records(registrations: Floats, selection: Selection, sites: Records) -> Records:
    """Return a RELISTED record for each recorded re-listing whose history a simulated one can copy."""
    rows = registrations[selection.pool]
    pool = np.zeros(len(rows), interface.RELISTED).view(np.recarray)
    pool.history = np.flatnonzero(selection.pool)
    pool.relisted_after = rows[:, REGISTRATION.since_transplant]
    pool.country = sites.country[rows[:, REGISTRATION.center].astype(int)]
    transplanted = rows[:, REGISTRATION.listed] - pool.relisted_after
    pool.age = transplanted - rows[:, REGISTRATION.born]
    pool.stay = np.maximum(durations(selection.exits["tstart"])[selection.pool], 0)
    return pool


def site_records(centers: Sequence[Center], policy: Policy, words: Vocabulary) -> Records:
    """Return a SITE record for each centre. An offer group has the number of its first centre."""
    groups = [center.offer_group for center in centers]
    sites = np.zeros(len(centers), interface.SITE).view(np.recarray)
    sites.country = [words.code(t.COUNTRY, center.country) for center in centers]
    sites.party = [words.code(t.PARTY, center.party) for center in centers]
    sites.group = [groups.index(group) for group in groups]
    sites.key = keys([center.code.upper() for center in centers])
    sites.group_key = keys([policy.scope.root(t.COUNTRY, group).upper() for group in groups])
    return sites


def lookup_table(centers: Sequence[Center], layout: MemoryLayout, words: Vocabulary) -> Floats:
    """Return the columns of the compiler's LOOKUPS, and then the keys of the words that lotteries read.

    Call this after everything that may add a word to the vocabulary.
    """
    columns = []
    for name, type_ in BY_CENTER.items():
        columns.append([words.code(type_, getattr(center, name)) for center in centers])
    for name, type_ in (("name", t.EXCEPTION), ("kind", t.EXCEPTION_KIND)):
        by_row = [NONE, *(getattr(rule, name) for rule in layout.policy.exceptions.rules)]
        columns.append([words.code(type_, word) for word in by_row])
    columns += [(keys(words.words.get(keyed, ())) >> _SPARE_BITS).tolist() for keyed in layout.keyed]
    # The engine makes its table of tallies as long as this one, so each group of a tally needs a row here.
    table = np.zeros((max(layout.tally_groups(words), *map(len, columns)), len(columns)))
    for number, column in enumerate(columns):
        table[: len(column), number] = column
    return table


def exception_records(exceptions: Exceptions, words: Vocabulary) -> Records:
    """Return an EXCEPTION record for each rule, after a first one that stands for no exception."""
    rules, rows = exceptions.rules, _rows_by_id(exceptions)
    table = np.zeros(len(rows) + 1, interface.EXCEPTION).view(np.recarray)
    table.ped[1:] = [rule.kind == "PED" for rule in rules]
    table.country[1:] = [words.code(t.COUNTRY, rule.country) for rule in rules]
    successors = map(exceptions.successor, rules)
    table.successor[1:] = [rows[successor.id] if successor else 0 for successor in successors]
    for name in _EXCEPTION_FIGURES:
        table[name][1:] = [getattr(rule, name) for rule in rules]
    return table


def _rows_by_id(exceptions: Exceptions) -> dict[int, int]:
    return {rule.id: row for row, rule in enumerate(exceptions.rules, 1)}


def _fact_numbers(frame: pd.DataFrame, fact: Fact, policy: Policy, words: Vocabulary) -> Floats:
    """Return a fact's value in each row as the engine holds it, with a code in place of a word."""
    values = derived.fact_values(frame, fact, policy.geography)
    if isinstance(fact.type, t.Enumeration):
        return _word_numbers(values, lambda word: words.code(fact.type, word))
    return values.to_numpy(np.float64)


def _word_numbers(column: "pd.Series[Any]", number: Callable[[str], float | None]) -> Floats:
    """Return a number for each word, asking once per distinct word. No word, or no number, gives NaN."""
    words = pd.Categorical(column)
    return np.array([*map(number, words.categories.tolist()), None], np.float64).take(words.codes)
