# The figures from which the built-in synthetic cohort is drawn. No real person is in it.
#
# Each figure is marked:
#   published    from H.C. de Ferrante's PhD thesis (2025), by chapter, or from the source named
#   assumed      our own plausible value, where we found none
#   calibrated   set so that the baseline policy gives the outcomes in observed_2016_2019.csv
#
# A spread is seven values: the least, the 5th, 25th, 50th, 75th and 95th percentile, and the most.
# A rate is the number of events a year for one candidate.
# Where one choice is drawn from a list in braces, such as a blood group, the values need not add up to 100.

start: 2016-01-01
years_counted: 4        # `listings` and `donors` below are totals over this many years

countries:
  # listings        new registrations, recorded re-listings included (calibrated)
  # waiting         on the list at the start (published, chapter 5)
  # groups          share of listings in each group below (calibrated, from the diagnoses of chapter 5)
  # sicker_by       points added to the severity of new listings (calibrated)
  # older_by        years added to the age of adults (assumed, to follow chapter 5)
  # female          share of candidates (published, chapter 5)
  # inactive        share listed as inactive (published, chapter 5)
  # pauses          rate of becoming inactive (calibrated)
  # exceptions      multiplies each group's chance of an exception (calibrated)
  # accepts_dcd     share of profiles that allow donation after circulatory death (assumed)
  # donors          livers offered (calibrated: chapter 5 counts each part of a split liver)
  # donor_age       spread for adult donors (quartiles from chapter 5, tails assumed)
  # donor_female, dcd, death_cause    (published, chapter 5; the rest of 100 goes to `other` and `cns_tumor`)
  # blood_group     of donors (published, chapter 8, for kidney donors) and of candidates (assumed the same)
  # centers         share of adult listings (assumed)
  # child_centers   share of children's listings (assumed)
  # donor_centers   share of donors procured and allocated (assumed)
  Austria:
    listings: 820
    waiting: 64
    groups: {cirrhosis: 39, hcc: 25, cholestatic: 8, metabolic: 2, other: 5, acute: 5, child: 5, child_acute: 1, early_relisting: 3, late_relisting: 6}
    sicker_by: -0.5
    older_by: 2
    female: 0.25
    inactive: 0.06
    pauses: 0.5
    exceptions: 0.3
    accepts_dcd: 0.3
    donors: 645
    donor_age: [16, 22, 42, 54, 63, 76, 88]
    donor_female: 0.48
    dcd: 0.01
    death_cause: {cva: 65, head_trauma: 21, anoxia: 11, cns_tumor: 0.5, other: 2.5}
    blood_group: {O: 37, A: 45, B: 12, AB: 6}
    centers: {AGATP: 20, AIBTP: 42, AWGTP: 38}
    child_centers: {AIBTP: 1}
    donor_centers: {AGATP: 27, AIBTP: 35, AWGTP: 38}
  Belgium:
    listings: 1440
    waiting: 172
    groups: {cirrhosis: 32, hcc: 28, cholestatic: 8, metabolic: 2, other: 9, acute: 4, child: 7, child_acute: 1, early_relisting: 3, late_relisting: 6}
    sicker_by: 0.7
    older_by: 2
    female: 0.31
    inactive: 0.07
    pauses: 0.4
    exceptions: 1.5
    accepts_dcd: 0.75
    donors: 1100
    donor_age: [16, 22, 41, 54, 65, 79, 90]
    donor_female: 0.43
    dcd: 0.26
    death_cause: {cva: 44, head_trauma: 23, anoxia: 27, cns_tumor: 1, other: 5}
    blood_group: {O: 42, A: 46, B: 11, AB: 2}
    centers: {BANTP: 7, BBRTP: 14, BGETP: 18, BLATP: 19, BLGTP: 16, BLMTP: 26}
    child_centers: {BLATP: 75, BGETP: 20, BLMTP: 5}
    donor_centers: {BANTP: 13, BBRTP: 14, BGETP: 17, BLATP: 15, BLGTP: 17, BLMTP: 24}
  Croatia:
    listings: 760
    waiting: 57
    groups: {cirrhosis: 40, hcc: 24, cholestatic: 11, metabolic: 2, other: 8, acute: 3, child: 1.5, child_acute: 0.5, early_relisting: 3, late_relisting: 6}
    sicker_by: 0.5
    older_by: 3
    female: 0.27
    inactive: 0.09
    pauses: 0.7
    exceptions: 1.1
    accepts_dcd: 0
    donors: 522
    donor_age: [16, 26, 50, 61, 71, 80, 88]
    donor_female: 0.47
    dcd: 0
    death_cause: {cva: 78, head_trauma: 16, anoxia: 4, cns_tumor: 0.5, other: 1.5}
    blood_group: {O: 32, A: 48, B: 15, AB: 5}
    centers: {CZMTP: 88, CZATP: 12}
    child_centers: {CZPTP: 1}
    donor_centers: {CZMTP: 60, CZATP: 40}
  Germany:
    listings: 5785
    waiting: 1276
    groups: {cirrhosis: 35, hcc: 18, cholestatic: 10, metabolic: 2, other: 6, acute: 8.5, child: 6, child_acute: 1.5, early_relisting: 4.5, late_relisting: 6}
    sicker_by: 0.7
    older_by: 0
    female: 0.36
    inactive: 0.18
    pauses: 0.75
    exceptions: 1
    accepts_dcd: 0
    donors: 2815
    donor_age: [16, 22, 43, 56, 67, 80, 92]
    donor_female: 0.47
    dcd: 0
    death_cause: {cva: 60, head_trauma: 18, anoxia: 16, cns_tumor: 1, other: 5}
    blood_group: {O: 38, A: 44, B: 13, AB: 5}
    centers: {GAKTP: 6, GBCTP: 8, GBOTP: 3, GESTP: 10, GFMTP: 3, GGOTP: 1, GHBTP: 11, GHGTP: 7, GHOTP: 8,
              GHSTP: 2, GJETP: 5, GKITP: 4, GKLTP: 1, GLPTP: 4, GMBTP: 2, GMLTP: 6, GMNTP: 4, GMZTP: 5,
              GRBTP: 3, GROTP: 1, GTUTP: 5, GWZTP: 1}
    child_centers: {GBCTP: 6, GESTP: 20, GHBTP: 6, GHGTP: 22, GHOTP: 25, GRBTP: 12, GTUTP: 9}
    donor_centers: {GAKTP: 3, GBCTP: 9, GBOTP: 3, GESTP: 5, GFMTP: 5, GGOTP: 3, GHBTP: 6, GHGTP: 5, GHOTP: 5,
                    GHSTP: 3, GJETP: 4, GKITP: 4, GKLTP: 4, GLPTP: 7, GMBTP: 3, GMHTP: 3, GMLTP: 3, GMNTP: 4,
                    GMZTP: 4, GNBTP: 3, GRBTP: 3, GROTP: 3, GTUTP: 6, GWZTP: 2}
  Hungary:
    listings: 500
    waiting: 121
    groups: {cirrhosis: 44, hcc: 8, cholestatic: 22, metabolic: 2, other: 7, acute: 3, child: 6, child_acute: 1, early_relisting: 2, late_relisting: 4}
    sicker_by: -1.2
    older_by: -3
    female: 0.43
    inactive: 0.05
    pauses: 0.3
    exceptions: 0
    accepts_dcd: 0
    donors: 388
    donor_age: [16, 20, 38, 50, 59, 68, 80]
    donor_female: 0.44
    dcd: 0
    death_cause: {cva: 72, head_trauma: 19, anoxia: 8, cns_tumor: 0.5, other: 0.5}
    blood_group: {O: 25, A: 46, B: 19, AB: 10}
    centers: {HBSTP: 1}
    child_centers: {HBSTP: 1}
    donor_centers: {HBSTP: 1}
  Netherlands:
    listings: 885
    waiting: 124
    groups: {cirrhosis: 21, hcc: 22, cholestatic: 19, metabolic: 2, other: 6, acute: 7, child: 9, child_acute: 2, early_relisting: 3.5, late_relisting: 7}
    sicker_by: 0.5
    older_by: 0
    female: 0.38
    inactive: 0.16
    pauses: 0.6
    exceptions: 0.7
    accepts_dcd: 0.85
    donors: 669
    donor_age: [16, 21, 43, 54, 62, 73, 85]
    donor_female: 0.49
    dcd: 0.37
    death_cause: {cva: 55, head_trauma: 22, anoxia: 19, cns_tumor: 0.5, other: 3.5}
    blood_group: {O: 47, A: 40, B: 10, AB: 3}
    centers: {NGRTP: 33, NLBTP: 24, NRDTP: 43}
    child_centers: {NGRTP: 1}
    donor_centers: {NGRTP: 40, NLBTP: 30, NRDTP: 30}
  Slovenia:
    listings: 132
    waiting: 17
    groups: {cirrhosis: 48, hcc: 13, cholestatic: 17, metabolic: 2, other: 3, acute: 6, child: 1, child_acute: 0, early_relisting: 3.5, late_relisting: 5}
    sicker_by: 2
    older_by: 2
    female: 0.38
    inactive: 0.01
    pauses: 0.3
    exceptions: 0
    accepts_dcd: 0
    donors: 113
    donor_age: [16, 23, 45, 58, 70, 80, 88]
    donor_female: 0.41
    dcd: 0
    death_cause: {cva: 47, head_trauma: 42, anoxia: 7, cns_tumor: 1, other: 3}
    blood_group: {O: 36, A: 44, B: 14, AB: 5}
    centers: {SLOTP: 1}
    child_centers: {SLOTP: 1}
    donor_centers: {SLOTP: 1}

