"""The built-in synthetic cohort, drawn from the figures in data/cohort.yaml."""

from elasdsl.synth.cohort import end_after, synthesize
from elasdsl.synth.recorded import as_recorded

__all__ = ["as_recorded", "end_after", "synthesize"]
