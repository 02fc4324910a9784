"""Text → syntax → resolved policy."""
