"""The checked inputs of a study, encoded as the arrays that the engine reads."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from attrs import frozen

from elas_engine import interface
from elasdsl.compiler.layout import Vocabulary
from elasdsl.compiler.program import Program
from elasdsl.errors import ElasError
from elasdsl.language import types as t
from elasdsl.language.resolve.supply import Supply
from elasdsl.registry.histories import lab_rows
from elasdsl.registry.problems import raise_if_fatal
from elasdsl.simulation import encoding
from elasdsl.simulation.inputs import Inputs
from elasdsl.simulation.supply import supplied

ALL_DONORS = "all"


@frozen
class Logging:
    """What the engine records beside the fate of each graft."""

    offers: bool = False
    # These are the ids of the donors whose whole match list is wanted, or ALL_DONORS.
    lists: tuple[str, ...] = ()


@frozen(eq=False)
class Cohort:
    """The donors and candidates of a simulation, encoded for one program. It never changes."""

    inputs: Inputs
    donors: pd.DataFrame  # These are the donors of `inputs`, and those that the supply may add.
    words: Vocabulary
    arrays: interface.CohortArrays
    options: interface.ProcessOptions


def prepare(inputs: Inputs, program: Program, supply: Sequence[Supply], logging: Logging) -> Cohort:
    """Return the inputs as a cohort, in the columns that this program reads."""
    raise_if_fatal(inputs.problems)
    registry, updates, policy, layout = inputs.registry, inputs.updates, program.policy, program.layout
    words = layout.vocabulary.copy()
    words.words[t.CENTER] = [center.code for center in inputs.centers]
    sites = encoding.site_records(inputs.centers, policy, words)
    registrations = encoding.registration_table(registry.recipients, layout, words)
    history_starts, update_records = encoding.update_records(registry, updates, policy, words)
    labs = updates.loc[lab_rows(updates), [fact.column for fact in layout.columns["statuses"]]]
    donors = supplied(inputs.donors, supply, policy.geography)
    donors["shown"] = _lists_wanted(donors["id_donor"], logging.lists, inputs)
    people = encoding.person_records(registry.recipients, inputs.selection, inputs.settings.relisting)
    offer_kinds = [policy.scope.root(t.OFFER_KIND, kind) for kind in words.words[t.OFFER_KIND]]
    arrays = interface.CohortArrays(
        registrations=registrations,
        registration_keys=encoding.keys(registry.recipients["id_registration"].tolist()),
        arrivals=np.flatnonzero(inputs.selection.taking_part),
        people=people,
        repeated=np.flatnonzero(people.next != np.arange(len(people))),
        histories=history_starts,
        updates=update_records,
        labs=encoding.fact_table(labs, "statuses", layout, words, defaults_first=True),
        profiles=encoding.fact_table(registry.profiles, "profiles", layout, words, defaults_first=True),
        donors=encoding.donor_table(donors, layout, words, inputs.origins, inputs.rescue_strata),
        donor_keys=encoding.keys(donors["id_donor"].tolist()),
        offer_keys=encoding.keys(offer_kinds),
        sites=sites,
        travel=inputs.travel,
        obligations=encoding.obligation_records(registry.obligations, policy, words),
        pool=encoding.pool_records(registrations, inputs.selection, sites),
        lookups=encoding.lookup_table(inputs.centers, layout, words),
    )
    return Cohort(inputs, donors, words, arrays, _options(inputs, logging.offers))


def _lists_wanted(ids: "pd.Series[Any]", wanted: Sequence[str], inputs: Inputs) -> "pd.Series[bool]":
    """Return for each donor whether the whole match list is to be recorded."""
    unknown = set(wanted).difference(ids, [ALL_DONORS]) if wanted else set()
    if unknown:
        hint = f"Give ids from the column id_donor, or `{ALL_DONORS}`."
        raise ElasError(f"there is no donor {min(unknown)} from {inputs.window}", hint)
    return ids.isin(wanted) | (ALL_DONORS in wanted)


def _options(inputs: Inputs, log_offers: bool) -> interface.ProcessOptions:
    settings = inputs.settings
    return interface.ProcessOptions(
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
