"""The fitted models: their formulas, built in or published, and what they need from a policy."""
