"""The second step: a registry → the engine's arrays. It is taken once for each program and status file."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from attrs import define, field, frozen

from elas_engine import interface as i
from elas_engine.world import World
from elasdsl.compiler.program import Program
from elasdsl.compiler.vocabulary import Vocabulary
from elasdsl.errors import ElasError
from elasdsl.language import types as t
from elasdsl.language.parameters import Parameters
from elasdsl.language.resolve.supply import Supply
from elasdsl.registry.problems import DataError
from elasdsl.registry.tables import Registry
from elasdsl.settings import Settings
from elasdsl.simulation import encoding
from elasdsl.simulation.inputs import Inputs, check_inputs
from elasdsl.simulation.supply import supplied

ALL = "all"


@define
class Workspace:
    """The engine's memory, kept from one run to the next. That saves time, and changes no result."""

    world: World | None = None
    parameters: Parameters | None = None  # for which its timelines are laid out
    room: int = 1
    runs: int = 0  # each one overwrites the outcome of the one before


@frozen
class Logging:
    """What the engine notes, beside the end of each graft."""

    offers: bool = False
    lists: tuple[str, ...] = ()  # the donors whose whole match list is wanted, or ALL


_NO_LOGGING = Logging()


@frozen(eq=False)
class Cohort:
    inputs: Inputs
    supply: Sequence[Supply]
    donors: pd.DataFrame  # those of `inputs`, and those that the supply may add
    words: Vocabulary
    arrays: i.Cohort
    options: i.Options
    workspace: Workspace = field(factory=Workspace)

    @cached_property
    def person_ids(self) -> Any:
        """By recorded registration, in the type that pandas would otherwise convert them to in each run."""
        return pd.Series(self.inputs.registry.recipients["id_recipient"].tolist()).array


def prepare(
    registry: Registry,
    program: Program,
    settings: Settings,
    status_file: int = 0,
    logging: Logging = _NO_LOGGING,
    supply: Sequence[Supply] | None = None,
) -> Cohort:
    """`supply` replaces the program's, where parameters reach it. Raises DataError if the data do not fit."""
    inputs = check_inputs(registry, program.policy, program.models, settings, status_file)
    return encode(inputs, program, program.policy.supply if supply is None else supply, logging)


def encode(
    inputs: Inputs, program: Program, supply: Sequence[Supply], logging: Logging = _NO_LOGGING
) -> Cohort:
    if any(problem.fatal for problem in inputs.problems):
        raise DataError(sorted(inputs.problems, key=lambda problem: not problem.fatal))
    registry, updates, policy, layout = inputs.registry, inputs.updates, program.policy, program.layout
    words = layout.vocabulary.copy()
    words.words[t.CENTER] = [center.code for center in inputs.centers]
    sites = encoding.site_records(inputs.centers, policy, words)
    registrations = encoding.registration_table(registry.recipients, layout, words)
    starts, records = encoding.update_records(registry, updates, policy, words)
    labs = updates.loc[encoding.lab_rows(updates), [fact.column for fact in layout.columns["statuses"]]]
    donors = supplied(inputs.donors, supply, policy.geography)
    donors["shown"] = _shown(donors["id_donor"], logging.lists, inputs)
    people = encoding.person_records(registry.recipients, inputs.selection, inputs.settings.relisting)
    arrays = i.Cohort(
        registrations=registrations,
        registration_keys=encoding.keys(registry.recipients["id_registration"]),
        arrivals=np.flatnonzero(inputs.selection.taking_part),
        people=people,
        repeated=np.flatnonzero(people.next != np.arange(len(people))),
        histories=starts,
        updates=records,
        labs=encoding.fact_table(labs, "statuses", layout, words, defaults_first=True),
        profiles=encoding.fact_table(registry.profiles, "profiles", layout, words, defaults_first=True),
        donors=encoding.donor_table(donors, layout, words, inputs.origins, inputs.rescue_strata),
        donor_keys=encoding.keys(donors["id_donor"]),
        offer_keys=encoding.keys([policy.scope.root(t.OFFER_KIND, it) for it in words.words[t.OFFER_KIND]]),
        sites=sites,
        travel=inputs.travel,
        obligations=encoding.obligation_records(registry.obligations, policy, words),
        pool=encoding.pool_records(registrations, inputs.selection, sites),
        lookups=encoding.lookup_table(inputs.centers, layout, words),
    )
    return Cohort(inputs, supply, donors, words, arrays, _options(inputs, logging.offers))


def _shown(ids: "pd.Series[Any]", wanted: Sequence[str], inputs: Inputs) -> Any:
    if unknown := set(wanted).difference(ids, [ALL]) if wanted else None:
        hint = f"Give ids from the column id_donor, or `{ALL}`."
        raise ElasError(f"there is no donor {min(unknown)} from {inputs.window}", hint)
    return ids.isin(wanted) | (ALL in wanted)


def _options(inputs: Inputs, log_offers: bool) -> i.Options:
    settings = inputs.settings
    return i.Options(
        start=inputs.window.start,
        end=inputs.window.end,
        fitted_acceptance=settings.acceptance == "fitted",
        rescue=bool(settings.rescue),
        staged_rescue=settings.rescue == "staged",
        splits=settings.splits,
        relisting=settings.relisting == "simulated",
        force=settings.unplaced == "force",
        recorded_exceptions=settings.exceptions == "recorded",
        recorded_earlier_grants=settings.earlier_grants == "recorded",
        log_offers=log_offers,
    )
