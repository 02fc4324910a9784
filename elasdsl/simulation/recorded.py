"""What the registry itself says of a candidate. No policy and no imputation can change it."""

from typing import Any

import numpy as np
import pandas as pd
from attrs import frozen

from elas_engine.columns import REGISTRATION, YEAR
from elas_engine.interface import Floats, Ints
from elasdsl.io.yaml_files import read_figures
from elasdsl.language import types as t
from elasdsl.language.policy import Policy
from elasdsl.language.resolve.exception_rules import SETTINGS
from elasdsl.language.resolve.geography import NONE
from elasdsl.language.syntax import nodes as s
from elasdsl.registry import meld
from elasdsl.registry.window import Mask
from elasdsl.simulation import encoding
from elasdsl.simulation.prepare import Cohort
from elasdsl.simulation.table_columns import Columns, flags, words


@frozen(eq=False)
class Recorded:
    # By row of the engine's lab table.
    unos_meld: Floats
    dialysis: Ints
    # By recorded registration.
    person_ids: Any
    fixed_groups: Columns


def recorded_of(cohort: Cohort) -> Recorded:
    updates, people = cohort.inputs.updates, cohort.arrays.registrations
    reported = encoding.lab_rows(updates)
    labs = {name: updates[name].to_numpy()[reported] for name in meld.COLUMNS}
    # Row 0 is for those who have no lab values yet.
    scores = shown_score(np.append(read_figures("unos_meld")["range"][0], meld.unos_meld(labs)))
    dialysis = flags(np.append(0, labs["dial_biweekly"]) == 1)
    first = _labs_at_listing(cohort, np.flatnonzero(reported))
    groups = {
        "listing_age": shown_age(people[:, REGISTRATION.listed] - people[:, REGISTRATION.born]),
        "listing_meld": scores[first],
        "listing_dialysis": dialysis[first],
        "recorded_urgent": flags(_ever_urgent(cohort)),
    }
    return Recorded(scores, dialysis, pd.Series(cohort.person_ids).values, groups | _first_exception(cohort))


def shown_score(scores: Floats) -> Floats:
    """To three decimals, and never up to a half."""
    return np.asarray(np.floor(1000 * scores + 1e-6) / 1000)


def shown_age(ages: Floats) -> Floats:
    """In years to two decimals, and never up to a birthday."""
    return np.asarray(np.floor(100 * ages / YEAR) / 100)


def _real(updates: pd.DataFrame) -> Mask:
    return updates["imputed"].ne(True).to_numpy()


def _labs_at_listing(cohort: Cohort, rows: Ints) -> Ints:
    """The row of the lab table in force at listing, or else the first that came later."""
    updates = cohort.inputs.updates
    real = np.flatnonzero(_real(updates)[rows])
    owner, after = (updates[name].to_numpy()[rows[real]] for name in ("registration", "tstart"))
    usable = (np.diff(owner, prepend=-1) != 0) | (after <= 0)
    chosen = np.zeros(len(cohort.arrays.registrations), np.int64)
    np.maximum.at(chosen, owner[usable], real[usable] + 1)
    return chosen


def _ever_urgent(cohort: Cohort) -> Ints:
    updates, aco = cohort.inputs.updates, cohort.inputs.registry.aco
    urgent = np.zeros(len(cohort.arrays.registrations), np.int64)
    urgent[updates["registration"][(updates["urgency"] == "HU") & _real(updates)]] = 1
    urgent[aco["registration"][aco["aco_status"] == 1].to_numpy(int)] = 1
    return urgent


def _first_exception(cohort: Cohort) -> Columns:
    updates, names = cohort.inputs.updates, _exception_names(cohort.inputs.policy)
    granted = updates["type_status"].isin(("SE", "NSE")) & (updates["variable_status"] != 0)
    grants = updates.loc[granted & _real(updates), ["registration", "type_status", "variable_detail"]]
    grants = grants.dropna().drop_duplicates("registration")
    held = [names.get(number, f"id_{number:.0f}") for number in grants["variable_detail"]]
    columns = {}
    for column, values, members in (
        ("recorded_exception", held, list(dict.fromkeys([NONE, *names.values(), *held]))),
        ("recorded_exception_kind", grants["type_status"], t.EXCEPTION_KIND.members),
    ):
        codes = np.zeros(len(cohort.arrays.registrations), np.int64)
        codes[grants["registration"]] = list(map(members.index, values))
        columns[column] = words(codes, members)
    return columns


def _exception_names(policy: Policy) -> dict[float, str]:
    """By id, as first defined. So a reform that renames or removes an exception moves nobody."""
    names: dict[float, str] = {}
    for step in policy.definitions.exception_steps:
        table = step.new if isinstance(step, s.Edit) else step
        if isinstance(table, s.ExceptionTable):
            for entry in table.settings:
                if entry.name.text not in SETTINGS and isinstance(entry.value, s.Quantity):
                    names.setdefault(entry.value.number, table.name.text)
    return {rule.id: rule.name for rule in policy.exceptions.rules} | names
