# The figures of `elasdsl impute`, which docs/background/imputation-methods.md explains.
# Those marked "paper" are from the appendix of de Ferrante et al. The others are our own.
# Times are in days.

# Candidates are modelled and matched apart, by their status at the moment. Horizons, sizes, covariates and
# calipers: paper. The method `nearest` has a size of its own.
elective:
  horizon: 90
  size: 50
  covariates: [age, weight, creatinine, bilirubin, inr, dialysis, sex, disease, exception_group, retransplant,
               marked_down]
  calipers: {lab_meld: 5, age: 15, exception_meld: 5}
high_urgency:
  horizon: 14
  size: 35
  covariates: [age, lab_meld, dialysis, sex, disease]
  calipers: {lab_meld: 5, age: 15}

# The method `nearest`. The distance between two candidates is the root of a sum of squared differences, each
# in calipers: those above, and those here.
nearest:
  size: 20
  covariates: [lab_meld, inactive, inactivity_reason]  # of the hazards, besides the group's
  death_caliper: 0.25  # of the log hazard
  removal_caliper: 0.25
  first_days: 7  # added to the days since listing, whose logarithm is compared
  criteria: {inactive: 2, retransplant: 1, exception_group: 1, disease: 1, inactivity_reason: 1, dialysis: 0.5,
             country: 0.5}  # the distance that a difference counts as
  most_searched: 1280  # spells, for members whose lab values are as old as the candidate's
  urgent_term: 14  # HU status is assumed to be granted for this many days at a time

# The Cox model for transplantation, in the method `paper`. Covariates: paper, but for the country. Countries
# differ both in supply and in how much the score counts.
transplant_covariates: [sex, blood_group, weight, age, disease, inactive_share, too_bad_share, too_good_share,
                        match_meld, dialysis, marked_down, has_exception, country, country * match_meld]
ridge: 1  # the precision of a normal prior on each coefficient, in every Cox model
largest_weight: 100

# Continuous covariates that enter as natural splines, with knots at these quantiles.
splines: [age, weight, creatinine, bilirubin, inr, lab_meld, match_meld]
knots: [0.005, 0.25, 0.6, 0.9, 0.995]
most_levels: 20  # of a covariate that is a word; rarer ones count as one

# Pseudo-observations, in the method `paper`.
first_landmark: 0.25
landmark_ratio: 1.15  # of each landmark to the one before
first_step: 0.25  # remaining survival is counted in steps of equal ratio, from this to the horizon
steps: 32
same_report: 0.04  # updates this close count as one

# Risk sets, in the method `paper`. The caliper and the criteria, which are dropped from the last to the
# first: paper.
score_caliper: 0.5
criteria: [retransplant, status, exception_group, disease, inactivity_reason, dialysis, country]
widening: [1.5, 2, 3]  # of the calipers, but not the score's
nearest_on: [lab_meld]  # and on the score, each in calipers, where more fit than are needed

# Both methods.
fewest_members: 5
exception_groups: [hcc]  # exceptions that are a group of their own; the others go by kind, SE or NSE

# The export is assumed to include everyone from its first donor on, or from when this share of its departures had
# happened, if that is earlier.
early_departures: 0.02
stray_update: 90  # a last update this long after all others gets a warning

# A history that has not ended after so many matches or days is closed with a removal.
most_matches: 200
longest_imputed: 10958
