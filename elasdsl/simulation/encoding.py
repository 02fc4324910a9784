"""A registry's tables as the engine's arrays."""

from collections.abc import Callable, Sequence
from hashlib import blake2b
from itertools import zip_longest
from typing import Any

import numpy as np
import pandas as pd

from elas_engine import columns as c
from elas_engine import interface as i
from elas_engine.columns import OFFER, REGISTRATION
from elas_engine.interface import Floats, Ints, Records
from elasdsl.compiler.layout import BY_CENTER, MemoryLayout
from elasdsl.compiler.vocabulary import Vocabulary
from elasdsl.language import types as t
from elasdsl.language.facts import FACTS, Fact
from elasdsl.language.policy import Policy
from elasdsl.language.resolve.exception_rules import Exceptions
from elasdsl.language.resolve.geography import NONE, Center
from elasdsl.registry import derived, histories
from elasdsl.registry.histories import exception_rows as exception_rows  # handover
from elasdsl.registry.histories import lab_rows as lab_rows  # handover
from elasdsl.registry.layout import EXITS
from elasdsl.registry.tables import Registry
from elasdsl.registry.window import Selection, durations, times

_STATUSES = {"NT": c.INACTIVE, "T": c.TRANSPLANTABLE, "HU": c.HIGH_URGENCY}


def mapped(column: "pd.Series[Any]", number: Callable[[str], float | None]) -> Floats:
    """A number for each word, asked for once per distinct word; NaN for none."""
    categorical = column.astype("category").cat
    return np.array([*map(number, categorical.categories), None], np.float64)[categorical.codes.to_numpy()]


def _encoded(frame: pd.DataFrame, fact: Fact, policy: Policy, words: Vocabulary) -> Floats:
    values = derived.fact_values(frame, fact, policy.geography)
    if isinstance(fact.type, t.Enumeration):
        return mapped(values, lambda word: words.code(fact.type, word))
    return values.to_numpy(np.float64)


def fact_table(
    frame: pd.DataFrame, table: str, layout: MemoryLayout, words: Vocabulary, defaults_first: bool = False
) -> Floats:
    """The facts that this registry table records. The engine's own columns are left at 0."""
    array = np.zeros((len(frame) + defaults_first, layout.width(table)))
    for fact, column in layout.columns[table].items():
        if fact.table == table:
            array[int(defaults_first) :, column] = _encoded(frame, fact, layout.policy, words)
            array[: int(defaults_first), column] = fact.default * t.UNITS[fact.unit].size
    return array


def draw_key(name: str) -> int:
    """The number that stands for an id or a code in random draws, on any machine."""
    return int.from_bytes(blake2b(name.encode(), digest_size=8).digest(), "little")


def keys(ids: "pd.Series[Any] | Sequence[str]") -> Any:
    return np.fromiter(map(draw_key, ids), np.uint64, len(ids))


def donor_table(
    donors: pd.DataFrame, layout: MemoryLayout, words: Vocabulary, origins: Ints, strata: Floats
) -> Floats:
    table = fact_table(donors, "donors", layout, words)
    year = FACTS["offer.year"]
    table[:, layout.columns["donors"][year]] = _encoded(donors, year, layout.policy, words)
    recorded = donors["recorded"].to_numpy()
    table[:, OFFER.origin], table[:, OFFER.stratum] = origins[recorded], np.nan_to_num(strata)[recorded]
    table[:, OFFER.chance], table[:, OFFER.shown] = donors["chance"], donors["shown"]
    return table


def registration_table(recipients: pd.DataFrame, layout: MemoryLayout, words: Vocabulary) -> Floats:
    table = fact_table(recipients, "recipients", layout, words)
    table[:, REGISTRATION.born] = times(recipients["r_dob"])
    table[:, REGISTRATION.since_transplant] = durations(recipients["time_since_prev_txp"])
    table[:, REGISTRATION.retransplant] = derived.is_retransplant(recipients)
    return table


