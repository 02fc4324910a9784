# A case study:  elasdsl search --study no_country_loses_search
question: Which weights give the fewest deaths, if no country may have over 2% more?
policies: [eurotransplant_2016, weighted_score]
vary:
  - size_weight=0..20
  - size_limit=0.2..1
  - travel_weight=0..8
  - home_points=0..30   # With enough of these, a liver stays in its own country.
minimize: all_deaths
require: all_deaths[country=*] <= 1.02 * baseline
runs: 50       # In a small country 2% is less than one death, which takes many runs to show.
budget: 1316   # 1,000 policies at one run each, 16 runs of the baseline, and 300 fresh runs
