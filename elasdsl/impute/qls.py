"""Quasi-least squares, where two observations of one person, e days apart, have correlation alpha ** e.

The equations are those of Shults and Chaganty, as in the R package qlspack. Python has no library for them.
"""

import numpy as np
from attrs import frozen
from scipy.optimize import brentq, minimize_scalar

from elasdsl.impute.method import Floats, Rows

_LOG_RATES = (-12, 6)  # the bounds of ln(−ln a): from all but 1 to all but 0
_SETTLED, _MOST_ROUNDS = 1e-5, 100


@frozen(eq=False)
class Regression:
    coefficients: Floats
    alpha: float
    first_stage: float  # the estimate `a`, which is biased, and from which alpha follows


def fit_qls(x: Floats, y: Floats, who: Rows, day: Floats) -> Regression:
    """Rows are sorted by person and day, and no person has two on one day."""
    later = np.flatnonzero(who[1:] == who[:-1]) + 1
    gaps, table = day[later] - day[later - 1], np.column_stack([x, y])

    def refit(alpha: float) -> Floats:
        """Under Markov correlation, what the previous observation does not predict is uncorrelated."""
        rho, white = (alpha**gaps)[:, None], table.copy()
        white[later] = (table[later] - rho * table[later - 1]) / np.sqrt(1 - rho**2)
        products = white.T @ white
        return np.asarray(np.linalg.lstsq(products[:-1, :-1], products[:-1, -1], rcond=1e-12)[0])

    a, coefficients = 0.0, refit(0)
    if not len(later):
        return Regression(coefficients, 0, 0)
    for _ in range(_MOST_ROUNDS):
        residuals = y - x @ coefficients
        previous, a = a, _first_stage(residuals[later - 1], residuals[later], gaps)
        coefficients = refit(a)
        if abs(a - previous) < _SETTLED * (1 - a):
            break
    alpha = _second_stage(a, gaps)
    return Regression(refit(alpha), alpha, a)


def _first_stage(earlier: Floats, later: Floats, gaps: Floats) -> float:
    """The `a` with the least generalised sum of squares, whose derivative is the estimating equation."""

    def squares(log_rate: float) -> float:
        rho = np.exp(-np.exp(log_rate) * gaps)
        return float(((later - rho * earlier) ** 2 / (1 - rho**2)).sum())

    # The sum is flat where `a` is near 0, and a search that starts there would stay.
    coarse = min(range(_LOG_RATES[0] + 1, _LOG_RATES[1]), key=squares)
    best = minimize_scalar(squares, bounds=(coarse - 1, coarse + 1), options={"xatol": 1e-7})
    return float(np.exp(-np.exp(best.x)))


def _second_stage(a: float, gaps: Floats) -> float:
    rho = a**gaps

    def equation(alpha: float) -> float:
        return float((gaps * rho * (2 * rho - alpha**gaps * (1 + rho**2)) / (1 - rho**2) ** 2).sum())

    highest = 1 - 1e-9
    if equation(a) <= 0:  # too little correlation to show
        return a
    return highest if equation(highest) >= 0 else float(brentq(equation, a, highest))
