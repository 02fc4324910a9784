"""A policy and data → runs → tables → statistics → a report. Each part uses only those above it.

settings     what a study file holds
inputs       policy, registry and fitted models, checked against each other and turned into arrays
simulation   the engine loaded with those, and one run's tables
lists        match lists as the recorded histories stand
measures     a run's tables → figures, and many runs' figures → a summary
running      many runs, on cores or a cluster, into a result folder
comparison   paired differences between policies
report       report.html

`simulating`, `comparing` and `validating` each take one command's job from start to end.
"""
