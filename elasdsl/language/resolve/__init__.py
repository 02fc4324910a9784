"""The third stage, which resolves names and checks types, so that definitions become terms."""
