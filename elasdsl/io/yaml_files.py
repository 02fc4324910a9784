"""The figures in `data/`."""

from typing import Any

from elasdsl import paths
from elasdsl.io.cache import parsed_once


def read_figures(name: str) -> dict[str, Any]:
    """One YAML file, named from `data/` and without its ending."""
    text = (paths.DATA / f"{name}.yaml").read_text(encoding="utf-8")

    def parse() -> Any:
        from ruamel.yaml import YAML

        return YAML(typ="safe").load(text)

    figures: dict[str, Any] = parsed_once(text, parse)
    return figures
