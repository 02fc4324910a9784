"""The language server gives an editor `check`, `fmt` and help with names. Start at `server.py`."""
