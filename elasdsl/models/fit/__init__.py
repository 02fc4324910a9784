"""Fit the models to a registry's offers and transplants, and write them as a model folder."""
