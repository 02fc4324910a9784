"""The bands, groups and horizons in data/measures.yaml."""

from functools import cache
from typing import Any

from ruamel.yaml import YAML

from elasdsl import paths


@cache
def yardsticks() -> dict[str, Any]:
    loaded: dict[str, Any] = YAML(typ="safe").load(paths.DATA / "measures.yaml")
    return loaded


def last_day() -> int:
    """Of follow-up after transplant."""
    return int(max(horizon["days"] for horizon in yardsticks()["horizons"].values()))
