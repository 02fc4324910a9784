"""What the registry itself says of candidates and donors. No policy and no imputation can change it."""

from collections.abc import Iterable, Sequence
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
from elasdsl.registry.histories import among, lab_rows
from elasdsl.registry.meld import COLUMNS, unos_meld
from elasdsl.registry.window import Mask
from elasdsl.simulation.prepare import Cohort
from elasdsl.simulation.table_columns import Columns, flags, words


@frozen(eq=False)
class RecordedFacts:
    """The columns of the result tables that are the same in every run on one cohort."""

    # These have a value for each row of the engine's table of lab values.
    unos_meld: Floats
    dialysis: Ints
    sodium: Floats
    # These have a value for each recorded registration.
    registration_ids: "pd.Series[str]"
    person_ids: Any
    fixed_groups: Columns
    donors: Columns  # These have a value for each supplied donor.


def recorded_facts(cohort: Cohort) -> RecordedFacts:
    """Return the columns that the registry gives for each lab report, registration and donor."""
    updates, registrations = cohort.inputs.updates, cohort.arrays.registrations
    reported = lab_rows(updates)
    labs = {name: updates[name].to_numpy()[reported] for name in COLUMNS}
    # Row 0 is for those who have no lab values yet.
    lowest, _ = read_figures("unos_meld")["range"]
    scores = shown_score(np.append(lowest, unos_meld(labs)))
    dialysis = flags(np.append(0, labs["dial_biweekly"]) == 1)
    sodium = np.append(np.nan, updates["sodium"].to_numpy(float)[reported])
    at_listing = _labs_at_listing(cohort, np.flatnonzero(reported))
    groups = {
        "listing_age": shown_age(registrations[:, REGISTRATION.listed] - registrations[:, REGISTRATION.born]),
        "listing_meld": scores[at_listing],
        "listing_dialysis": dialysis[at_listing],
        "recorded_urgent": flags(_ever_urgent(cohort)),
        **_first_exception(cohort),
    }
    recipients, donors = cohort.inputs.registry.recipients, cohort.donors
    return RecordedFacts(
        unos_meld=scores,
        dialysis=dialysis,
        sodium=sodium,
        registration_ids=pd.Series(recipients["id_registration"].tolist()),
        person_ids=pd.Series(recipients["id_recipient"].tolist()).values,
        fixed_groups=groups,
        donors={
            "donor_id": pd.Series(donors["id_donor"].tolist()).values,
            "donor_country": donors["donor_country"].values,
            "date": donors["d_date"].values,
            "donor_age": donors["donor_age"].values,
            "donor_blood_group": donors["d_bloodgroup"].values,
            "dcd": flags(donors["graft_dcd"]),
        },
    )


def shown_score(scores: Floats) -> Floats:
    """Return scores rounded down to three decimals, so that 24.4999 does not show as 24.5."""
    return np.asarray(np.floor(1000 * scores + 1e-6) / 1000)


def shown_age(ages: Floats) -> Floats:
    """Return ages in years, rounded down to two decimals so that nobody shows as older than they are."""
    return np.asarray(np.floor(100 * ages / YEAR) / 100)


def _not_imputed(updates: pd.DataFrame) -> Mask:
    return updates["imputed"].ne(True).to_numpy()


def _labs_at_listing(cohort: Cohort, reports: Ints) -> Ints:
    """Return each registration's row of the engine's lab values at listing, or else its first later row.

    `reports` are the updates that hold lab values. A registration without a recorded one gets row 0.
    """
    updates = cohort.inputs.updates
    recorded = np.flatnonzero(_not_imputed(updates)[reports])
    registration = updates["registration"].to_numpy()[reports[recorded]]
    day = updates["tstart"].to_numpy()[reports[recorded]]
    is_first = np.diff(registration, prepend=-1) != 0
    usable = is_first | (day <= 0)
    rows = np.zeros(len(cohort.arrays.registrations), np.int64)
    np.maximum.at(rows, registration[usable], recorded[usable] + 1)
    return rows


def _ever_urgent(cohort: Cohort) -> Ints:
    """Return 1 for each registration that ever has a recorded HU or ACO status, and 0 for the others."""
    updates, aco = cohort.inputs.updates, cohort.inputs.registry.aco
    urgent = np.zeros(len(cohort.arrays.registrations), np.int64)
    urgent[updates["registration"][among(updates["urgency"], ["HU"]) & _not_imputed(updates)]] = 1
    urgent[aco["registration"][aco["aco_status"] == 1].to_numpy(int)] = 1
    return urgent


def _first_exception(cohort: Cohort) -> Columns:
    """Return the name and the kind of the first SE or NSE that is recorded for each registration."""
    updates, names = cohort.inputs.updates, _exception_names(cohort.inputs.policy)
    granted = among(updates["type_status"], ("SE", "NSE")) & (updates["variable_status"] != 0)
    grants = updates.loc[granted & _not_imputed(updates), ["registration", "type_status", "variable_detail"]]
    grants = grants.dropna().drop_duplicates("registration")
    held = [names.get(number, f"id_{number:.0f}") for number in grants["variable_detail"]]

    def column(values: Iterable[str], members: Sequence[str]) -> Any:
        codes = np.zeros(len(cohort.arrays.registrations), np.int64)  # The first member is `none`.
        codes[grants["registration"]] = [members.index(value) for value in values]
        return words(codes, members)

    return {
        "recorded_exception": column(held, list(dict.fromkeys([NONE, *names.values(), *held]))),
        "recorded_exception_kind": column(grants["type_status"], t.EXCEPTION_KIND.members),
    }


def _exception_names(policy: Policy) -> dict[float, str]:
    """Return the name under which each exception id was first defined.

    So a reform that renames or removes an exception moves nobody to another group.
    """
    names: dict[float, str] = {}
    for step in policy.definitions.exception_steps:
        table = step.new if isinstance(step, s.Edit) else step
        if isinstance(table, s.ExceptionTable):
            for entry in table.settings:
                if entry.name.text not in SETTINGS and isinstance(entry.value, s.Quantity):
                    names.setdefault(entry.value.number, table.name.text)
    return {rule.id: rule.name for rule in policy.exceptions.rules} | names
