"""What the reference's names and figures mean."""

from functools import cache
from typing import Any

from elasdsl.figures import read_figures


@cache
def reference() -> dict[str, Any]:
    return read_figures("reference")
