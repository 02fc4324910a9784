# The scenarios of `compare --stress`. All figures are our own choice: errors that are large, but plausible.
#
#   title             completes "It holds with …"
#   meaning           for the report
#   supply            donors, as a percentage of those recorded
#   acceptance_odds   multiplies the odds that a centre or a candidate accepts an offer, by `amend assumptions`
#   mortality         multiplies the rate of death on the list, at every MELD; at least 1
#   staged_rescue     simulates with `rescue: staged`, for a study that has `rescue: true`
#   resample          draws the donors and candidates anew; a donor's date moves by up to `moved_weeks`
#   cohorts           how many cohorts are simulated, as a share of the study's `runs`
#   runs_per_cohort   several runs separate the spread between cohorts from the simulation's noise
#
# `cohorts` and `runs_per_cohort` are set so that a stress test takes under ten times as long as a comparison.

other_cohorts:
  title: other donors and candidates
  meaning: Another period of the same length, with similar people. The interval covers the effect in 95% of such periods.
  resample: true
  moved_weeks: 6
  cohorts: 0.7
  runs_per_cohort: 5

fewer_donors:
  title: fewer donors
  meaning: There are 20% fewer donors, in every country.
  supply: 80

more_donors:
  title: more donors
  meaning: There are 20% more donors, in every country.
  supply: 120

choosier_centers:
  title: lower acceptance of offers
  meaning: The odds that an offer is accepted are a third lower, for the centre and again for the candidate.
  acceptance_odds: 0.667

readier_centers:
  title: higher acceptance of offers
  meaning: The same odds are 50% higher.
  acceptance_odds: 1.5

higher_mortality:
  title: higher mortality on the list
  meaning: At every MELD, the death rate on the waiting list is 25% higher.
  mortality: 1.25

staged_rescue:
  title: rescue allocation in stages
  meaning: Extended allocation comes first, then competitive rescue, and some acceptances are cancelled late.
  staged_rescue: true
