"""Complete histories that stop at a transplant or at the export, as in the appendix of de Ferrante et al.

records → spells → weights (cox) → pseudo-observations → scores (qls) → risk sets → copying
"""

from elasdsl.registry.impute.imputer import Imputer, fit_imputer

__all__ = ["Imputer", "fit_imputer"]
