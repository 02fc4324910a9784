"""The built-in synthetic cohort, drawn from the figures in data/cohort.yaml."""

from elasdsl.registry.synth.cohort import synthesize
from elasdsl.registry.synth.recorded import as_recorded

__all__ = ["as_recorded", "synthesize"]
