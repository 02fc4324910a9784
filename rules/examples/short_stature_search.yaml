# A case study:  elasdsl search --study short_stature_search
question: Which points for short stature close the gap between women and men?
policies: [eurotransplant_2016, short_stature_below]
vary:
  - stature_points=0..10
  - short_below=155 cm..175 cm
# At 1, comparable women and men have the same transplant rate for each day on the list.
require:
  - adjusted_female_to_male_transplant_rate >= 0.98
  - adjusted_female_to_male_transplant_rate <= 1.02
minimize: all_deaths
