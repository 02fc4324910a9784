"""Inverse-probability weights: a candidate who is still waiting also stands for the transplanted."""

import numpy as np
import pandas as pd
from attrs import frozen

from elasdsl.impute.cox import Cox, fit_cox
from elasdsl.impute.design import design
from elasdsl.impute.method import Floats, Mask, Method, Rows
from elasdsl.impute.spells import Spells


@frozen(eq=False)
class Weights:
    """Within a spell, the cumulative hazard of transplantation is `offset + risk · baseline(day)`."""

    spells: Spells
    models: tuple[Cox, ...]
    risks: Floats  # by model and spell; 0 in the other group's model, and while inactive
    offset: Floats
    largest: float

    def hazard(self, who: Rows, day: Floats) -> Floats:
        spell = self.spells.at(who, day)
        rises = (
            risk[spell] * model.baseline(day) for risk, model in zip(self.risks, self.models, strict=True)
        )
        return np.asarray(self.offset[spell] + sum(rises))

    def after(self, who: Rows, origin: Floats, days: Floats) -> Floats:
        """A row for each registration: its weight so many days after its origin, or at its end if sooner."""
        who, origin = who[:, None], origin[:, None]
        hazard = self.hazard(who, np.minimum(origin + days, self.spells.end[who])) - self.hazard(who, origin)
        return np.asarray(np.exp(np.minimum(hazard, np.log(self.largest))))


def fit_weights(spells: Spells, transplanted: Mask, method: Method) -> Weights:
    exposed = (spells.facts["status"] != "NT").to_numpy() & (spells.seen < spells.stop)
    event = transplanted[spells.who] & (spells.stop == spells.end[spells.who])
    models, risks = [], np.zeros((len(method.groups), len(spells.who)))
    for group, risk in zip(method.groups, risks, strict=True):
        rows = spells.of_group(group.urgent)
        rows = rows[exposed[rows]]
        x = (
            design(spells.facts.take(rows), method.transplant_covariates, method)
            if len(rows)
            else np.empty((0, 0))
        )
        models.append(fit_cox(x, spells.seen[rows], spells.stop[rows], event[rows], method.ridge))
        risk[rows] = np.exp(x @ models[-1].coefficients)
    at_start, at_stop = (
        (risks * [model.baseline(day) for model in models]).sum(axis=0) for day in (spells.start, spells.stop)
    )
    so_far = pd.Series(at_stop - at_start).groupby(spells.who).cumsum().to_numpy()
    return Weights(spells, tuple(models), risks, so_far - at_stop, method.largest_weight)
