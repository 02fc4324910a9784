# Who gets each liver depends on no random draw here, so every release must give the same values.
policies: [eurotransplant_2016, women.elas]
vary: [bonus=-20..20, "sick=41,15"]
maximize: transplants[sex=male]
require: transplants[sex=female] >= 0.5 * baseline
budget: 40
runs: 5
data: imputed
acceptance: always
splits: false
relisting: none
