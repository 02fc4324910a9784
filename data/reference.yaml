# What the names in the files of de Ferrante's simulator mean, for `elasdsl import`.

# Exceptions whose bonus the baseline corrects: by id, the bonus that the reference gave, in percent.
corrected_bonuses: {134: 20, 144: 20}

# The score at which EXC_MELD10_EQUIVALENT is the survival.
curve_at: 10

# The transformation `rev` subtracts a value from this.
reverse_from: 138.6

# In the order of the baseline's formula. `term` names the value within its caps, `unknown` stands in for
# an empty one, and `capped_if` says when it is set to its upper cap.
biomarkers:
  crea: {term: creatinine, fact: candidate.creatinine, capped_if: candidate.dialysis}
  bili: {term: bilirubin, fact: candidate.bilirubin}
  inr: {term: inr, fact: candidate.inr}
  sodium: {term: sodium, fact: candidate.sodium, unknown: 138.6}
  albu: {term: albumin, fact: candidate.albumin, often_missing: true}

# Terms of a lab score that multiply biomarkers, each with its transformation.
products:
  revsodiumlncrea: {sodium: rev, crea: log}

# What an allocation score can read, besides the registry's columns of numbers and flags.
numbers:
  labmeld: lab_meld
  r_match_age: (candidate.age / 1 year)
conditions:
  patient_female: (candidate.sex == female)
  retransplant: candidate.retransplant

# The standard deviations of the random effects in the published models of acceptance. The first is the
# registration's.
random_effects: [0.6475, 0.535, 0.617, 0.297]
