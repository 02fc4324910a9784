"""The method of de Ferrante et al.: draw from the weighted survival curve of each risk set."""

import numpy as np

from elasdsl.impute.design import design
from elasdsl.impute.method import Floats, Group, Mask, Method
from elasdsl.impute.pseudo import pseudo_observations
from elasdsl.impute.qls import fit_qls
from elasdsl.impute.risk_sets import Lottery, Pool, chances
from elasdsl.impute.spells import Spells
from elasdsl.impute.weights import Weights, fit_weights


def weighted_lotteries(spells: Spells, transplanted: Mask, method: Method) -> dict[int, Lottery]:
    """For each registration that has no death or removal."""
    weights = fit_weights(spells, transplanted, method)
    children, lotteries = spells.facts["child"].to_numpy(), {}
    for group in method.groups:
        rows = spells.of_group(group.urgent)
        cut = np.flatnonzero(~spells.exited & np.isin(spells.last, rows))
        if not len(cut):
            continue
        scores = expected_log_survival(weights, group, method)
        pools = [
            Pool(spells, scores, rows[children[rows] == child], group, method) for child in (False, True)
        ]
        for who in cut.tolist():
            risk_set = pools[int(children[spells.last[who]])].risk_set(who)
            masses = chances(risk_set, weights, group.horizon) if len(risk_set.members) else np.empty(0)
            lotteries[who] = Lottery(risk_set, masses.cumsum(), group.horizon)
    return lotteries


def expected_log_survival(weights: Weights, group: Group, method: Method) -> Floats:
    """The score on which candidates are matched, by spell; NaN outside the group."""
    spells = weights.spells
    rows, scores = spells.of_group(group.urgent), np.full(len(spells.who), np.nan)
    x = np.column_stack([np.ones(len(rows)), design(spells.facts.take(rows), group.covariates, method)])
    start, stop, who = spells.start[rows], spells.stop[rows], spells.who[rows]
    lasting = (stop - start > method.same_report) | ((stop == spells.end[who]) & (start < stop))
    used = lasting & (start >= spells.entry[who])
    observations = pseudo_observations(weights, rows[used], group, method)
    scores[rows] = x @ fit_qls(x[used], observations, who[used], start[used]).coefficients
    return scores
