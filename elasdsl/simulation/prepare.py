"""The second step: a registry → the engine's arrays. It is taken once for each program and status file."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from attrs import define, field, frozen

from elas_engine import interface as i
from elas_engine.world import World
from elasdsl.compiler.program import Program
from elasdsl.compiler.vocabulary import Vocabulary
from elasdsl.language import types as t
from elasdsl.language.parameters import Parameters
from elasdsl.registry.problems import DataError
from elasdsl.registry.tables import Registry
from elasdsl.settings import Settings
from elasdsl.simulation import encoding
from elasdsl.simulation.inputs import Inputs, check_inputs


@define
class Workspace:
    """The engine's memory, kept from one run to the next. That saves time, and changes no result."""

    world: World | None = None
    parameters: Parameters | None = None  # for which its timelines are laid out
    room: int = 1
    runs: int = 0  # each one overwrites the outcome of the one before


@frozen(eq=False)
class Cohort:
    inputs: Inputs
    words: Vocabulary
    arrays: i.Cohort
    options: i.Options
    workspace: Workspace = field(factory=Workspace)

    @cached_property
    def person_ids(self) -> Any:
        """By recorded registration, in the type that pandas would otherwise convert them to in each run."""
        return pd.Series(self.inputs.registry.recipients["id_recipient"].tolist()).array


def prepare(
    registry: Registry, program: Program, settings: Settings, status_file: int = 0, log_offers: bool = False
) -> Cohort:
    """Raises DataError if the data do not fit the policy."""
    inputs = check_inputs(registry, program.policy, program.models, settings, status_file)
    return encode(inputs, program, log_offers)


def encode(inputs: Inputs, program: Program, log_offers: bool = False) -> Cohort:
    if any(problem.fatal for problem in inputs.problems):
        raise DataError(sorted(inputs.problems, key=lambda problem: not problem.fatal))
    registry, updates, policy, layout = inputs.registry, inputs.updates, program.policy, program.layout
    words = layout.vocabulary.copy()
    words.words[t.CENTER] = [center.code for center in inputs.centers]
    sites = encoding.site_records(inputs.centers, policy, words)
    registrations = encoding.registration_table(registry.recipients, layout, words)
    starts, records = encoding.update_records(registry, updates, policy, words)
    labs = updates.loc[encoding.lab_rows(updates), [fact.column for fact in layout.columns["statuses"]]]
    arrays = i.Cohort(
        registrations=registrations,
        registration_keys=encoding.keys(registry.recipients["id_registration"]),
        arrivals=np.flatnonzero(inputs.selection.taking_part),
        histories=starts,
        updates=records,
        labs=encoding.fact_table(labs, "statuses", layout, words, defaults_first=True),
        profiles=encoding.fact_table(registry.profiles, "profiles", layout, words, defaults_first=True),
        donors=encoding.donor_table(inputs.donors, layout, words, inputs.origins, inputs.rescue_strata),
        donor_keys=encoding.keys(inputs.donors["id_donor"]),
        offer_keys=encoding.keys([policy.scope.root(t.OFFER_KIND, it) for it in words.words[t.OFFER_KIND]]),
        sites=sites,
        lookups=encoding.lookup_table(inputs.centers, policy.exceptions, words),
        travel=inputs.travel,
        obligations=encoding.obligation_records(registry.obligations, policy, words),
        pool=encoding.pool_records(registrations, inputs.selection, sites),
    )
    return Cohort(inputs, words, arrays, _options(inputs, log_offers))


def _options(inputs: Inputs, log_offers: bool) -> i.Options:
    settings = inputs.settings
    return i.Options(
        start=inputs.window.start,
        end=inputs.window.end,
        fitted_acceptance=settings.acceptance == "fitted",
        rescue=settings.rescue,
        splits=settings.splits,
        relisting=settings.relisting == "simulated",
        force=settings.unplaced == "force",
        recorded_exceptions=settings.exceptions == "recorded",
        recorded_earlier_grants=settings.earlier_grants == "recorded",
        log_offers=log_offers,
    )
