question: What if the sickest were shared?
policies: reform.elas
vary: shared_from=30,35
by: [sex]
where: age >= 0
data: ../../../data/sample
start: 2016-01-01
end: 2017-01-01
runs: 1
seed: 1
acceptance: fitted
rescue: true
splits: true
relisting: simulated
exceptions: policy
unplaced: force
date_order: dmy
