"""What the reference's names and figures mean."""

from functools import cache
from typing import Any

from elasdsl.io.yaml_files import read_figures


@cache
def reference() -> dict[str, Any]:
    return read_figures("reference")
