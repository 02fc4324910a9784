"""The bands, groups and horizons in data/measures.yaml."""

from functools import cache
from typing import Any

from elasdsl.io.yaml_files import read_figures


@cache
def bands() -> dict[str, Any]:
    return read_figures("measures")


def last_day() -> int:
    """Of follow-up from listing or transplant."""
    return int(max(horizon["days"] for horizon in bands()["horizons"].values()))