def person_records(recipients: pd.DataFrame, selection: Selection, relisting: str) -> Records:
    """Only where re-listings are `recorded` does one of those outlast a simulated transplant."""
    people = np.zeros(len(recipients), i.PERSON).view(np.recarray)
    people.next, people.dies = np.arange(len(people)), selection.exits["urgency"] == "D"
    own = recipients.assign(row=people.next)[selection.taking_part]
    own = own[own["id_recipient"].duplicated(keep=False)].sort_values(["inc_date_time", "id_registration"])
    by_person = own.groupby("id_recipient", observed=True, sort=False)
    people.next[own["row"]] = by_person["row"].shift(-1).fillna(by_person["row"].transform("first"))
    transplanted = times(own["inc_date_time"]) - durations(own["time_since_prev_txp"])
    since_first = transplanted >= times(by_person["inc_date_time"].transform("first").dt.floor("D"))
    people.relisting[own["row"]] = since_first & (relisting == "recorded")
    return people


def update_records(
    registry: Registry, updates: pd.DataFrame, policy: Policy, words: Vocabulary
) -> tuple[Ints, Records]:
    """Where each registration's history starts, and all histories in order of time."""
    labs, on = histories.lab_rows(updates), updates["variable_status"].to_numpy() != 0
    status = mapped(updates["urgency"], _STATUSES.get)
    rules = {rule.id: row for row, rule in enumerate(policy.exceptions.rules, 1)}
    granted = histories.exception_rows(updates)
    rule = np.full(len(updates), np.nan)
    rule[granted] = updates["variable_detail"][granted].map(rules)
    kinds: list[tuple[Any, Any, Any]] = [
        (labs, i.LAB, np.cumsum(labs)),
        (~np.isnan(status), i.URGENCY, status),
        (updates["urgency"].isin(EXITS), i.EXIT, 0),
        (updates["type_status"] == "DM", i.MARK_DOWN, on),
        (~np.isnan(rule), np.where(on, i.GRANT, i.WITHDRAWAL), rule),
    ]
    masks = [mask for mask, _, _ in kinds]
    recorded = _records(
        updates, np.select(masks, [k[1] for k in kinds], -1), np.select(masks, [k[2] for k in kinds])
    )
    recorded["value"] = updates["variable_value"]
    slots = updates.loc[granted, ["registration"]].assign(ped=updates["type_status"][granted] == "PED")
    recorded["last"][granted] = ~slots.duplicated(keep="last")
    diseases = _encoded(registry.diseases, FACTS["candidate.disease"], policy, words)
    parts = [
        (updates, recorded),
        (registry.aco, _records(registry.aco, i.ACO, registry.aco["aco_status"])),
        (
            registry.diseases,
            _records(registry.diseases, np.where(np.isnan(diseases), -1, i.DISEASE), np.nan_to_num(diseases)),
        ),
        (registry.profiles, _records(registry.profiles, i.PROFILE, np.arange(len(registry.profiles)) + 1)),
    ]
    owners = np.concatenate([frame["registration"].to_numpy() for frame, _ in parts])
    records = np.concatenate([part for _, part in parts], dtype=i.UPDATE)
    # Complex numbers sort by their real part first. An exit comes after all else at its moment.
    order = np.argsort(owners + 1j * (records["after"] + 0.5 * (records["kind"] == i.EXIT)), kind="stable")
    order = order[records["kind"][order] >= 0]
    starts = np.searchsorted(owners[order], np.arange(len(registry.recipients) + 1))
    return starts, records.take(order).view(np.recarray)


def _records(frame: pd.DataFrame, kind: Any, code: Any) -> Records:
    records = np.zeros(len(frame), i.UPDATE)
    records["after"], records["kind"], records["code"] = durations(frame["tstart"]), kind, code
    return records


def countries_of(centers: "pd.Series[Any]", policy: Policy) -> "pd.Series[Any]":
    return derived.countries_of(centers, policy.geography)


def party_of(place: str, policy: Policy) -> str | None:
    """The party that an obligation names, by its own name or by one of its centres."""
    if place in policy.scope.words[t.PARTY]:
        return place
    if place in policy.geography.areas:
        return policy.geography.areas[place] if policy.geography.areas[place] != place else None
    center = None if place in policy.scope.words[t.COUNTRY] else policy.geography.center(place)
    return center.party if center else None


