"""Results and faults, drawn for a terminal."""
