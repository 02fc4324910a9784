"""Registry data: read, checked, synthesised and completed."""