def obligation_records(obligations: pd.DataFrame, policy: Policy, words: Vocabulary) -> Records:
    def party(place: str) -> int | None:
        name = party_of(place, policy)
        return words.code(t.PARTY, name) if name else None

    # Ties go by the names in the data, since a party's number depends on where the policy defines it.
    order = ["obl_start_date", "obl_insert_date", "obl_debtor", "obl_creditor"]
    obligations = obligations.sort_values(order, key=lambda column: column.astype(str).str.upper())
    debtor, creditor = (mapped(obligations[column], party) for column in ("obl_debtor", "obl_creditor"))
    kept = (debtor < creditor) | (debtor > creditor)  # known, and not one party
    records = np.zeros(kept.sum(), i.OBLIGATION).view(np.recarray)
    records.debtor, records.creditor = debtor[kept], creditor[kept]
    records.blood_group = mapped(obligations["obl_bg"], t.BLOOD_GROUP.members.index)[kept]
    for name, column in (("start", "obl_start_date"), ("made", "obl_insert_date"), ("ended", "obl_end_date")):
        records[name] = times(obligations[column])[kept]
    return records


def pool_records(registrations: Floats, selection: Selection, sites: Records) -> Records:
    rows = registrations[selection.pool]
    pool = np.zeros(len(rows), i.RELISTED).view(np.recarray)
    pool.history, pool.relisted_after = np.flatnonzero(selection.pool), rows[:, REGISTRATION.since_transplant]
    pool.country = sites.country[rows[:, REGISTRATION.center].astype(int)]
    pool.age = rows[:, REGISTRATION.listed] - pool.relisted_after - rows[:, REGISTRATION.born]
    pool.stay = np.maximum(durations(selection.exits["tstart"])[selection.pool], 0)
    return pool


def site_records(centers: Sequence[Center], policy: Policy, words: Vocabulary) -> Records:
    groups = [center.offer_group for center in centers]
    rows = [
        (
            words.code(t.COUNTRY, center.country),
            words.code(t.PARTY, center.party),
            groups.index(center.offer_group),
            draw_key(center.code.upper()),
            draw_key(policy.scope.root(t.COUNTRY, center.offer_group).upper()),
        )
        for center in centers
    ]
    return np.array(rows, i.SITE).view(np.recarray)


def lookup_table(centers: Sequence[Center], layout: MemoryLayout, words: Vocabulary) -> Floats:
    """The compiler's LOOKUPS, and then the keys of words. So it must come after all that adds a word."""
    columns = [[words.code(type_, getattr(it, name)) for it in centers] for name, type_ in BY_CENTER.items()]
    for name, type_ in (("name", t.EXCEPTION), ("kind", t.EXCEPTION_KIND)):
        held = [NONE, *(getattr(rule, name) for rule in layout.policy.exceptions.rules)]
        columns.append([words.code(type_, word) for word in held])
    columns += [[draw_key(word) >> 12 for word in words.words.get(type_, ())] for type_ in layout.keyed]
    return np.array(list(zip_longest(*columns, fillvalue=0)), np.float64)


def exception_records(exceptions: Exceptions, words: Vocabulary) -> Records:
    rows = {rule.id: row for row, rule in enumerate(exceptions.rules, 1)}
    table = np.zeros(len(rows) + 1, i.EXCEPTION).view(np.recarray)
    table.ped[1:] = [rule.kind == "PED" for rule in exceptions.rules]
    table.country[1:] = [words.code(t.COUNTRY, rule.country) for rule in exceptions.rules]
    table.successor[1:] = [
        rows[next_.id] if (next_ := exceptions.successor(rule)) else 0 for rule in exceptions.rules
    ]
    for name in (
        "start",
        "step",
        "every",
        "limit",
        "until",
        "bonus",
        "bonus_without_value",
        "delay",
        "step_ratio",
    ):
        table[name][1:] = [getattr(rule, name) for rule in exceptions.rules]
    return table