groups:
  # disease         the registry's disease group
  # age             spread at listing (assumed, to follow chapter 4)
  # female          multiplies the country's share of women (assumed, to follow chapter 4)
  # severity        spread of the lasting disease at listing, on the scale of lab-MELD (calibrated)
  # crisis          share listed during a crisis (calibrated)
  # crisis_points   spread of what that crisis adds to the severity (calibrated)
  # worsens         points of severity gained a year (assumed)
  # crises          multiplies the rate of later crises (calibrated)
  # high_urgency    share listed with HU status (calibrated)
  # combined        share with ACO status (assumed)
  # waiting         multiplies the group's share among those waiting at the start (assumed)
  # removals        rate of removal by reason (calibrated); `course` below says how severity changes them
  # exceptions      chance of each exception, before the country's multiplier (calibrated)
  # relisted_after  spread of days since the previous transplant (assumed, to follow chapter 5)
  cirrhosis: &adult
    disease: Cirrhosis
    age: [18, 35, 49, 55, 61, 67, 75]
    female: 0.92
    severity: [6, 9, 12, 15, 17.5, 22, 30]
    crisis: 0.24
    crisis_points: [2, 4, 8, 14, 20, 25, 29]
    worsens: 0.5
    crises: 1
    high_urgency: 0
    combined: 0.008
    waiting: 1.3
    removals: {Recovered: 0.135, Unfit: 0.04, Other: 0.048, HCC or cancer: 0.004}
    exceptions: {hepatopulmonary: 0.012, portopulmonary: 0.004, nse: 0.045}
  hcc:
    <<: *adult
    disease: HCC
    age: [25, 47, 56, 61, 65, 70, 77]
    female: 0.6
    severity: [4, 5.5, 7.5, 10, 13, 18, 26]
    crisis: 0.03
    crises: 0.6
    combined: 0
    waiting: 0.7
    removals: {Recovered: 0.04, Unfit: 0.04, Other: 0.04, HCC or cancer: 0.09}
    exceptions: {hcc: 0.72, nse: 0.02}
  cholestatic:
    <<: *adult
    disease: Cholestatic
    age: [18, 24, 38, 49, 57, 66, 74]
    female: 1.25
    severity: [4, 6, 9, 13, 17, 22, 30]
    crisis: 0.12
    crises: 0.8
    removals: {Recovered: 0.07, Unfit: 0.025, Other: 0.04, HCC or cancer: 0.015}
    exceptions: {psc: 0.3, biliary_sepsis: 0.05, nse: 0.06}
  metabolic:
    <<: *adult
    disease: Metabolic
    age: [18, 21, 35, 48, 58, 66, 72]
    severity: [4, 5, 8, 12, 16, 22, 30]
    crisis: 0.12
    combined: 0.08
    exceptions: {amyloidosis: 0.15, cystic_fibrosis: 0.12, nse: 0.12}
  other:
    <<: *adult
    disease: Other
    age: [18, 27, 44, 52, 59, 66, 74]
    female: 1.6
    severity: [4, 4.5, 6, 9, 15, 21, 30]
    crisis: 0.08
    crises: 0.6
    combined: 0.04
    exceptions: {polycystic: 0.38, nse: 0.1}
  acute: &acute
    <<: *adult
    disease: Acute liver failure
    age: [18, 20, 32, 44, 54, 64, 72]
    female: 1.55
    severity: [4, 5, 6, 8, 11, 16, 22]
    crisis: 1
    crisis_points: [8, 14, 20, 25, 29, 34, 38]
    worsens: -1
    high_urgency: 0.86
    combined: 0
    waiting: 0
    removals: {Recovered: 4, Unfit: 0.1, Other: 0.1, HCC or cancer: 0}
    exceptions: {}
  child:
    <<: *adult
    disease: Cholestatic
    age: [0.1, 0.3, 0.6, 2, 9, 14.5, 15.9]
    female: 1.4
    severity: [4, 5, 9, 14, 18, 23, 30]
    crisis: 0.1
    crises: 0.5
    waiting: 0.6
    # These are assumed, but `Living donor` is calibrated to children's transplants from deceased donors.
    removals: {Recovered: 0.12, Unfit: 0.015, Other: 0.02, HCC or cancer: 0.005, Living donor: 0.6}
    exceptions: {biliary_atresia: 0.3, urea_cycle: 0.06, hepatoblastoma: 0.05}
  child_acute:
    <<: *acute
    age: [0.02, 0.1, 0.8, 3, 10, 15, 15.9]
    female: 1.4
    high_urgency: 0.95
  early_relisting:
    <<: *acute
    disease: Other
    age: [1, 8, 44, 54, 61, 67, 74]
    female: 1
    severity: [6, 8, 11, 14, 18, 23, 28]
    crisis_points: [2, 4, 11, 17, 22, 27, 32]
    worsens: 2
    high_urgency: 0.94
    removals: {Recovered: 1, Unfit: 0.3, Other: 0.1, HCC or cancer: 0}
    relisted_after: [0.3, 0.8, 2, 4, 7, 12, 14]
  late_relisting:
    <<: *adult
    disease: Other
    age: [2, 14, 38, 51, 59, 66, 74]
    severity: [5, 7, 12, 16, 20, 25, 32]
    crisis: 0.35
    worsens: 2
    high_urgency: 0.1
    waiting: 0.8
    exceptions: {biliary_sepsis: 0.08, nse: 0.15}
    relisted_after: [14, 22, 110, 700, 2800, 6500, 9000]

