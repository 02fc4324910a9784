"""`elasdsl diff` tells how two policies differ in meaning.

`parts.py` takes each policy apart, and `sides.py` pairs the parts. `compare.py` turns those that differ into
the records of `edits.py`, with the help of the modules that it imports. `view/` arranges them for a reader.
"""

from elasdsl.analysis.diff.compare import diff_policies
from elasdsl.analysis.diff.edits import Diff
from elasdsl.analysis.diff.view.chapters import summary_line

__all__ = ["Diff", "diff_policies", "summary_line"]
