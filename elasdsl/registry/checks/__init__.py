"""Checks of a registry, on its own and against the policy and the period of a study."""
