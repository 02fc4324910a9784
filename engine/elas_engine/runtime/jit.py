"""Marking functions for compilation, and calling the compiled engine.

Numba is imported only to compile, which happens once per user. Later starts load the machine code alone.
"""

import ctypes
import pickle
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar

import numpy as np

from elas_engine.runtime import native
from elas_engine.runtime.keys import describe_function, describe_numba

F = TypeVar("F", bound=Callable[..., Any])

MARKED: dict[Callable[..., Any], bool] = {}  # For each function, whether it is to be inlined.
ENTRY_NAME = "entry"

# Numba's calling convention, which is private to it: a function is told where to put its result and where
# to put an exception, then takes its own arguments, and returns one of these codes.
_ENTRY_TYPE = ctypes.CFUNCTYPE(ctypes.c_int32, *[ctypes.c_void_p] * 3, *[ctypes.c_int64] * 3)
_RETURNED, _RETURNED_NONE, _RAISED = 0, -2, 1

# Running lowering.py imports Numba, so that waits until it is needed. Its text is read now, with the rest of
# the engine, so that the text in the key is the text that runs.
_LOWERING_PATH = Path(__file__).with_name("lowering.py")
_LOWERING_SOURCE = _LOWERING_PATH.read_text("utf-8")

_first_descriptions: dict[str, str] = {}  # By name, each entry point as this process first compiled it.


class _RaisedException(ctypes.Structure):
    _fields_ = (("pickled", ctypes.c_void_p), ("size", ctypes.c_int32))


def compiled(function: F) -> F:
    """Mark a function as one that compiled code can call, and return it unchanged."""
    MARKED[function] = False
    return function


def inlined(function: F) -> F:
    """Mark a small, busy function as one to be compiled into each of its callers, and return it unchanged."""
    MARKED[function] = True
    return function


def call(address: int, arguments: tuple[int, ...]) -> None:
    """Call a C function of whole numbers by its address. Compiled code does so in one instruction."""
    ctypes.CFUNCTYPE(None, *[ctypes.c_int64] * len(arguments))(int(address))(*arguments)


def lowest_bit(bits: np.uint64) -> int:
    """Return the position of the lowest bit that is set. Compiled code finds it in one instruction."""
    return (int(bits) & -int(bits)).bit_length() - 1


def prefetch(address: int | np.uint64) -> None:
    """Tell the processor that this address will soon be read.

    That changes no result, whatever the address.
    """


def entry_point(
    function: Callable[..., None], cache_folder: Path | None, announce: Callable[[], None]
) -> Callable[..., None]:
    """Return a way to run `function` as machine code. It must take a named tuple and three integers.

    The tuple holds arrays, numbers and other such tuples. The first call loads the code from the cache, or
    else calls `announce` and compiles it.
    """
    loaded: dict[tuple[object, ...], native.LoadedCode] = {}

    def enter(memory: Any, *numbers: int) -> None:
        arrays = dict(_named_arrays(memory))
        types = tuple((name, array.dtype, array.ndim) for name, array in arrays.items())
        if types not in loaded:
            code = _machine_code(function, memory, repr(types), cache_folder, announce)
            loaded[types] = native.load_code([code], [ENTRY_NAME])
        words = np.array([word for array in arrays.values() for word in _address_and_shape(array)], np.uint64)
        _call_entry(int(loaded[types].addresses[0]), words.ctypes.data, numbers)

    return enter


def _machine_code(
    function: Callable[..., None], memory: Any, types: str, folder: Path | None, announce: Callable[[], None]
) -> bytes:
    def compile_function() -> bytes:
        announce()
        _first_descriptions.setdefault(function.__qualname__, description)
        return bytes(_lowering().compile_entry(function, memory))

    description = describe_function(function) + describe_numba()
    # Numba reuses what it has compiled in this process. So after a module is reloaded or a setting is
    # changed, it may mix old code with new, which must not reach the cache.
    if folder is None or _first_descriptions.get(function.__qualname__, description) != description:
        return compile_function()
    key = description + types + describe_function(_named_arrays) + describe_function(_address_and_shape)
    return native.cached_code(folder / "engines", key + _LOWERING_SOURCE, compile_function)


@cache
def _lowering() -> ModuleType:
    module = ModuleType("elas_engine.runtime.lowering")
    exec(compile(_LOWERING_SOURCE, _LOWERING_PATH, "exec"), vars(module))
    return module


def _call_entry(address: int, words_address: int, numbers: tuple[int, ...]) -> None:
    """Call a function that Numba compiled, and raise in Python whatever it raised."""
    result, raised = ctypes.c_void_p(), ctypes.POINTER(_RaisedException)()
    code = _ENTRY_TYPE(address)(ctypes.byref(result), ctypes.byref(raised), words_address, *numbers)
    if code == _RAISED:
        exception_class, arguments, _ = pickle.loads(ctypes.string_at(raised[0].pickled, raised[0].size))
        raise exception_class(*(arguments or ()))
    if code not in (_RETURNED, _RETURNED_NONE):
        raise RuntimeError(f"the compiled engine stopped with the unknown return code {code}")


def _named_arrays(memory: Any, prefix: str = "") -> Iterator[tuple[str, np.ndarray[Any, Any]]]:
    """Yield each field of nested named tuples, with its path. A number is an array without dimensions."""
    for name, value in zip(memory._fields, memory, strict=True):
        if isinstance(value, tuple):
            yield from _named_arrays(value, f"{prefix}{name}.")
        else:
            yield prefix + name, np.asarray(value)


def _address_and_shape(array: np.ndarray[Any, Any]) -> tuple[int, ...]:
    assert array.flags.c_contiguous
    return array.__array_interface__["data"][0], *array.shape
