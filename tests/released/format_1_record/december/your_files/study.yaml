# Who gets each liver depends on no random draw here, so every release must give the same values.
policies: [eurotransplant_2016, men.elas]
vary: bonus=12
data: imputed
acceptance: always
splits: false
relisting: none
runs: 1
