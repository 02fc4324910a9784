"""Keeps the bundled grammar, rules, figures and templates in parsed form. A user's files are never kept."""

import pickle
import sys
from collections.abc import Callable
from typing import TypeVar

from elas_engine.runtime.cache import cached
from elasdsl import paths

T = TypeVar("T")


def parsed_once(source: str, parse: Callable[[], T]) -> T:
    """Return what `parse` returns, from the user's cache if it is there and can be unpickled.

    `source` is the key, to which the version of Python is added. It must contain everything else that the
    result depends on, including the version of each library whose objects are in the result.
    """
    cache = paths.cache_folder()
    if cache is None:
        return parse()
    pickled = cached(cache / "parsed", f"{sys.version}\n{source}", lambda: pickle.dumps(parse(), protocol=5))
    try:
        result: T = pickle.loads(pickled)
    except Exception:  # Unpickling imports modules and runs their code, so it can raise anything.
        return parse()
    return result
