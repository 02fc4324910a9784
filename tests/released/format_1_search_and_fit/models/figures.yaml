# Travel times and the figures of staged rescue are never refitted, and stay as built in.

# Start of rescue (log hazard ratio). Fitted on 892 livers with 173 rescue allocations.
# The baseline hazard of rescue allocation after n refusals is (n / scale) ^ shape, up to the most that were
# seen. By the donor's country and blood group: [scale, most]. Other countries get `rescue_elsewhere`.
rescue:
  Austria: {shape: 2.20368, O: [16.9291, 28], A: [15.2619, 28], B: [8.43321, 28], AB: [5.18443, 28]}
  Belgium: {shape: 1.72751, O: [26.4569, 28], A: [17.8056, 22], B: [16.2778, 28], AB: [13.8647, 28]}
  Croatia: {shape: 2.67151, O: [35.0765, 28], A: [31.9469, 28], B: [8.71578, 28], AB: [3.259, 28]}
  Germany: {shape: 1.9313, O: [17.2445, 20], A: [15.5854, 22], B: [14.5179, 28], AB: [5.3401, 6]}
  Hungary: {shape: 2.32521, O: [12.5649, 28], A: [9.18794, 28], B: [15.6913, 28], AB: [11.674, 28]}
  Netherlands: {shape: 2.47352, O: [18.5874, 28], A: [15.2817, 20], B: [5.07036, 28], AB: [2.88637, 28]}
  Slovenia: {shape: 2.66471, O: [20.3261, 28], A: [22.4689, 28], B: [4.05021, 28], AB: [6.12225, 28]}
rescue_elsewhere: {shape: 2.25988, O: [18.7127, 28], A: [16.3029, 28], B: [9.48365, 28], AB: [6.45572, 28]}

# Re-listing. Fitted on 170 failures with 76 re-listings.
# For a graft that fails before so many days: the share of recipients who are listed again first, and the
# least, quartiles and most of the share of that time which is then left.
relisting:
  elective:
  - {below: 7, share: 0.6875, left: [0.147199, 0.291492, 0.592802, 0.770509, 0.977002]}
  - {below: 14, share: 0.454545, left: [0.06, 0.22, 0.33, 0.55, 0.94]}
  - {below: 21, share: 0.59, left: [0.02, 0.14, 0.21, 0.34, 0.93]}
  - {below: 30, share: 0.39, left: [0.04, 0.13, 0.25, 0.43, 0.96]}
  - {below: 180, share: 0.232558, left: [0.0118, 0.2298, 0.3558, 0.7944, 0.8988]}
  - {below: 365, share: 0.384615, left: [0.0338, 0.1016, 0.2348, 0.35135, 0.8586]}
  - {below: 730, share: 0.333333, left: [0.01, 0.04, 0.13, 0.45, 0.96]}
  - {below: 1825, share: 0.23, left: [0.01, 0.03, 0.14, 0.45, 0.98]}
  - {below: .inf, share: 0.14, left: [0.01, 0.02, 0.05, 0.24, 0.57]}
  urgent:
  - {below: 14, share: 0.384615, left: [0.08, 0.41, 0.67, 0.98, 0.99]}
  - {below: 21, share: 0.56, left: [0.05, 0.18, 0.28, 0.48, 0.73]}
  - {below: 180, share: 0.22, left: [0.02, 0.09, 0.2, 0.55, 0.93]}
  - {below: 730, share: 0.35, left: [0.01, 0.18, 0.4, 0.67, 0.96]}
  - {below: .inf, share: 0.21, left: [0.01, 0.01, 0.06, 0.11, 0.46]}
