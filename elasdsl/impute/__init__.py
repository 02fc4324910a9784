"""Complete histories that stop at a transplant or at the export.

records → spells → lotteries → copying

Lotteries come from `neighbours`, or from `paper`, as in the appendix of de Ferrante et al.:
weights (cox) → pseudo-observations → scores (qls) → risk sets
"""

from elasdsl.impute.imputer import Imputer, fit_imputer

__all__ = ["Imputer", "fit_imputer"]
