"""The simulator: arrays and a compiled policy in, tables out."""
