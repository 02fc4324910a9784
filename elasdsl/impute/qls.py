"""Quasi-least squares, where two observations of one person, e days apart, have correlation alpha ** e.

The equations are those of Shults and Chaganty, as in the R package qlspack. Python has no library for them.
"""

import numpy as np
from attrs import frozen
from scipy.optimize import brentq, minimize_scalar

from elas_engine.interface import Floats, Ints

_LOG_RATES = (-12, 6)  # These bounds on ln(−ln a) let `a` run from almost 1 to almost 0.
_TOLERANCE = 1e-5
_MOST_ROUNDS = 100


@frozen(eq=False)
class QlsFit:
    """The coefficients of a regression, and the correlation of observations that are one day apart."""

    coefficients: Floats
    alpha: float
    first_stage: float  # This is the biased estimate `a`, from which alpha follows.


def fit_qls(x: Floats, y: Floats, person: Ints, day: Floats) -> QlsFit:
    """Regress `y` on `x`. The rows must be sorted by person and day, and nobody may have two on one day."""
    later = np.flatnonzero(person[1:] == person[:-1]) + 1  # These rows follow one of the same person.
    gaps = day[later] - day[later - 1]
    table = np.column_stack([x, y])

    def refit(alpha: float) -> Floats:
        """Return the coefficients of generalised least squares at this correlation."""
        # Under Markov correlation, what the previous observation does not predict is uncorrelated.
        rho = (alpha**gaps)[:, None]
        uncorrelated = table.copy()
        uncorrelated[later] = (table[later] - rho * table[later - 1]) / np.sqrt(1 - rho**2)
        products = uncorrelated.T @ uncorrelated
        return np.asarray(np.linalg.lstsq(products[:-1, :-1], products[:-1, -1], rcond=1e-12)[0])

    a, coefficients = 0.0, refit(0)
    if not len(later):
        return QlsFit(coefficients, 0, 0)
    for _ in range(_MOST_ROUNDS):
        residuals = y - x @ coefficients
        previous, a = a, _first_stage(residuals[later - 1], residuals[later], gaps)
        coefficients = refit(a)
        if abs(a - previous) < _TOLERANCE * (1 - a):
            break
    alpha = _second_stage(a, gaps)
    return QlsFit(refit(alpha), alpha, a)


def _first_stage(earlier: Floats, later: Floats, gaps: Floats) -> float:
    """Return the `a` with the least generalised sum of squares, which solves the estimating equation."""

    def squares(log_rate: float) -> float:
        rho = np.exp(-np.exp(log_rate) * gaps)
        return float(((later - rho * earlier) ** 2 / (1 - rho**2)).sum())

    # The sum is flat where `a` is near 0, and a search that starts there would stay.
    coarse = min(range(_LOG_RATES[0] + 1, _LOG_RATES[1]), key=squares)
    best = minimize_scalar(squares, bounds=(coarse - 1, coarse + 1), options={"xatol": 1e-7})
    return float(np.exp(-np.exp(best.x)))


def _second_stage(a: float, gaps: Floats) -> float:
    """Return the consistent estimate of alpha that follows from the first stage's `a`."""
    rho = a**gaps

    def equation(alpha: float) -> float:
        return float((gaps * rho * (2 * rho - alpha**gaps * (1 + rho**2)) / (1 - rho**2) ** 2).sum())

    highest = 1 - 1e-9
    if equation(a) <= 0:  # The correlation is too small to show.
        return a
    return highest if equation(highest) >= 0 else float(brentq(equation, a, highest))
