"""Text → syntax → resolved policy → compiled program."""
