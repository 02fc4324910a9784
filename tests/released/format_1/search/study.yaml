policies: [eurotransplant_2016, women.elas]
vary:
  - bonus=-20..20
  - sick=41,15
maximize: transplants[sex=female]
require: transplants[sex=male] >= 0.5 * baseline
budget: 20
runs: 3
end: 2016-02-01
