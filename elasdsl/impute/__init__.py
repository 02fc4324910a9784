"""Imputation, which completes the histories that stop at a transplant or at the export.

The moment at which a history stops is its *cut*. The similar candidates whose later history can be copied
form its *risk set*, and each of them is a *member*. docs/background/imputation-methods.md explains the
statistics. The steps are these:

1. `records` reads what the export really records, and `spells` gives each candidate's state over time.
2. Every cut history gets a risk set, and a chance for each member. Our own method is in `neighbours`. That
   of de Ferrante et al. is in `paper`, which uses `weights`, `pseudo`, `qls` and `risk_sets` in that order.
3. `imputer` draws members until a history reaches a death or removal, and `copying` copies their updates.
"""