# Those on the list at the start. Their histories up to then hold no crisis and no exit.
standing_list:
  waited: [1, 12, 90, 300, 800, 2000, 3000]         # spread of days (assumed)
  severity: 0.85                                    # multiplies the group's (assumed)
  exception_held: [0, 5, 35, 80, 150, 300, 500]     # spread of days (assumed)

# A candidate's severity is a lasting part, which drifts, plus crises, which fade.
course:
  # Rates at these values of lab-MELD; between them their logarithm is interpolated.
  lab_meld:   [6,     10,    15,    20,   25,   30,   35,   40]
  death:      [0.022, 0.045, 0.11,  0.29, 0.95, 2.5,  7,    20]     # calibrated
  crisis:     [0.08,  0.15,  0.37,  0.73, 1.35, 2,    3,    3]      # calibrated
  # These multiply a group's rate of removal for that reason (assumed).
  removals:
    Recovered: [1.6,  1.4,   0.7,  0.2,  0.05, 0.01, 0.01, 0.01]
    Unfit:     [0.5,  0.6,   1,    1.6,  3,    6,    12,   20]
  crisis_points: [1, 2, 4, 7.5, 14, 23, 32]   # spread of what a crisis adds (calibrated)
  crisis_half_life: 25                        # days (assumed)
  crisis_scar: 0.2                            # share of a crisis that lasts (assumed)
  wander: 2.2                                 # SD of the change in the lasting part over a year (assumed)
  severity_range: [4, 45]
  death_per_sodium: 0.05      # log rate per mmol/l under the usual value at that severity (assumed)
  child_death: 0.3            # multiplies the rate of death of those listed as children (assumed, so that
                              # they fare no worse than adults)
  high_urgency_death: 2.3     # multiplies the rate of death under HU status (calibrated)
  high_urgency_days: 14       # then the candidate is elective again (assumed)
  resumes: 1.5                # rate at which the inactive become transplantable (assumed)
  longest_wait: 7             # years after the listing or the start; then removed as Other (assumed)

