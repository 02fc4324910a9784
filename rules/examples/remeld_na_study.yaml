# The paper's second case study (its Tables 6 and 7):  elasdsl compare --study remeld_na_study
question: What if livers were allocated by ReMELD-Na?
policies:
  - eurotransplant_2016
  - remeld_na_old_curve
  - remeld_na
# A score with sodium can help only those whose sodium was reported.
by: [known(sodium)]
runs: 50
