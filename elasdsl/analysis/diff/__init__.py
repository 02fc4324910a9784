"""How two policies differ in meaning: `compare` finds the edits, and `view` arranges them to be drawn."""

from elasdsl.analysis.diff.compare import diff_policies
from elasdsl.analysis.diff.edits import Diff

__all__ = ["Diff", "diff_policies"]
