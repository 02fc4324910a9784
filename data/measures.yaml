# The yardsticks of the measures. They stand here, not in a policy, so that a reform cannot move them.
# Levels and horizons become part of measures' names.

# A candidate is a child until this birthday.
adult_from: 16

# Where each band begins. A score is rounded to whole points first; anything else is rounded down.
score_bands:
  lab_meld: [11, 21, 31]
  match_meld: [11, 21, 31]
  national_meld: [11, 21, 31]
bands:
  age: [16, 40, 55, 65]
  donor_age: [16, 40, 55, 65]
  weight: [25, 50, 75, 100]
  height: [150, 160, 170, 180]
  days_listed: [30, 90, 365]
  days_at_risk: [30, 90, 365]
  waiting_days: [30, 90, 365]
  travel_hours: [1, 3, 5]

# An exception's group goes by its name if that is here, and otherwise by its kind.
exception_groups:
  names: {hcc: HCC}
  kinds: {none: none, SE: other SE, NSE: NSE}

# Days after transplant at which the Kaplan-Meier curves are read.
horizons:
  90d: {days: 90, title: 90 days}
  1y: {days: 365, title: 1 year}
  3y: {days: 1095, title: 3 years}

# The report draws scores from the first of these to the second; any beyond count as the nearer one.
drawn_scores: [6, 40]
