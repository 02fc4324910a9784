"""A Cox model with time-varying covariates and late entry.

lifelines fits the same model, but passes over every row at every event. Running sums need one pass in all.
"""

import numpy as np
from attrs import frozen
from scipy.optimize import minimize

from elasdsl.impute.method import Floats, Mask


@frozen(eq=False)
class Cox:
    coefficients: Floats
    times: Floats  # of the events
    cumulative: Floats  # Breslow's baseline hazard: 0, and then after each of those times

    def baseline(self, day: Floats) -> Floats:
        return self.cumulative[np.searchsorted(self.times, day, "right")]


def fit_cox(x: Floats, start: Floats, stop: Floats, event: Mask, ridge: float = 0) -> Cox:
    """Each row is at risk after `start` up to `stop`, when it may have its event. Ties as by Breslow."""
    times, events = np.unique(stop[event], return_counts=True)
    if not len(times):
        return Cox(np.zeros(x.shape[1]), times, np.zeros(1))
    enters, leaves = np.searchsorted(times, start, "right"), np.searchsorted(times, stop, "right")
    size = len(times) + 1

    def hazard(risk: Floats) -> tuple[Floats, Floats]:
        at_risk = np.cumsum(np.bincount(enters, risk, size) - np.bincount(leaves, risk, size))[:-1]
        # Rounding in the running sum must not leave less at risk than has the event.
        at_risk = np.maximum(at_risk, np.bincount(leaves[event] - 1, risk[event]))
        return at_risk, np.append(0, np.cumsum(events / at_risk))

    # On uncorrelated columns of one size, the search takes tens of steps instead of hundreds.
    centred = x - x.mean(axis=0)
    spread = centred.T @ centred * (events.sum() / len(x)) + np.eye(x.shape[1]) * max(ridge, 1e-9)
    basis = np.linalg.inv(np.linalg.cholesky(spread)).T

    def loss(position: Floats) -> tuple[float, Floats]:
        coefficients = basis @ position
        predictor = centred @ coefficients
        predictor -= predictor.max()
        risk = np.exp(predictor).clip(1e-100)
        at_risk, cumulative = hazard(risk)
        value = events @ np.log(at_risk) - predictor[event].sum() + ridge * coefficients @ coefficients / 2
        residuals = event - risk * (cumulative[leaves] - cumulative[enters])
        return value, basis.T @ (ridge * coefficients - residuals @ centred)

    found = minimize(loss, np.zeros(x.shape[1]), jac=True, method="L-BFGS-B", options={"ftol": 1e-13})
    coefficients = basis @ found.x
    return Cox(coefficients, times, hazard(np.exp(x @ coefficients))[1])
