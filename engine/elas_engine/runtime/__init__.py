"""Turning the engine into machine code, caching it and calling it. Nothing here is about livers."""
