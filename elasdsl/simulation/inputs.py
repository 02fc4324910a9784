"""A policy, a registry and the fitted models, brought together and checked against each other."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from attrs import evolve, frozen

from elas_engine.interface import Floats, Ints
from elasdsl.language import types as t
from elasdsl.language.policy import Policy
from elasdsl.language.resolve.geography import Center
from elasdsl.models.load import Models
from elasdsl.models.published import idle_levels
from elasdsl.models.travel import journeys
from elasdsl.registry.checks import coverage
from elasdsl.registry.checks.against_policy import DataChecks, Table, require_columns
from elasdsl.registry.layout import LAYOUT, Kind
from elasdsl.registry.problems import DataError, Problem
from elasdsl.registry.read.reader import read_registry
from elasdsl.registry.tables import Registry
from elasdsl.registry.window import Selection, Window, select, times, window_of
from elasdsl.settings import Settings
from elasdsl.simulation import encoding


def load_registry(settings: Settings, *policies: Policy) -> Registry:
    """The study's data, with the columns that these policies declare."""
    columns = list(dict.fromkeys(fact for policy in policies for fact in policy.columns))
    if settings.data is not None:
        return read_registry(settings.data, columns, settings.date_order)
    from elasdsl.synth import synthesize

    return synthesize()


@frozen(eq=False)
class Inputs:
    """What takes part in the runs of one policy on one status file."""

    policy: Policy
    settings: Settings
    registry: Registry  # in the policy's spelling
    window: Window
    donors: pd.DataFrame  # those in the window
    centers: Sequence[Center]  # the policy's, and then any others of the registry
    origins: Ints  # each donor's row of `travel`
    travel: Floats
    rescue_strata: Floats  # of each donor
    status_file: str
    updates: pd.DataFrame
    selection: Selection
    problems: tuple[Problem, ...]


def check_inputs(
    registry: Registry,
    policy: Policy,
    models: Models,
    settings: Settings,
    status_file: int = 0,
    complete: bool = True,
) -> Inputs:
    """Status files count from 0. Unless histories must be `complete`, one without an end stays so."""
    registry = _in_spelling_of(policy, registry)
    require_columns(policy, registry)
    window = window_of(registry, settings)
    recorded = registry.donors[window.holds(times(registry.donors["d_date"]))].reset_index(drop=True)
    checks = DataChecks(policy, registry, recorded, list(registry.warnings))
    checks.of_centers()
    checks.of_countries()
    checks.of_diseases()
    checks.of_parties()

    donors = _placed(recorded, policy)
    centers = _centers(registry, donors, policy)
    codes = [center.code for center in centers]
    origins, travel, tabulated = journeys(donors, codes, registry.locations, models)
    checks.of_travel(codes, travel[origins, :, 0], None if tabulated is None else tabulated[origins])
    countries = (policy.scope.root(t.COUNTRY, country) for country in donors["donor_country"])
    groups = zip(countries, donors["d_bloodgroup"], strict=True)
    strata = np.array([models.rescue_stratum(*group) for group in groups], np.float64)
    if settings.rescue and settings.acceptance == "fitted":
        checks.of_strata(donors["donor_country"].notna() & np.isnan(strata))

    file = registry.status_files[status_file]
    try:
        statuses = file.read()
    except DataError as error:
        raise DataError([*error.problems, *checks.found]) from None
    selection = select(registry.recipients, statuses.updates, window, settings.relisting)
    checks.found += statuses.warnings
    updates = Table(statuses.updates, file.name, checks.found)
    checks.of_exceptions(updates, selection)
    checks.of_endings(updates, selection, fatal=complete)
    checks.of_stays(updates)
    checks.of_grants(selection)
    checks.of_values(models.terms(policy), statuses, file.name, selection, window)
    checks.found += models.own.warnings(real_data=not registry.synthetic)
    checks.found += idle_levels(models.predictors or {}, policy)
    checks.found += coverage.of_period(registry, statuses.updates, file.name, window)
    if settings.end is None:
        checks.found += coverage.of_default_end(registry, window)
    if not registry.synthetic:  # there, a country without donors was asked for
        listed_in = encoding.countries_of(
            registry.recipients["recipient_center"][selection.taking_part], policy
        )
        checks.found += coverage.of_countries(listed_in, donors["donor_country"], checks.table("donors").file)
    if settings.exceptions == "recorded":
        checks.of_schedules()
    if settings.rescue != "staged":
        checks.of_staged_rescue()
    if settings.relisting == "simulated":
        checks.of_pool(selection)
    return Inputs(
        policy, settings, registry, window, donors, centers, origins, travel, strata,
        file.name, statuses.updates, selection, tuple(checks.found),
    )  # fmt: skip


def _centers(registry: Registry, donors: pd.DataFrame, policy: Policy) -> list[Center]:
    codes = {*registry.recipients["recipient_center"].unique(), *donors["donor_alloc_center"].unique()}
    codes = codes.union(donors["donor_procurement_center"].unique()).difference(policy.geography.centers)
    return list(filter(None, map(policy.geography.center, [*policy.geography.centers, *sorted(codes)])))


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
