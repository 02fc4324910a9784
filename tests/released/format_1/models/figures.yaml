# Travel times and the figures of staged rescue are never refitted, and stay as built in.

# Start of rescue (log hazard ratio). Fitted on 5,958 livers with 1,207 rescue allocations.
# The baseline hazard of rescue allocation after n refusals is (n / scale) ^ shape, up to the most that were
# seen. By the donor's country and blood group: [scale, most]. Other countries get `rescue_elsewhere`.
rescue:
  Austria: {shape: 2.07465, O: [18.7118, 21], A: [16.5864, 14], B: [9.65026, 30], AB: [6.39976, 4]}
  Belgium: {shape: 1.8636, O: [20.8422, 26], A: [16.2161, 21], B: [25.8293, 30], AB: [8.83374, 30]}
  Croatia: {shape: 3.03733, O: [13.0773, 15], A: [13.6483, 16], B: [7.55533, 30], AB: [9.0939, 30]}
  Germany: {shape: 2.03462, O: [15.7793, 28], A: [14.8014, 30], B: [11.7791, 19], AB: [11.0991, 9]}
  Hungary: {shape: 2.11839, O: [13.6307, 18], A: [11.3512, 16], B: [9.94442, 30], AB: [7.67433, 30]}
  Netherlands: {shape: 2.31813, O: [21.1924, 28], A: [17.0175, 19], B: [12.5089, 13], AB: [6.5578, 30]}
  Slovenia: {shape: 3.45468, O: [14.2165, 30], A: [12.4961, 30], B: [6.31907, 30], AB: [5.41977, 30]}
rescue_elsewhere: {shape: 2.35801, O: [15.8175, 30], A: [14.0918, 30], B: [10.9503, 30], AB: [8.09579, 30]}

# Re-listing. Fitted on 1,470 failures with 582 re-listings.
# For a graft that fails before so many days: the share of recipients who are listed again first, and the
# least, quartiles and most of the share of that time which is then left.
relisting:
  elective:
  - {below: 7, share: 0.748718, left: [0.147201, 0.497014, 0.665127, 0.826875, 1.0]}
  - {below: 14, share: 0.705882, left: [0.0888008, 0.204, 0.369601, 0.506, 0.9166]}
  - {below: 21, share: 0.619048, left: [0.0415999, 0.1694, 0.2204, 0.399, 0.871001]}
  - {below: 30, share: 0.475, left: [0.0814001, 0.1924, 0.2968, 0.3328, 0.7586]}
  - {below: 180, share: 0.3125, left: [0.0118, 0.0838001, 0.2436, 0.40035, 0.9452]}
  - {below: 365, share: 0.340541, left: [0.017, 0.0944, 0.2276, 0.5708, 0.9366]}
  - {below: 730, share: 0.321212, left: [0.0106, 0.0454, 0.1138, 0.3924, 0.909]}
  - {below: 1825, share: 0.260417, left: [0.0112, 0.0674, 0.1158, 0.4438, 0.8634]}
  - {below: .inf, share: 0.14, left: [0.01, 0.02, 0.05, 0.24, 0.57]}
  urgent:
  - {below: 14, share: 0.398693, left: [0.01, 0.284602, 0.540033, 0.8994, 1.0]}
  - {below: 21, share: 0.56, left: [0.05, 0.18, 0.28, 0.48, 0.73]}
  - {below: 180, share: 0.230769, left: [0.0241998, 0.0844, 0.291, 0.6184, 0.816]}
  - {below: 730, share: 0.253165, left: [0.0134, 0.2438, 0.3076, 0.6268, 0.931]}
  - {below: .inf, share: 0.105263, left: [0.01, 0.01, 0.06, 0.11, 0.46]}
