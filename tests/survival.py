"""Kaplan–Meier from statsmodels, to check our own against."""

import numpy as np
from statsmodels.duration.survfunc import SurvfuncRight


def survival_on(days, followed, event, weights=None):
    curve = SurvfuncRight(np.asarray(followed, float), np.asarray(event, float), freq_weights=weights)
    return np.append(1, curve.surv_prob)[np.searchsorted(curve.surv_times, days, "right")]
