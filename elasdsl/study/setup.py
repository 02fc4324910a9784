"""A policy, a registry and the fitted models, brought together and checked against each other."""

from typing import Any

import numpy as np
import pandas as pd
from attrs import define

from elas_engine import interface as i
from elas_engine.interface import Floats
from elasdsl.language import types as t
from elasdsl.language.compiler import Compiled
from elasdsl.language.memory import Memory
from elasdsl.language.policy import Policy
from elasdsl.registry.problems import DataError, Problem
from elasdsl.registry.read import read_registry
from elasdsl.registry.tables import Registry
from elasdsl.study import encoding, fit
from elasdsl.study.models import Models, load_models
from elasdsl.study.settings import Settings
from elasdsl.study.travel import journeys
from elasdsl.study.window import Selection, Window, select, times, window_of


def load_registry(settings: Settings, *policies: Policy) -> Registry:
    """The study's data, with the columns that these policies declare."""
    columns = list(dict.fromkeys(fact for policy in policies for fact in policy.columns))
    if settings.data is not None:
        return read_registry(settings.data, columns, settings.date_order)
    from elasdsl.registry.synth import synthesize

    return synthesize()


@define(eq=False)
class Histories:
    """One status file, and who takes part according to it."""

    name: str
    updates: pd.DataFrame
    selection: Selection
    problems: list[Problem]


@define(eq=False)
class Setup:
    """All of a study that does not depend on the status file."""

    policy: Policy
    settings: Settings
    registry: Registry
    window: Window
    models: Models
    memory: Memory
    donors: pd.DataFrame  # those in the window
    donor_table: Floats
    travel: Floats
    problems: list[Problem]

    def histories(self, number: int, complete: bool = True) -> Histories:
        """Read and check a status file, counting from 0. A simulation needs its histories `complete`."""
        file = self.registry.status_files[number]
        statuses = file.read()
        selection = select(self.registry.recipients, statuses.updates, self.window, self.settings.relisting)
        problems = [
            *statuses.warnings,
            *fit.of_histories(self.policy, self.registry, file.name, statuses.updates, selection, complete),
            *fit.of_pool(selection, self.settings.relisting if complete else "none"),
            *fit.of_values(
                self.policy, self.models, self.registry, self.donors, file.name, statuses.updates, selection
            ),
        ]
        return Histories(file.name, statuses.updates, selection, problems)

    def cohort(self, histories: Histories, compiled: Compiled) -> i.Cohort:
        """Raises DataError if the data do not fit the policy."""
        stop_if_fatal([*self.problems, *histories.problems])
        registry, memory, updates = self.registry, self.memory, histories.updates
        registrations = encoding.registration_table(registry.recipients, memory)
        starts, records = encoding.update_records(registry, updates, memory)
        lab_columns = [fact.column for fact in memory.columns["statuses"]]
        return i.Cohort(
            registrations=registrations,
            registration_keys=encoding.keys(registry.recipients["id_registration"]),
            arrivals=np.flatnonzero(histories.selection.taking_part),
            histories=starts,
            updates=records,
            labs=encoding.fact_table(
                updates.loc[encoding.lab_rows(updates), lab_columns], "statuses", memory, True
            ),
            profiles=encoding.fact_table(registry.profiles, "profiles", memory, True),
            donors=self.donor_table,
            donor_keys=encoding.keys(self.donors["id_donor"]),
            travel=self.travel,
            obligations=encoding.obligation_records(registry.obligations, memory),
            pool=encoding.pool_records(registrations, histories.selection, compiled.program.sites),
        )

    def options(self, log_offers: bool = False) -> i.Options:
        settings = self.settings
        return i.Options(
            start=self.window.start,
            end=self.window.end,
            fitted_acceptance=settings.acceptance == "fitted",
            rescue=settings.rescue,
            splits=settings.splits,
            relisting=settings.relisting == "simulated",
            force=settings.unplaced == "force",
            recorded_exceptions=settings.exceptions == "recorded",
            log_offers=log_offers,
        )


def set_up(policy: Policy, settings: Settings, registry: Registry | None = None) -> Setup:
    registry = registry or load_registry(settings, policy)
    fit.require_columns(policy, registry)
    window, models = window_of(registry, settings), load_models(policy, settings.models)
    recorded = registry.donors[window.holds(times(registry.donors["d_date"]))].reset_index(drop=True)
    donors = _placed(recorded, policy)
    places = [
        registry.recipients["recipient_center"],
        donors["donor_alloc_center"],
        donors["donor_procurement_center"],
    ]
    codes = [
        *policy.geography.centers,
        *sorted({code for column in places for code in column.dropna().unique()}),
    ]
    memory = Memory(
        policy, [center for code in dict.fromkeys(codes) if (center := policy.geography.center(code))]
    )
    centers = [center.code for center in memory.centers]
    origins, travel, tabulated = journeys(donors, centers, settings.models)
    strata: Any = pd.Series(zip(donors["donor_country"], donors["d_bloodgroup"], strict=True)).map(
        dict(models.rescue_strata).get
    )
    strata = strata.to_numpy(np.float64)
    problems = [
        *registry.warnings,
        *fit.of_places(policy, registry, recorded),
        *fit.of_travel(
            registry,
            donors,
            centers,
            travel[origins, :, 0],
            None if tabulated is None else tabulated[origins],
        ),
        *fit.of_strata(
            registry, donors, np.isnan(strata) & (settings.rescue and settings.acceptance == "fitted")
        ),
    ]
    table = encoding.donor_table(donors, memory, origins, strata)
    return Setup(policy, settings, registry, window, models, memory, donors, table, travel, problems)


def _placed(donors: pd.DataFrame, policy: Policy) -> pd.DataFrame:
    """Without a procurement centre, take the allocating one; without a country of the policy, that centre's."""
    center = donors["donor_procurement_center"].astype(object)
    center = center.where(center.notna(), donors["donor_alloc_center"].astype(object))
    countries = {code: it.country for code in center.unique() if (it := policy.geography.center(code))}
    country = donors["donor_country"].astype(object)
    country = country.where(country.isin(policy.scope.words[t.COUNTRY]), center.map(countries))
    return donors.assign(
        donor_procurement_center=center.astype("category"), donor_country=country.astype("category")
    )


def stop_if_fatal(problems: list[Problem]) -> None:
    if any(problem.fatal for problem in problems):
        raise DataError(sorted(problems, key=lambda problem: not problem.fatal))
