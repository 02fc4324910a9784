"""Turn the files of de Ferrante's simulator, "the reference", into a policy and a study file."""
