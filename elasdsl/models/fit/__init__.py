"""A registry's offers and transplants → a folder of refitted models."""
