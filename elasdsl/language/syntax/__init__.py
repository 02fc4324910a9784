"""The first stage, which parses the text of a policy file into a syntax tree."""
