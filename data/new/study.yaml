# To run this study:  elasdsl compare --study $study
question: $question

# The first is the baseline. Paths start from this file's folder.
policies:
  - $baseline
  - $reform

# With more runs, you can detect smaller differences.
runs: 50

# To use a setting below, remove the # from its line.

# Your registry's folder. Without it the cohort is synthetic, and gives no evidence about real patients.
# data: registry/

# The period. Without it, from the first donor to the last.
# start: 2016-01-01
# end: 2020-01-01

# Count only some candidates, and give each measure by group.
# where: country == Belgium and not urgent
# by: [has_exception]

# Test whether the effects hold in other cohorts and scenarios. It takes up to ten times as long.
# stress: true

# Try several values of a `let` in the reform.
# vary: cap=25%,50%
