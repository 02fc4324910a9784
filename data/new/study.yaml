# To run this study, type:  elasdsl compare --study $study
question: $question

# The first policy is the baseline. Paths are relative to the folder of this file.
policies:
  - $baseline
  - $reform

# With more runs, you can detect smaller differences.
runs: 50

# To use a setting below, remove the # at the start of its line.

# The folder of your registry. Without it, elasdsl uses a synthetic cohort, in which nobody is real.
# data: registry/

# The period to simulate. By default, it runs from the first donor to the last.
# start: 2016-01-01
# end: 2020-01-01

# Count only some candidates, and also give each measure for each group.
# where: country == Belgium and not urgent
# by: [has_exception]

# Test whether the effects hold in other cohorts and scenarios. This takes up to ten times as long.
# stress: true

# Try several values of a `let` in the reform.
# vary: cap=25%,50%
