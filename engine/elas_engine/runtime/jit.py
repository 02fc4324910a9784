"""Marking functions for compilation, and calling the compiled engine.

Numba is loaded only to compile, which happens once per user. Later starts load the machine code alone.
"""

import ctypes
import pickle
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from elas_engine.runtime.native import Native, load_native, machine_code

F = TypeVar("F", bound=Callable[..., Any])

MARKED: dict[Callable[..., Any], bool] = {}  # with whether to inline it
ENTRY_NAME = "entry"
# Numba's own convention: where to put a result, where to put an exception, then the arguments.
_ENTRY = ctypes.CFUNCTYPE(ctypes.c_int32, *[ctypes.c_void_p] * 3, *[ctypes.c_int64] * 3)
_RAISED = 1


class _Exception(ctypes.Structure):
    _fields_ = (("pickled", ctypes.c_void_p), ("size", ctypes.c_int32))


def compiled(function: F) -> F:
    """A function that compiled code can call. To Python it stays as it is."""
    MARKED[function] = False
    return function


def inlined(function: F) -> F:
    """The same, for one that is small and called often."""
    MARKED[function] = True
    return function


def call(address: int, arguments: tuple[int, ...]) -> None:
    """Call a C function of whole numbers by its address. Compiled code does so in one instruction."""
    ctypes.CFUNCTYPE(None, *[ctypes.c_int64] * len(arguments))(int(address))(*arguments)


def lowest_bit(bits: np.uint64) -> int:
    """The position of the lowest bit that is set. Compiled code finds it in one instruction."""
    return (int(bits) & -int(bits)).bit_length() - 1


def entry_point(function: F, cache: Path | None, announce: Callable[[], None]) -> Callable[..., None]:
    """For a function of a named tuple and three integers. `announce` is called if it must be compiled."""
    loaded: dict[tuple[object, ...], Native] = {}

    def compile_for(world: Any) -> bytes:
        announce()
        from elas_engine.runtime.lowering import compile_entry

        return compile_entry(function, world)

    def enter(world: Any, *numbers: int) -> None:
        values = [np.asarray(value) for value in _fields(world)]
        types = tuple((value.dtype, value.ndim) for value in values)
        if types not in loaded:
            sources = [path.read_bytes() for path in sorted(Path(__file__).parents[1].rglob("[!.]*.py"))]
            source = repr((function.__name__, types, sources))
            code = machine_code(cache and cache / "engines", source, lambda: compile_for(world))
            loaded[types] = load_native([code], [ENTRY_NAME])
        words = np.array([word for value in values for word in _words(value)], np.uint64)
        result, raised = ctypes.c_void_p(), ctypes.POINTER(_Exception)()
        entry = _ENTRY(int(loaded[types].addresses[0]))
        if entry(ctypes.byref(result), ctypes.byref(raised), words.ctypes.data, *numbers) == _RAISED:
            kind, arguments, _ = pickle.loads(ctypes.string_at(raised[0].pickled, raised[0].size))
            raise kind(*arguments or ())

    return enter


def _fields(value: Any) -> Iterator[Any]:
    for field in value:
        yield from _fields(field) if isinstance(field, tuple) else (field,)


def _words(value: np.ndarray[Any, Any]) -> tuple[int, ...]:
    """Its address and its shape. A number is an array without dimensions."""
    assert value.flags.c_contiguous
    return value.__array_interface__["data"][0], *value.shape
