"""A Cox model with time-varying covariates and late entry.

lifelines fits the same model, but passes over every row at every event. Running sums need one pass in all.
"""

import numpy as np
from attrs import frozen
from scipy.optimize import minimize

from elas_engine.interface import Floats
from elasdsl.registry.window import Mask


@frozen(eq=False)
class CoxFit:
    """The coefficients of a Cox model, and Breslow's estimate of its baseline hazard."""

    coefficients: Floats
    times: Floats  # These are the distinct times of the events.
    cumulative: Floats  # The cumulative baseline hazard starts with 0, and then has a value for each time.

    def baseline(self, day: Floats) -> Floats:
        """Return the cumulative baseline hazard up to and including each day."""
        return self.cumulative[np.searchsorted(self.times, day, "right")]


def fit_cox(x: Floats, start: Floats, stop: Floats, event: Mask, ridge: float = 0) -> CoxFit:
    """Fit a Cox model with a ridge penalty, and with Breslow's treatment of ties.

    Each row of `x` is at risk after its `start` and up to its `stop`, at which it may have its event.
    """
    times, events = np.unique(stop[event], return_counts=True)
    if not len(times):
        return CoxFit(np.zeros(x.shape[1]), times, np.zeros(1))
    enters, leaves = np.searchsorted(times, start, "right"), np.searchsorted(times, stop, "right")
    size = len(times) + 1

    def hazard(risk: Floats) -> tuple[Floats, Floats]:
        """Return the total risk at each time of an event, and the cumulative baseline hazard."""
        at_risk = np.cumsum(np.bincount(enters, risk, size) - np.bincount(leaves, risk, size))[:-1]
        # Rounding in the running sum must not leave less at risk than has the event.
        at_risk = np.maximum(at_risk, np.bincount(leaves[event] - 1, risk[event]))
        return at_risk, np.append(0, np.cumsum(events / at_risk))

    # On uncorrelated columns of one size, the search takes tens of steps instead of hundreds.
    centred = x - x.mean(axis=0)
    spread = centred.T @ centred * (events.sum() / len(x)) + np.eye(x.shape[1]) * max(ridge, 1e-9)
    basis = np.linalg.inv(np.linalg.cholesky(spread)).T

    def loss(position: Floats) -> tuple[float, Floats]:
        """Return the penalised negative log partial likelihood, and its gradient."""
        coefficients = basis @ position
        predictor = centred @ coefficients
        predictor -= predictor.max()  # This changes no ratio of risks, and prevents an overflow.
        risk = np.exp(predictor).clip(1e-100)
        at_risk, cumulative = hazard(risk)
        value = events @ np.log(at_risk) - predictor[event].sum() + ridge * coefficients @ coefficients / 2
        residuals = event - risk * (cumulative[leaves] - cumulative[enters])
        return value, basis.T @ (ridge * coefficients - residuals @ centred)

    found = minimize(loss, np.zeros(x.shape[1]), jac=True, method="L-BFGS-B", options={"ftol": 1e-13})
    coefficients = basis @ found.x
    _, cumulative = hazard(np.exp(x @ coefficients))
    return CoxFit(coefficients, times, cumulative)
