# What the simulated world needs beside formulas. Sources: de Ferrante et al., and the tables published with
# their ELAS simulator. The curves and the travel times are this project's own fits to those tables.

# Up to this many refusals by one centre's candidates count towards rescue allocation.
refusals_per_center: 5
# In a centre offer, this stands for the choice probability of a member whose profile refuses.
filtered_choice: 1.0e-8
# A graft that lasts longer than this never fails.
failure_horizon_years: 20

# A simulated re-listing copies one of the nearest recorded ones, if it can within these limits.
pool: {age_years: 20, time_days: 365.25, early_days: 14, neighbours: 5}

# Without travel tables, a journey starts at the procurement centre. Hours are a constant plus a rate per km.
travel:
  road_per_great_circle: 1.26
  drive: [0.185, 0.00852]
  fly: [1.658, 0.00175]
  # A liver is driven if that takes less than this, or the road is shorter than this.
  drive_under: {hours: 5, km: 300}

# The baseline hazard of rescue allocation after n refusals is (n / scale) ^ shape, up to the most that were
# seen. By the donor's country and blood group: [scale, most].
rescue:
  Austria:     {shape: 2.04, O: [17.7, 21], A: [15.1, 14], B: [14.7, 7],  AB: [8.9, 4]}
  Belgium:     {shape: 1.90, O: [20.8, 26], A: [17.0, 25], B: [18.8, 24], AB: [13.0, 8]}
  Croatia:     {shape: 3.07, O: [13.4, 15], A: [14.5, 19], B: [9.4, 9],   AB: [7.3, 7]}
  Germany:     {shape: 1.96, O: [16.6, 36], A: [14.9, 30], B: [13.4, 26], AB: [16.3, 9]}
  Hungary:     {shape: 1.98, O: [13.8, 18], A: [13.3, 19], B: [14.2, 11], AB: [7.9, 6]}
  Netherlands: {shape: 2.38, O: [21.0, 28], A: [17.0, 20], B: [13.6, 13], AB: [13.7, 10]}
  Slovenia:    {shape: 3.38, O: [12.7, 14], A: [12.7, 27], B: [7.7, 5],   AB: [7.6, 5]}
# Assumed for a country that a policy adds: about the middle of those above.
rescue_elsewhere: {shape: 2.0, O: [17, 21], A: [15, 20], B: [14, 11], AB: [9, 7]}

# For a graft that fails before so many days: the share of recipients who are listed again first, and the
# least, quartiles and most of the share of that time which is then left.
relisting:
  elective:
    - {below: 7,    share: 0.69, left: [0.14, 0.50, 0.66, 0.83, 0.98]}
    - {below: 14,   share: 0.64, left: [0.06, 0.22, 0.33, 0.55, 0.94]}
    - {below: 21,   share: 0.59, left: [0.02, 0.14, 0.21, 0.34, 0.93]}
    - {below: 30,   share: 0.39, left: [0.04, 0.13, 0.25, 0.43, 0.96]}
    - {below: 180,  share: 0.31, left: [0.01, 0.10, 0.23, 0.40, 0.98]}
    - {below: 365,  share: 0.38, left: [0.01, 0.08, 0.26, 0.57, 0.96]}
    - {below: 730,  share: 0.35, left: [0.01, 0.04, 0.13, 0.45, 0.96]}
    - {below: 1825, share: 0.23, left: [0.01, 0.03, 0.14, 0.45, 0.98]}
    - {below: .inf, share: 0.14, left: [0.01, 0.02, 0.05, 0.24, 0.57]}
  urgent:
    - {below: 14,   share: 0.48, left: [0.08, 0.41, 0.67, 0.98, 0.99]}
    - {below: 21,   share: 0.56, left: [0.05, 0.18, 0.28, 0.48, 0.73]}
    - {below: 180,  share: 0.22, left: [0.02, 0.09, 0.20, 0.55, 0.93]}
    - {below: 730,  share: 0.35, left: [0.01, 0.18, 0.40, 0.67, 0.96]}
    - {below: .inf, share: 0.21, left: [0.01, 0.01, 0.06, 0.11, 0.46]}
