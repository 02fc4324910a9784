"""Descriptions of what machine code is made from, to be used as its key in the cache.

Functions are described as they are loaded, and not by their files. A file can change while Python runs, and
the old code would then be cached under the key of the new. Comments and docstrings are not described.
"""

import os
import sys
from collections.abc import Callable
from importlib import metadata
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

# These variables cannot change the machine code. Pools of worker processes set some of them.
_HARMLESS_SETTINGS = ("NUMBA_CACHE_DIR", "NUMBA_DISABLE_JIT", "NUMBA_NUM_THREADS", "NUMBA_THREADING_LAYER")
_NUMBA_SETTINGS_FILE = Path(".numba_config.yaml")


def describe_numba() -> str:
    """Return the versions and settings with which Numba would compile now, without importing it."""
    loaded = sys.modules.get("numba")
    version = loaded.__version__ if loaded else metadata.version("numba")
    settings = sorted(
        (name, value)
        for name, value in os.environ.items()
        if name.startswith("NUMBA_") and name not in _HARMLESS_SETTINGS
    )
    settings_file = _NUMBA_SETTINGS_FILE.read_bytes() if _NUMBA_SETTINGS_FILE.is_file() else None
    return repr((version, np.__version__, sys.version_info[:2], settings, settings_file))


def describe_function(function: Callable[..., Any]) -> str:
    """Return the bytecode of a function, with every function and constant that it can reach."""
    return repr(_describe(function, {}))


def _describe(value: Any, seen: dict[FunctionType, int]) -> Any:
    """Return nested tuples of plain values. A function that was `seen` before is given by its number."""
    if isinstance(value, FunctionType):
        if value in seen:
            return "function", seen[value]
        seen[value] = len(seen)
        return value.__qualname__, _describe(_ingredients(value), seen)
    if isinstance(value, CodeType):
        return _describe(_instructions(value, docstring=None), seen)
    if isinstance(value, tuple):
        return getattr(value, "_fields", None), tuple(_describe(item, seen) for item in value)
    if isinstance(value, ModuleType):
        return "module", value.__name__
    if callable(value):  # A class, such as an exception, is known by its name.
        return value.__module__, value.__qualname__
    if value is None or isinstance(value, int | float | str | bytes | slice | np.generic):
        return value
    raise TypeError(f"a cache key cannot describe {value!r}")


def _ingredients(function: FunctionType) -> tuple[Any, ...]:
    """Return a function's instructions, and all the values from outside it that they can read."""
    names = _names_in(function.__code__)
    used = [(name, function.__globals__[name]) for name in names if name in function.__globals__]
    package = function.__module__.partition(".")[0]
    attributes = [
        (module.__name__, name, vars(module)[name])
        for _, module in used
        if isinstance(module, ModuleType) and module.__name__.partition(".")[0] == package
        for name in names
        if name in vars(module)
    ]
    return (
        _instructions(function.__code__, function.__doc__),
        function.__defaults__,
        tuple((function.__kwdefaults__ or {}).items()),
        tuple(cell.cell_contents for cell in function.__closure__ or ()),
        tuple(used),
        tuple(attributes),
    )


def _instructions(code: CodeType, docstring: str | None) -> tuple[Any, ...]:
    constants = tuple(None if constant is docstring else constant for constant in code.co_consts)
    return code.co_code, code.co_exceptiontable, code.co_argcount, code.co_varnames, code.co_names, constants


def _names_in(code: CodeType) -> list[str]:
    """Return the names of the globals and attributes that this code, or code nested in it, mentions."""
    nested = [constant for constant in code.co_consts if isinstance(constant, CodeType)]
    return sorted(set(code.co_names).union(*map(_names_in, nested)))
