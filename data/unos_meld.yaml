# The MELD that a registry records with lab values: UNOS-MELD (published, de Ferrante's thesis, chapter 3).
# No policy changes it. Lab values are in mg/dl, and count as 1 if they are lower.
intercept: 6.43
per_log: {crea: 9.57, bili: 3.78, inr: 11.2}
most_crea: 4      # dialysis counts as this
range: [6, 40]

# A recorded score contradicts its lab values if it is further from theirs than this.
tolerance: 2
# With less sodium than this, a higher score can be MELD-Na, and is no contradiction.
normal_sodium: 137
