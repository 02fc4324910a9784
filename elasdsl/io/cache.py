"""The bundled grammar, rules, figures and templates, parsed once for each user. Never a user's own files."""

import pickle
from collections.abc import Callable
from typing import TypeVar

from elas_engine.runtime.cache import cached
from elasdsl import paths

T = TypeVar("T")


def parsed_once(source: str, parse: Callable[[], T]) -> T:
    """`source` must contain all that the result depends on."""
    cache = paths.cache_folder()
    result: T = pickle.loads(cached(cache and cache / "parsed", source, lambda: pickle.dumps(parse(), 5)))
    return result
