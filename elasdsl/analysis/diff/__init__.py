"""`elasdsl diff` tells how two policies differ in meaning.

`parts.py` takes each policy apart, and `compare.py` turns the parts that differ into the records of
`edits.py`, with the help of the modules that it imports. `view.py` arranges those records to be drawn, and
`options.py` makes one table of several diffs.
"""

from elasdsl.analysis.diff.compare import diff_policies
from elasdsl.analysis.diff.edits import Diff
from elasdsl.analysis.diff.view import summary_line

__all__ = ["Diff", "diff_policies", "summary_line"]
