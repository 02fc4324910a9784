# The paper's second case study (its Table 6):  elasdsl compare --study remeld_na_study
question: What if livers were allocated by ReMELD-Na?
policies:
  - eurotransplant_2016
  - remeld_na_old_curve
  - remeld_na
runs: 50
