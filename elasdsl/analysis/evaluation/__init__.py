"""These modules work out a policy's terms for one donor and one candidate, real or made up."""
