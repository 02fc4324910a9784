"""`elasdsl diff` tells how two policies differ in meaning.

`parts.py` takes each policy apart, `compare.py` turns the parts that differ into the records of `edits.py`,
and `view.py` arranges those to be drawn.
"""

from elasdsl.analysis.diff.compare import diff_policies
from elasdsl.analysis.diff.edits import Diff

__all__ = ["Diff", "diff_policies"]
