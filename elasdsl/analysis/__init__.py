"""Analysis of a policy without a simulation: `check`, `diff` and explanations."""
