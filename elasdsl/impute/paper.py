"""The method of de Ferrante et al., which draws from the weighted survival curve of each risk set."""

import numpy as np

from elas_engine.interface import Floats
from elasdsl.impute.design import design_matrix
from elasdsl.impute.method import ImputationMethod, UrgencyGroup
from elasdsl.impute.pseudo import pseudo_observations
from elasdsl.impute.qls import fit_qls
from elasdsl.impute.risk_sets import Matches, RiskSet, RiskSetFinder
from elasdsl.impute.spells import HistorySpells
from elasdsl.impute.weights import TransplantWeights, fit_weights
from elasdsl.registry.window import Mask


def weighted_matches(
    spells: HistorySpells, transplanted: Mask, method: ImputationMethod
) -> dict[int, Matches]:
    """Return the matches of each registration that has no death or removal."""
    weights = fit_weights(spells, transplanted, method)
    is_child = spells.facts["child"].to_numpy()
    matches = {}
    for group in method.groups:
        rows = spells.of_group(group.urgent)
        cut = np.flatnonzero(~spells.exited & np.isin(spells.last, rows))
        if not len(cut):
            continue
        scores = expected_log_survival(weights, group, method)
        finders = {
            child: RiskSetFinder(spells, scores, rows[is_child[rows] == child], group, method)
            for child in (False, True)
        }
        for registration in cut.tolist():
            risk_set = finders[is_child[spells.last[registration]]].risk_set(registration)
            chances = _chances(risk_set, weights, group.horizon)
            matches[registration] = Matches(risk_set, chances.cumsum(), group.horizon)
    return matches


def expected_log_survival(
    weights: TransplantWeights, group: UrgencyGroup, method: ImputationMethod
) -> Floats:
    """Return the score on which candidates are matched, for each spell. It is NaN outside the group."""
    spells = weights.spells
    rows = spells.of_group(group.urgent)
    x = np.column_stack(
        [np.ones(len(rows)), design_matrix(spells.facts.take(rows), group.covariates, method)]
    )
    start, stop, registration = spells.start[rows], spells.stop[rows], spells.registration[rows]
    # Updates in quick succession are one report, and only the state after the last of them is used.
    lasting = (stop - start > method.same_report) | ((stop == spells.end[registration]) & (start < stop))
    used = lasting & (start >= spells.entry[registration])
    observations = pseudo_observations(weights, rows[used], group, method)
    scores = np.full(len(spells.start), np.nan)
    scores[rows] = x @ fit_qls(x[used], observations, registration[used], start[used]).coefficients
    return scores


def _chances(risk_set: RiskSet, weights: TransplantWeights, horizon: float) -> Floats:
    if not len(risk_set.members):
        return np.empty(0)
    spells = weights.spells
    members = spells.registration[risk_set.members]
    remaining = spells.end[members] - risk_set.origins
    exits = spells.exited[members] & (remaining <= horizon)
    days = np.append(np.unique(remaining[exits]), min(horizon, remaining.max()))
    return kaplan_meier_masses(remaining, exits, days, weights.after(members, risk_set.origins, days))


def kaplan_meier_masses(remaining: Floats, exits: Mask, days: Floats, weights: Floats) -> Floats:
    """Return each member's chance of being picked by inverse transform sampling from the weighted curve.

    `remaining` is how long each member is followed. `days` are those of the exits, and then the last day
    of the curve. `weights` has a row for each member and a column for each day. A member who exits gets
    the curve's fall on that day, and those who are still there on the last day share the rest.
    """
    at_risk = weights * (remaining[:, None] >= days)
    at_risk[exits, -1] = 0
    leaving = at_risk * (exits[:, None] & (remaining[:, None] == days))
    leaving[:, -1] = at_risk[:, -1]
    # No weight is under 1, so the maximum only prevents a division by 0.
    shares = leaving / np.maximum(at_risk.sum(axis=0), 1)
    survival = np.append(1, np.cumprod(1 - shares.sum(axis=0)[:-1]))
    return np.asarray(shares @ survival.clip(0))
