"""What the reference's names and figures mean."""

from functools import cache
from typing import Any

from ruamel.yaml import YAML

from elasdsl.paths import DATA


@cache
def reference() -> dict[str, Any]:
    loaded: dict[str, Any] = YAML(typ="safe").load((DATA / "reference.yaml").read_text(encoding="utf-8"))
    return loaded
