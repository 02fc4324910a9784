"""A language for liver allocation rules, and a simulator that runs them."""
