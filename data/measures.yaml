# The bands, horizons and assumptions of the measures. They are not in a policy, so that no reform can change them.
# Levels and horizons become part of measures' names.

# A candidate is a child until this birthday, unless the baseline of a study has another age limit.
adult_from: 16

# An adult is small below this body surface area, in m²: about the smallest 15% of adult candidates.
small_adult_below: 1.7

# Where each band begins. A score is rounded to whole points first; anything else is rounded down.
score_bands:
  lab_meld: [11, 21, 31]
  match_meld: [11, 21, 31]
  national_meld: [11, 21, 31]
  unos_meld: [11, 21, 31]
  listing_meld: [11, 21, 31]
bands:
  age: [16, 40, 55, 65]
  listing_age: [16, 40, 55, 65]
  donor_age: [16, 40, 55, 65]
  weight: [25, 50, 75, 100]
  height: [150, 160, 170, 180]
  days_listed: [30, 90, 365]
  days_at_risk: [30, 90, 365]
  waiting_days: [30, 90, 365]
  sodium: [125, 130, 135, 140]
  travel_hours: [1, 3, 5]
  travel_km: [50, 200, 500]

# An exception's group goes by its name if that is here, and otherwise by its kind.
exception_groups:
  names: {hcc: HCC}
  kinds: {none: none, SE: other SE, NSE: NSE}

# Days from listing, or from transplant, at which the curves are read.
horizons:
  90d: {days: 90, title: 90 days}
  1y: {days: 365, title: 1 year}
  3y: {days: 1095, title: 3 years}
# After a transplant they are also read at these, for which Eurotransplant's figures are published.
more_graft_horizons:
  14d: {days: 14, title: 14 days}
  2y: {days: 730, title: 2 years}
# At this one, the incidence from listing is always given for each fixed group.
grouped_horizon: 1y

# A registry does not record survival after a removal, so it is assumed from the reason. Any other reason
# ends the follow-up. `all_deaths` assumes the same.
life_years:
  horizons: [1y, 3y]
  dead_at_removal: [Unfit, HCC or cancer]
  alive_after_removal: [Recovered, Living donor]

# An adjusted ratio of rates compares only candidates who are in the same group of each of these columns.
adjusted_for: [country, disease, listing_age, recorded_urgent, listing_meld]

# A country or centre with fewer elective transplants is left out of the variance of their median MELD.
fewest_transplants_of_an_area: 10

# The report draws scores from the first of these to the second; other scores count as the nearest limit.
drawn_scores: [6, 40]
# It draws the adjusted transplant rate at these heights, in cm; an adult counts at the nearest.
drawn_heights: {from: 155, to: 190, step: 5}

# When a comparison speaks of how livers were placed. All are in percent of the transplants.
placement:
  # The score hardly decides in a country where more than these go by a centre's choice or by force.
  score_hardly_decides_above: 50
  # Forced placements have risen much if their share is so many points higher, in all or in one country.
  force_rises: 1
  force_rises_in_a_country: 3

# A clear difference is large enough to matter if it is at least this percentage of the baseline.
matters:
  percent: 5
  percent_of:
    transplants: 2
    percent_transplanted_90d: 2
    percent_transplanted_1y: 2
    percent_transplanted_3y: 2
    life_years_1y: 0.1
    life_years_3y: 0.1
    mean_life_years_1y: 0.1
    mean_life_years_3y: 0.1
  # A count must also differ by this many over the whole period.
  count: 5
  # A death or a failed graft weighs the same wherever it happens, so for these only that count applies.
  by_people:
    [all_deaths, died, removed_unfit, removed_cancer, died_after_transplant, died_or_removed_not_recovered, relistings]
  # A country, and women, men or children, are said to gain or lose by this many deaths already.
  deaths_of_a_named_group: 1
  # The percentages whose names begin like this are turned into people, by the count that they are a share of.
  by_people_among: {percent_died: listings, percent_failed: transplants, percent_relisted: transplants}
