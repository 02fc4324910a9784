"""The language server: `check` and `fmt` for an editor, and help with names."""
