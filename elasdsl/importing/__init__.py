"""The files of de Ferrante's simulator, "the reference" → a policy and a study file."""
