"""How the engine becomes machine code, is cached, and is called. Nothing here is about livers."""
