"""Policy, registry and fitted models → the engine's arrays. `setup` brings them together."""
