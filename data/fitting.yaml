# The choices that `elasdsl fit` makes. All are this project's own.

# The penalty is a normal prior around 0. These are its standard deviations.
prior:
  # For a coefficient. For a term whose values differ by much less than 1, it is wider in proportion.
  term: 2.5
  # On the log scale, for how far one country or blood group lies from the rest: in scale, and in shape.
  scale: 1.0
  shape: 0.3
  # For the level of a choice model, which the data barely tell. It lies around the built-in level.
  choice_level: 1.0

# A model with fewer events, or fewer rows without one, is kept as built in.
fewest_events: 20
fewest_events_per_term: 2
# With fewer than this, the report advises caution, and random effects keep their built-in size.
comfortable_events_per_term: 10
# A random effect also keeps its built-in size if a smaller share of its donors, centres or registrations
# has an acceptance.
least_share_of_levels_with_events: 0.25
# A country and blood group needs this many starts of rescue to have its own most refusals. A band of
# re-listing needs this many failures for its share, and this many re-listings for their times.
fewest_in_group: 10

# Up to this share of a table's rows can be left out with a warning. More is an error.
most_left_out: 0.05
# A transplant's date may differ by this many days from that of the FU row in its history.
date_tolerance_days: 2

# Calibration holds out the latest donors, and groups their rows by predicted risk.
held_out_share: 0.25
calibration_groups: 5
