"""These modules reason about all donors and candidates at once, for example to prove that a rule is dead."""
