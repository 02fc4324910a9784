"""The measures that both kinds of report show, beside their main ones."""

FROM_LISTING = (
    "percent_transplanted_1y",
    "percent_died_1y",
    "percent_removed_1y",
    "median_wait_days",
    "life_years_1y",
    "life_years_3y",
)
EQUITY = (
    "meld_variance_between_countries",
    "meld_variance_between_centers",
    "female_to_male_transplant_rate",
    "female_to_male_death_rate",
    "transplants_per_100_years[body_size=small adult]",
    "died[dialysis=yes]",
    "median_travel_km",
    "percent_flown",
)
