"""Reading the files of a registry, however they were saved, into typed tables."""
