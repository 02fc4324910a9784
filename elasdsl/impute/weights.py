"""Inverse-probability weights, by which a candidate who still waits also stands for the transplanted."""

import numpy as np
import pandas as pd
from attrs import frozen

from elas_engine.interface import Floats, Ints
from elasdsl.impute.cox import CoxFit, fit_cox
from elasdsl.impute.design import design_matrix
from elasdsl.impute.method import ImputationMethod
from elasdsl.impute.spells import HistorySpells
from elasdsl.registry.window import Mask


@frozen(eq=False)
class TransplantWeights:
    """A Cox model of transplantation for each urgency group, applied to every spell.

    Within a spell, the cumulative hazard of transplantation is `offset + risk · baseline(day)`.
    """

    spells: HistorySpells
    models: tuple[CoxFit, ...]
    risks: Floats  # Rows are models and columns are spells. It is 0 for the other group and while inactive.
    offset: Floats
    largest: float  # No weight is larger than this.

    def hazard(self, registrations: Ints, day: Floats) -> Floats:
        """Return each registration's cumulative hazard of transplantation up to that day."""
        spell = self.spells.at(registrations, day)
        rises = (
            risk[spell] * model.baseline(day) for risk, model in zip(self.risks, self.models, strict=True)
        )
        return np.asarray(self.offset[spell] + sum(rises))

    def after(self, registrations: Ints, origins: Floats, days: Floats) -> Floats:
        """Return a row for each registration, with its weight at each of these days after its origin.

        A weight no longer grows once the history has ended.
        """
        registrations, origins = registrations[:, None], origins[:, None]
        until = np.minimum(origins + days, self.spells.end[registrations])
        hazard = self.hazard(registrations, until) - self.hazard(registrations, origins)
        return np.asarray(np.exp(np.minimum(hazard, np.log(self.largest))))


def fit_weights(spells: HistorySpells, transplanted: Mask, method: ImputationMethod) -> TransplantWeights:
    """Fit the models of transplantation to the spells in which candidates were active."""
    exposed = (spells.facts["status"] != "NT").to_numpy() & (spells.seen_from < spells.stop)
    event = transplanted[spells.registration] & (spells.stop == spells.end[spells.registration])
    models = []
    risks = np.zeros((len(method.groups), len(spells.start)))
    for number, group in enumerate(method.groups):
        rows = spells.of_group(group.urgent)
        rows = rows[exposed[rows]]
        if len(rows):
            x = design_matrix(spells.facts.take(rows), method.transplant_covariates, method)
        else:
            x = np.empty((0, 0))
        model = fit_cox(x, spells.seen_from[rows], spells.stop[rows], event[rows], method.ridge)
        models.append(model)
        risks[number, rows] = np.exp(x @ model.coefficients)

    def without_offset(day: Floats) -> Floats:
        return np.asarray((risks * [model.baseline(day) for model in models]).sum(axis=0))

    at_stop = without_offset(spells.stop)
    in_spell = at_stop - without_offset(spells.start)
    since_listing = pd.Series(in_spell).groupby(spells.registration).cumsum().to_numpy()
    return TransplantWeights(spells, tuple(models), risks, since_listing - at_stop, method.largest_weight)
