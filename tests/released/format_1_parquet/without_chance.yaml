# Who gets each liver depends on no random draw here, so every release must give the same values.
policies: without_chance.elas
data: registry
acceptance: always
splits: false
relisting: none
runs: 1