# Lab values must be renewed in time, or the score is marked down.
recertification:
  from_lab_meld: [0, 11, 19, 25]      # published (Nederlandse Transplantatie Stichting)
  days: [365, 90, 30, 7]
  renewed_after: [0.4, 0.5, 0.75, 0.88, 0.95, 0.99, 0.999]    # spread, as a share of that time (assumed)
  lapses: {active: 0.03, inactive: 0.25}                      # share of renewals that come late (assumed)
  lapsed_after: [1.01, 1.02, 1.1, 1.3, 1.8, 3, 5]             # spread, as a share of that time (assumed)

labs:
  # The median at each severity, and the SD of its logarithm between people and between visits
  # (assumed, to follow the quartiles of chapter 4). `women` multiplies the median.
  severity: [4, 6, 10, 15, 20, 30, 40, 45]
  values:
    crea:   {median: [0.7, 0.75, 0.85, 0.97, 1.15, 1.9, 3.1, 3.6], people: 0.2, visits: 0.08, women: 0.86, range: [0.1, 12], decimals: 2}
    bili:   {median: [0.42, 0.6, 1.25, 2.6, 4.8, 11, 21, 27], people: 0.4, visits: 0.15, women: 1.08, range: [0.1, 60], decimals: 2}
    inr:    {median: [0.98, 1.03, 1.19, 1.42, 1.7, 2.2, 2.9, 3.6], people: 0.07, visits: 0.04, women: 1, range: [0.8, 10], decimals: 2}
    sodium: {median: [140, 140, 139, 137, 135.5, 134, 134, 134], people: 0.02, visits: 0.015, women: 1, range: [115, 155], decimals: 0}
    albu:   {median: [4.2, 4.1, 3.7, 3.2, 3, 2.8, 2.7, 2.7], people: 0.12, visits: 0.07, women: 1, range: [1.2, 5.5], decimals: 1}
  dialysis: [0.004, 0.004, 0.004, 0.005, 0.015, 0.15, 0.5, 0.65]      # share, at each severity (assumed)
  # Centres differ in how often they report sodium: 14, 13 and 10 of them do so for most, many and few of
  # their candidates (published, de Ferrante et al.). The shares are assumed, and each centre's is drawn.
  sodium_reported: {0.9: 14, 0.6: 13, 0.1: 10}
  albumin_reported: 0.55      # among those with sodium (derived from chapter 4)

