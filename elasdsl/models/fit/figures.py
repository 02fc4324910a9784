"""The figures of data/fitting.yaml."""

from functools import cache
from typing import Any

from elasdsl.io.yaml_files import read_figures


@cache
def figures() -> dict[str, Any]:
    return read_figures("fitting")


def is_thin(events: float, terms: int) -> bool:
    """Whether a model that can be fitted still has few events for its terms."""
    return bool(events < figures()["comfortable_events_per_term"] * terms)
