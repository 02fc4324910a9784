# A case study:  elasdsl search --study fewest_deaths_search
question: Which weights give the fewest deaths, without a longer mean distance?
policies: [eurotransplant_2016, weighted_score]
vary:
  - size_weight=0..20
  - size_limit=0.2..1
  - travel_weight=0..8
  - home_points=0..10
minimize: all_deaths
require: mean_travel_km <= baseline
budget: 1136   # 1,000 policies at one run each, 16 runs of the baseline, and 120 fresh runs
