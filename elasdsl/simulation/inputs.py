"""A policy, a registry and the fitted models, brought together and checked against each other."""

import numpy as np
import pandas as pd
from attrs import define, evolve

from elas_engine import interface as i
from elas_engine.interface import Floats
from elasdsl.compiler.layout import MemoryLayout
from elasdsl.compiler.program import Compiled
from elasdsl.language import types as t
from elasdsl.language.policy import Policy
from elasdsl.models.fitted import Models, load_models
from elasdsl.models.travel import journeys
from elasdsl.registry.layout import LAYOUT, Kind
from elasdsl.registry.problems import DataError, Problem
from elasdsl.registry.read import read_registry
from elasdsl.registry.tables import Registry
from elasdsl.settings import Settings
from elasdsl.simulation import encoding
from elasdsl.simulation.data_checks import DataChecks, Table, require_columns
from elasdsl.simulation.window import Selection, Window, select, times, window_of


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
    layout: MemoryLayout
    donors: pd.DataFrame  # those in the window
    donor_table: Floats
    travel: Floats
    problems: list[Problem]

    def histories(self, number: int, complete: bool = True) -> Histories:
        """Read and check a status file, counting from 0. A simulation needs its histories `complete`."""
        file = self.registry.status_files[number]
        statuses = file.read()
        selection = select(self.registry.recipients, statuses.updates, self.window, self.settings.relisting)
        problems = list(statuses.warnings)
        checks = DataChecks(self.policy, self.registry, self.donors, problems)
        updates = Table(statuses.updates, file.name, problems)
        checks.of_exceptions(updates, selection)
        checks.of_endings(file.name, selection, fatal=complete)
        checks.of_values(self.models, updates, selection)
        if self.settings.relisting == "simulated":
            checks.of_pool(selection)
        return Histories(file.name, statuses.updates, selection, problems)

    def cohort(self, histories: Histories, compiled: Compiled) -> i.Cohort:
        """Raises DataError if the data do not fit the policy."""
        stop_if_fatal([*self.problems, *histories.problems])
        registry, layout, updates = self.registry, self.layout, histories.updates
        registrations = encoding.registration_table(registry.recipients, layout)
        starts, records = encoding.update_records(registry, updates, layout)
        lab_columns = [fact.column for fact in layout.columns["statuses"]]
        return i.Cohort(
            registrations=registrations,
            registration_keys=encoding.keys(registry.recipients["id_registration"]),
            arrivals=np.flatnonzero(histories.selection.taking_part),
            histories=starts,
            updates=records,
            labs=encoding.fact_table(
                updates.loc[encoding.lab_rows(updates), lab_columns], "statuses", layout, True
            ),
            profiles=encoding.fact_table(registry.profiles, "profiles", layout, True),
            donors=self.donor_table,
            donor_keys=encoding.keys(self.donors["id_donor"]),
            travel=self.travel,
            obligations=encoding.obligation_records(registry.obligations, layout),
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
            recorded_earlier_grants=settings.earlier_grants == "recorded",
            log_offers=log_offers,
        )


def set_up(policy: Policy, settings: Settings, registry: Registry | None = None) -> Setup:
    registry = _in_spelling_of(policy, registry or load_registry(settings, policy))
    require_columns(policy, registry)
    window, models = window_of(registry, settings), load_models(policy, settings.models)
    recorded = registry.donors[window.holds(times(registry.donors["d_date"]))].reset_index(drop=True)
    checks = DataChecks(policy, registry, recorded, list(registry.warnings))
    checks.of_centers()
    checks.of_countries()
    checks.of_diseases()
    checks.of_parties()

    donors = _placed(recorded, policy)
    codes = {*registry.recipients["recipient_center"].unique(), *donors["donor_alloc_center"].unique()}
    codes = codes.union(donors["donor_procurement_center"].unique()).difference(policy.geography.centers)
    centers = list(filter(None, map(policy.geography.center, [*policy.geography.centers, *sorted(codes)])))
    layout, names = MemoryLayout(policy, centers), [center.code for center in centers]
    origins, travel, tabulated = journeys(donors, names, registry.locations, settings.models)
    checks.of_travel(names, travel[origins, :, 0], None if tabulated is None else tabulated[origins])
    groups = zip(donors["donor_country"], donors["d_bloodgroup"], strict=True)
    strata = np.array([models.rescue_strata.get(group) for group in groups], np.float64)
    if settings.rescue and settings.acceptance == "fitted":
        checks.of_strata(donors["donor_country"].notna() & np.isnan(strata))
    table = encoding.donor_table(donors, layout, origins, strata)
    return Setup(policy, settings, registry, window, models, layout, donors, table, travel, checks.found)


def _in_spelling_of(policy: Policy, registry: Registry) -> Registry:
    """Places as the policy writes them, whatever their case. Any other is taken for a centre's code."""
    places = (word for type_ in (t.CENTER, t.COUNTRY) for word in policy.scope.words[type_])
    spellings = {word.upper(): word for word in places}
    tables = {}
    for name in ("recipients", "donors", "obligations", "locations"):
        frame = getattr(registry, name)
        for column in (column.name for column in LAYOUT[name].columns if column.kind == Kind.PLACE):
            words = {word: spellings.get(word.upper(), word.upper()) for word in frame[column].cat.categories}
            if any(old != new for old, new in words.items()):
                frame = frame.assign(**{column: frame[column].map(words).astype("category")})
        tables[name] = frame
    return evolve(registry, **tables)


def _placed(donors: pd.DataFrame, policy: Policy) -> pd.DataFrame:
    """Fall back on the allocating centre for the procuring one, and on that centre for the country."""
    center = donors["donor_procurement_center"].astype(object)
    center = center.where(center.notna(), donors["donor_alloc_center"].astype(object))
    country = donors["donor_country"].astype(object)
    country = country.where(
        country.isin(policy.scope.words[t.COUNTRY]), encoding.countries_of(center, policy)
    )
    return donors.assign(
        donor_procurement_center=center.astype("category"), donor_country=country.astype("category")
    )


def stop_if_fatal(problems: list[Problem]) -> None:
    if any(problem.fatal for problem in problems):
        raise DataError(sorted(problems, key=lambda problem: not problem.fatal))
