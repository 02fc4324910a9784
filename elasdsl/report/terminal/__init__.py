"""Results, errors and warnings, as shown in a terminal."""
