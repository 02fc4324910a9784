"""The built-in synthetic cohort, drawn from the figures in data/cohort.yaml."""

from elasdsl.registry.synth.cohort import end_after, synthesize
from elasdsl.registry.synth.recorded import as_recorded

__all__ = ["as_recorded", "end_after", "synthesize"]
