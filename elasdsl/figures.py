"""The figures in `data/`."""

from typing import Any

from ruamel.yaml import YAML

from elasdsl import paths


def read_figures(name: str) -> dict[str, Any]:
    """One YAML file, named from `data/` and without its ending."""
    figures: dict[str, Any] = YAML(typ="safe").load(paths.DATA / f"{name}.yaml")
    return figures