# What the registry records of a grant: ids and equivalents in percent, as under the rules of 2016
# (published, de Ferrante et al.). Without `start` it is a bonus. A country without an id grants none.
exceptions:
  granted_after: [0, 0, 0, 2, 30, 150, 400]     # spread of days from listing (assumed)
  kinds:
    hcc:
      - {type: SE, start: 15, step: 10, every: 80, ids: {Austria: 8, Belgium: 57, Croatia: 108, Germany: 87, Slovenia: 28}}
      - {type: SE, start: 10, step: 10, every: 80, ids: {Netherlands: 46}}
    polycystic:
      - {type: SE, start: 10, step: 10, every: 80, ids: {Austria: 7, Belgium: 56, Croatia: 107, Germany: 86, Netherlands: 45, Slovenia: 27}}
    psc:
      - {type: SE, start: 15, step: 10, every: 80, ids: {Germany: 142}}
      - {type: SE, ids: {Croatia: 143, Netherlands: 144, Slovenia: 141}}
    biliary_sepsis:
      - {type: SE, ids: {Croatia: 133, Germany: 132, Netherlands: 134, Slovenia: 131}}
    hepatopulmonary:
      - {type: SE, start: 15, step: 10, every: 80, ids: {Austria: 4, Belgium: 53, Croatia: 104, Germany: 84, Slovenia: 24}}
      - {type: SE, start: 10, step: 10, every: 80, ids: {Netherlands: 42}}
    portopulmonary:
      - {type: SE, start: 25, step: 10, every: 80, ids: {Austria: 5, Belgium: 54, Croatia: 105, Germany: 91, Netherlands: 43, Slovenia: 25}}
    amyloidosis:
      - {type: SE, start: 15, step: 10, every: 80, ids: {Austria: 3, Belgium: 52, Croatia: 103, Germany: 83, Slovenia: 23}}
      - {type: SE, start: 10, step: 10, every: 80, ids: {Netherlands: 41}}
    cystic_fibrosis:
      - {type: SE, start: 10, step: 10, every: 80, ids: {Austria: 2, Belgium: 51, Croatia: 102, Germany: 82, Slovenia: 22}}
    biliary_atresia:
      - {type: SE, start: 60, step: 15, every: 80, until_age: 1, ids: {Austria: 149, Belgium: 145, Croatia: 147, Germany: 150, Netherlands: 146, Slovenia: 148}}
    urea_cycle:
      - {type: SE, start: 50, ids: {Austria: 10, Belgium: 59, Croatia: 110, Germany: 89, Hungary: 152, Netherlands: 48, Slovenia: 30}}
    hepatoblastoma:
      - {type: SE, start: 50, ids: {Austria: 9, Belgium: 58, Croatia: 109, Germany: 88, Hungary: 151, Netherlands: 47, Slovenia: 29}}
    nse:
      - {type: NSE, start: 15, step: 10, every: 80, ids: {Germany: 901}}
      - {type: NSE, start: 10, step: 10, every: 90, ids: {Belgium: 903}}
      - {type: NSE, start: 10, step: 10, every: 80, ids: {Austria: 902, Croatia: 904, Hungary: 905, Netherlands: 906, Slovenia: 907}}
  # Every child gets the first of these that fits, on the day of listing.
  paediatric:
    - {type: PED, start: 35, step: 15, every: 90, until_age: 12, ids: {Austria: 802, Belgium: 803, Croatia: 804, Germany: 801, Hungary: 806, Netherlands: 807, Slovenia: 805}}
    - {type: PED, start: 15, step: 10, every: 90, until_age: 16, ids: {Austria: 702, Belgium: 703, Croatia: 704, Germany: 701, Hungary: 705, Netherlands: 706, Slovenia: 707}}

