"""The inputs of a study: a policy, a registry and the fitted models, checked against each other.

The checks themselves are in `registry/checks/`. This module decides which apply, and in which order.
"""

from collections.abc import Sequence
from functools import cache

import numpy as np
import pandas as pd
from attrs import evolve, frozen

from elas_engine.interface import Floats, Ints
from elasdsl.language import types as t
from elasdsl.language.policy import Policy
from elasdsl.language.resolve.geography import Center
from elasdsl.models.load import Models, load_models
from elasdsl.models.published import idle_levels
from elasdsl.models.travel import journeys
from elasdsl.registry.checks import coverage
from elasdsl.registry.checks.against_policy import RegistryChecker, require_columns
from elasdsl.registry.checks.profile import DataProfile, profile_of
from elasdsl.registry.checks.row_counts import RowCount, count_rows
from elasdsl.registry.checks.study_data import StudyData
from elasdsl.registry.checks.unrecorded import unrecorded_warnings
from elasdsl.registry.derived import countries_of
from elasdsl.registry.layout import LAYOUT, ColumnKind
from elasdsl.registry.omissions import Omissions
from elasdsl.registry.problems import DataError, Problem, TableChecker, errors_first
from elasdsl.registry.read.reader import read_registry
from elasdsl.registry.tables import Registry
from elasdsl.registry.window import select, times, window_of
from elasdsl.simulation.settings import Settings


@frozen(eq=False, kw_only=True)
class Inputs(StudyData):
    """The data for the runs of one policy on one status file, with the settings and what the models add.

    Attributes:
        centers: The policy's centres, followed by any others in the registry.
        origins: Each donor's row in `travel`.
        travel: The time, the distance and whether it is by plane, for each origin and centre.
        rescue_strata: Each donor's stratum in the model of rescue allocation, or NaN if it has none.
    """

    settings: Settings
    centers: Sequence[Center]
    origins: Ints
    travel: Floats
    rescue_strata: Floats


@frozen
class DataReport:
    """What `elasdsl check` says about data: their problems, errors first, and figures if they can be read."""

    problems: tuple[Problem, ...]
    counts: tuple[RowCount, ...] = ()
    profile: DataProfile | None = None  # This goes by the first status file that can be read.


def load_registry(settings: Settings, *policies: Policy) -> Registry:
    """Return the study's registry with the columns that these policies declare, or the synthetic cohort."""
    if settings.data is None:
        from elasdsl.synth import synthesize

        return synthesize()
    columns = dict.fromkeys(fact for policy in policies for fact in policy.columns)
    return read_registry(settings.data, list(columns), settings.date_order)


def check_data(policy: Policy, settings: Settings) -> DataReport:
    """Return a report on the study's data, with all of its status files. Nothing is compiled or run."""
    try:
        registry = load_registry(settings, policy)
        models = load_models(settings.models, settings.models_read)
    except DataError as error:
        return DataReport(error.problems)
    problems: list[Problem] = []
    counts: dict[str, RowCount] = {}
    profile = None
    for status_file in range(len(registry.status_files)):
        try:
            inputs = check_inputs(registry, policy, models, settings, status_file)
        except DataError as error:
            problems += error.problems
            continue
        problems += inputs.problems
        profile = profile or profile_of(inputs)
        for row_count in count_rows(inputs):
            counts.setdefault(row_count.what, row_count)
    distinct_problems = dict.fromkeys(problems)
    return DataReport(tuple(errors_first(distinct_problems)), tuple(counts.values()), profile)


def check_inputs(
    registry: Registry,
    policy: Policy,
    models: Models,
    settings: Settings,
    status_file: int = 0,
    complete: bool = True,
) -> Inputs:
    """Return the inputs for one status file, counted from 0. The caller must look for errors in `problems`.

    A history without a death or removal is an error if histories must be `complete`, and else a warning.
    A status file that cannot be read raises a DataError.
    """
    registry = _with_places_spelt_as_in(policy, registry)
    require_columns(policy, registry)
    window = window_of(registry, settings)
    recorded_donors = registry.donors[window.holds(times(registry.donors["d_date"]))].reset_index(drop=True)
    checker = RegistryChecker(policy, registry, recorded_donors, problems=list(registry.warnings))
    checker.check_centers()
    checker.check_countries()
    checker.check_diseases()
    checker.check_parties()

    donors = _with_places_filled_in(recorded_donors, policy)
    centers = _all_centers(registry, donors, policy)
    codes = [center.code for center in centers]
    origins, travel, tabulated = journeys(donors, codes, registry.locations, models)
    checker.check_travel(codes, travel[origins, :, 0], None if tabulated is None else tabulated[origins])
    rescue_strata = _rescue_strata(donors, policy, models)
    if settings.rescue and settings.acceptance == "fitted":
        checker.check_rescue_strata(donors["donor_country"].notna().to_numpy() & np.isnan(rescue_strata))

    file = registry.status_files[status_file]
    try:
        statuses = file.read()
    except DataError as error:
        raise DataError([*error.problems, *checker.problems]) from None
    checker.problems.extend(statuses.warnings)
    inputs = Inputs(
        policy=policy,
        settings=settings,
        registry=registry,
        window=window,
        donors=donors,
        centers=centers,
        origins=origins,
        travel=travel,
        rescue_strata=rescue_strata,
        status_file=file.name,
        updates=statuses.updates,
        selection=select(registry.recipients, statuses.updates, window, settings.relisting),
        problems=(),
    )
    _check_histories(checker, inputs, complete)
    _check_what_is_recorded(checker, inputs, models, statuses.omissions)
    _check_settings(checker, inputs)
    return evolve(inputs, problems=tuple(checker.problems))


