"""The built-in synthetic cohort, drawn from the figures in data/cohort.yaml.

Values are drawn one after another from a few streams of random numbers. So a change in the order of two
draws changes the cohort that a seed gives.
"""

from elasdsl.synth.cohort import end_after, synthesize
from elasdsl.synth.recorded import as_recorded

__all__ = ["as_recorded", "end_after", "synthesize"]