candidates:
  child_under: 16                               # years: such a candidate is listed at a children's centre
  kidney: 0.025                                 # share also listed for a kidney (assumed)
  combined_after: [0, 0, 1, 10, 40, 150, 300]   # spread of days from listing to ACO status (assumed)

bodies:
  # Adults: published for candidates (chapter 4), and assumed the same for donors.
  height: {male: 177, female: 165}
  height_sd: 0.041            # of its logarithm
  bmi: {male: 26.7, female: 25.1}
  bmi_sd: 0.16
  donor_bmi: 0.96             # multiplies it (assumed)
  # Children, as a share of the adult value (assumed).
  age:          [0,    0.5,  1,    2,    5,    10,   14,   18]
  height_share: [0.29, 0.38, 0.43, 0.5,  0.63, 0.8,  0.93, 1]
  bmi_share:    [0.52, 0.62, 0.63, 0.62, 0.6,  0.64, 0.74, 1]

# Which donors a candidate accepts (assumed; the weights and grafts are calibrated to the number of splits).
profiles:
  max_donor_age: {adult: {65: 5, 75: 15, 85: 30, 99: 50}, child: {45: 20, 55: 45, 65: 35}}
  min_weight: [0, 0, 0.3, 0.5, 0.6, 0.7, 0.8]       # spread, as a multiple of the candidate's weight
  max_weight: [1.2, 1.3, 1.5, 1.8, 2.2, 3, 4]
  max_weight_for_split: 100                         # kg: at least this, for whoever takes a left lateral segment
  left_lateral: {under_kg: 30, share: 0.95}
  accepts: {hbsag: 0.2, hcvab: 0.3, hbcab: 0.9, sepsis: 0.9, meningitis: 0.9, malignancy: 0.7, drug_abuse: 0.9,
            marginal: 0.92, rescue: 0.9, euthanasia: 0.8, erl: 0.6, rl: 0.4, ll: 0.3}

donors:
  children: 0.032                           # share (calibrated)
  child_age: [0, 0.3, 2, 8, 13, 15, 15.9]   # spread (assumed)
  euthanasia: {Belgium: 0.05, Netherlands: 0.04}    # share of donations after circulatory death (assumed)
  # Shares with each finding (assumed).
  findings: {graft_hbsag: 0.003, graft_hcvab: 0.008, graft_hbcab: 0.06, graft_sepsis: 0.03, graft_meningitis: 0.015}
  adult_findings: {donor_malignancy: 0.02, donor_tumor_history: 0.05, donor_drug_abuse: 0.03, graft_smoking: 0.35,
                   graft_alcohol_abuse: 0.12, graft_diabetes: 0.09, donor_marginal_free_text: 0.1}
  marginal: {over_age: 65, over_bmi: 30, otherwise: 0.1}     # assumed

# Open at the start (assumed). In Austria the party is a centre.
obligations:
  - {debtor: Germany, creditor: Belgium, blood_group: O, days_open: 41}
  - {debtor: Germany, creditor: Croatia, blood_group: O, days_open: 12}
  - {debtor: Netherlands, creditor: Hungary, blood_group: O, days_open: 66}
  - {debtor: Germany, creditor: AWGTP, blood_group: A, days_open: 9}
  - {debtor: Netherlands, creditor: Belgium, blood_group: A, days_open: 25}
  - {debtor: AIBTP, creditor: Slovenia, blood_group: B, days_open: 120}
  - {debtor: Germany, creditor: Hungary, blood_group: B, days_open: 53}
  - {debtor: Belgium, creditor: Germany, blood_group: AB, days_open: 180}
