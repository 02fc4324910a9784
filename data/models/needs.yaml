# What the fitted models ask of a policy by name. `elasdsl check` warns if a policy would mislead them.
# `models` names those that read it, for the message. `variables` take it as a level in a published table.

offers:
  models: centre acceptance
  variables: [offered_to]
  names: [center_offer, center_offer_int, ped_center_offer, ped_center_offer_int]

# The models set these apart from all other standard exceptions.
exceptions:
  models: candidate acceptance, a centre's choice and graft survival
  names:
    hcc:
      ids: {Austria: 8, Belgium: 57, Croatia: 108, Germany: 87, Netherlands: 46, Slovenia: 28}
      # A word in a name or title that starts so means this exception.
      words: [hcc, hepatocellul, hepatozellul, hepatocelul, hépatocellul, leberzellkarzinom, hepatoma]

# Each with the centres that it had when the models were fitted.
countries:
  models: acceptance, splitting, rescue allocation and graft survival
  variables: [donor_country, donor_alloc_country, recipient_country]
  names:
    Austria: [AGATP, AIBTP, AWGTP, AWDTP]
    Belgium: [BANTP, BBRTP, BGETP, BLATP, BLGTP, BLMTP]
    Croatia: [CRITP, CZATP, CZMTP, CZPTP]
    Germany: [GHBTP, GTUTP, GFRTP, GMATP, GULTP, GBWOR, GRBTP, GMLTP, GMHTP, GNBTP, GWZTP, GBYOR, GFMTP, GMZTP,
              GHSTP, GGITP, GFDTP, GKSTP, GMRTP, GMIOR, GHOTP, GHGTP, GKITP, GGOTP, GLUTP, GNDOR, GBCTP, GROTP,
              GBDTP, GNOOR, GESTP, GBOTP, GMNTP, GKLTP, GAKTP, GKMTP, GBBTP, GDUTP, GNWOR, GJETP, GLPTP, GMBTP,
              GHATP, GDRTP, GOSOR]
    Hungary: [HBSTP]
    Netherlands: [NGRTP, NLBTP, NRDTP]
    Slovenia: [SLOTP]

# Those that can split a liver.
centers:
  models: splitting
  variables: [recipient_center]
  names: [AIBTP, BGETP, BLATP, CZPTP, GBCTP, GBOTP, GESTP, GGOTP, GHBTP, GHGTP, GHOTP, GKITP, GMLTP, GRBTP, GTUTP,
          NGRTP]

# Each with the models that read it.
roles:
  lab_meld: candidate acceptance, a centre's choice and graft survival
  national_meld: staged rescue
  obligation_applies: acceptance
  high_urgency_tier: candidate acceptance
  combined_tier: candidate acceptance
  profile_accepts: acceptance

# The models were fitted to UNOS-MELD. A policy's `lab_meld` counts as on that scale if, for most of these lab
# values, it differs by no more than `within` points. MELD 3.0 and ReMELD-Na do. The figures are our own choice.
scale:
  within: 0.9
  typical_labs:
    - {unos_meld: 11.1, creatinine: 1, bilirubin: 2, inr: 1.2, sodium: 140, albumin: 3.5}
    - {unos_meld: 14.6, creatinine: 1.2, bilirubin: 2.5, inr: 1.3, sodium: 140, albumin: 3.5}
    - {unos_meld: 20.8, creatinine: 1.5, bilirubin: 4, inr: 1.6, sodium: 140, albumin: 3.5}
    - {unos_meld: 26.4, creatinine: 2, bilirubin: 6, inr: 1.8, sodium: 140, albumin: 3.5}
    - {unos_meld: 31.7, creatinine: 2.5, bilirubin: 10, inr: 2, sodium: 140, albumin: 3.5}
