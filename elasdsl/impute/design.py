"""Covariates as the columns of a regression."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.interpolate import CubicSpline

from elas_engine.interface import Floats
from elasdsl.impute.method import ImputationMethod


def design_matrix(facts: pd.DataFrame, covariates: Sequence[str], method: ImputationMethod) -> Floats:
    """Return the columns for these covariates, without an intercept.

    A covariate that is a word gets a column for each level but its commonest, up to a limit. The covariate
    `a * b` stands for the products of the columns of those two.
    """
    columns = []
    for name in covariates:
        if "*" in name:
            first, second = (design_matrix(facts, [part.strip()], method) for part in name.split("*"))
            columns += [first * column[:, None] for column in second.T]
        elif isinstance(facts[name].dtype, pd.CategoricalDtype):
            codes = facts[name].cat.codes
            levels = codes.value_counts().index.to_numpy()
            columns.append(codes.to_numpy()[:, None] == levels[1 : method.most_levels])
        elif name in method.splines:
            columns.append(natural_spline(facts[name].to_numpy(float), method.knots))
        else:
            columns.append(facts[name].to_numpy(float)[:, None])
    return np.hstack(columns, dtype=float)


def natural_spline(values: Floats, quantiles: Sequence[float]) -> Floats:
    """Return the basis of a natural cubic spline, with a column for each knot but the first.

    The spline is level beyond the outer knots, so that a typing error has no leverage.
    """
    knots = np.unique(np.quantile(values, quantiles))
    if len(knots) < 2:
        return np.empty((len(values), 0))
    basis = CubicSpline(knots, np.eye(len(knots))[:, 1:], bc_type="natural")
    return np.asarray(basis(values.clip(knots[0], knots[-1])))
