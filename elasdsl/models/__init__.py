"""The fitted models: what they ask of a policy, and their formulas, built in or published."""