def _check_histories(checker: RegistryChecker, inputs: Inputs, complete: bool) -> None:
    updates = TableChecker(inputs.updates, inputs.status_file, checker.problems)
    checker.check_exceptions(updates, inputs.selection)
    checker.check_histories_end(updates, inputs.selection, fatal=complete)
    checker.check_length_of_stays(updates)


def _check_what_is_recorded(
    checker: RegistryChecker, inputs: Inputs, models: Models, status_omissions: Omissions
) -> None:
    """Warn where the data or the models do not cover what the study reads, its period or its countries."""
    problems, real_data = checker.problems, not inputs.registry.synthetic
    checker.check_grants(inputs.selection)
    model_terms = list(models.terms(inputs.policy).values())
    problems += unrecorded_warnings(inputs, checker.donors_in_period, status_omissions, model_terms)
    problems += models.own.warnings(real_data=real_data)
    problems += idle_levels(models.predictors or {}, inputs.policy)
    problems += coverage.gap_warnings(inputs)
    if inputs.settings.end is None:
        problems += coverage.early_end_warnings(inputs)
    if real_data:  # A synthetic cohort lacks a country's donors only if the user asked for that.
        problems += coverage.country_warnings(inputs)


def _check_settings(checker: RegistryChecker, inputs: Inputs) -> None:
    """Warn of settings that leave a part of the policy idle, or that the data cannot serve."""
    if inputs.settings.exceptions == "recorded":
        checker.check_schedules_are_unchanged()
    if inputs.settings.acceptance == "always":
        checker.check_acceptance_is_not_assumed()
    if inputs.settings.rescue != "staged":
        checker.check_staged_rescue_is_not_needed()
    if inputs.settings.relisting == "simulated":
        checker.check_relistings_to_copy(inputs.selection)


def _with_places_spelt_as_in(policy: Policy, registry: Registry) -> Registry:
    """Return the registry with its places in the policy's spelling. Others become upper case, like codes."""
    places = (*policy.scope.words[t.CENTER], *policy.scope.words[t.COUNTRY])
    spellings = {place.upper(): place for place in places}
    tables = {}
    for name in ("recipients", "donors", "obligations", "locations"):
        frame = getattr(registry, name)
        place_columns = [column.name for column in LAYOUT[name].columns if column.kind == ColumnKind.PLACE]
        for column in place_columns:
            respelt = {old: spellings.get(old.upper(), old.upper()) for old in frame[column].cat.categories}
            if any(old != new for old, new in respelt.items()):
                frame = frame.assign(**{column: frame[column].map(respelt).astype("category")})
        tables[name] = frame
    return evolve(registry, **tables)


def _with_places_filled_in(donors: pd.DataFrame, policy: Policy) -> pd.DataFrame:
    """Return the donors with a procurement centre and a country for each.

    The allocating centre stands in for a missing procurement centre, and the procurement centre's country
    for a country that the policy does not have.
    """
    center = donors["donor_procurement_center"].astype(object)
    center = center.where(center.notna(), donors["donor_alloc_center"].astype(object))
    country = donors["donor_country"].astype(object)
    in_policy = country.isin(policy.scope.words[t.COUNTRY])
    country = country.where(in_policy, countries_of(center, policy.geography))
    return donors.assign(
        donor_procurement_center=center.astype("category"), donor_country=country.astype("category")
    )


def _all_centers(registry: Registry, donors: pd.DataFrame, policy: Policy) -> list[Center]:
    """Return the policy's centres, followed by the registry's other centres that belong to a country."""
    geography = policy.geography
    recorded = {
        *registry.recipients["recipient_center"].unique(),
        *donors["donor_alloc_center"].unique(),
        *donors["donor_procurement_center"].unique(),
    }
    codes = [*geography.centers, *sorted(recorded.difference(geography.centers))]
    return list(filter(None, map(geography.center, codes)))


def _rescue_strata(donors: pd.DataFrame, policy: Policy, models: Models) -> Floats:
    """Return each donor's stratum, or NaN. A country that is `like` another takes the other's strata."""

    @cache
    def stratum(country: str, blood_group: str) -> int | None:
        return models.rescue_stratum(policy.scope.root(t.COUNTRY, country), blood_group)

    strata = map(stratum, donors["donor_country"].tolist(), donors["d_bloodgroup"].tolist())
    return np.array(list(strata), np.float64)
