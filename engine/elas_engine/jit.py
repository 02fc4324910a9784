"""Compilation with Numba, once per user."""

import hashlib
import inspect
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from types import SimpleNamespace
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.core.caching import FunctionCache
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.extending import register_jitable

F = TypeVar("F", bound=Callable[..., Any])

numba.config.DISABLE_JIT = False  # the engine cannot run as plain Python

# Compiled code allocates nothing, so it can do without Numba's reference counting, which would
# otherwise take most of the time.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


class _Piece(JITCodeLibrary):  # type: ignore[misc]
    """Code that is only ever linked into the entry point.

    Left to itself, Numba optimises each function and makes machine code for it, with all that it calls, and
    again for each caller. Doing that once, for the entry point, is several times quicker.
    """

    codegen = SimpleNamespace(set_env=lambda name, env: None)

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        return 0


class _PieceCompiler(Compiler):  # type: ignore[misc]
    def __init__(self, typing_context: Any, target: Any, library: None, *others: Any) -> None:
        super().__init__(typing_context, target, _Piece(target.codegen(), "piece"), *others)


_PIECE = {"pipeline_class": _PieceCompiler, "no_cpython_wrapper": True, **_OPTIONS}


def compiled(function: F) -> F:
    """A function that compiled code can call. To Python it stays as it is."""
    return cast(F, register_jitable(**_PIECE)(function))


def inlined(function: F) -> F:
    """The same, for one that is small and called often."""
    return cast(F, register_jitable(forceinline=True, **_PIECE)(function))


def entry_point(function: F, cache: Path | None, announce: Callable[[], None]) -> F:
    """A function that Python calls. `announce` is called if it is not in the cache and must be compiled."""
    dispatcher = numba.njit(function, nogil=True, **_OPTIONS)
    if cache is not None:
        # Numba notices a change only to the entry point's own file, so each engine gets its own folder.
        usual, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(cache / f"engine-{_fingerprint()}")
        try:
            dispatcher._cache = _Cache(function)
        finally:
            numba.config.CACHE_DIR = usual
    event.register("numba:compile", _Announcer(dispatcher, announce))
    return cast(F, dispatcher)


class _Cache(FunctionCache):  # type: ignore[misc]
    """A cache that is damaged or full only costs time."""

    def load_overload(self, signature: Any, target: Any) -> Any:
        # Numba would first import all that it needs to compile, which takes longer than a run.
        try:
            return self._load_overload(signature, target)
        except Exception:  # unpickling a damaged file can raise anything
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, result: Any) -> None:
        with suppress(OSError):
            super().save_overload(signature, result)


def _fingerprint() -> str:
    modules = sorted(name for name in sys.modules if name.startswith(f"{__package__}."))
    sources = "".join(inspect.getsource(sys.modules[name]) for name in modules)
    return hashlib.sha256(sources.encode()).hexdigest()[:16]


class _Announcer(event.Listener):  # type: ignore[misc]
    def __init__(self, dispatcher: object, announce: Callable[[], None]) -> None:
        self.dispatcher, self.announce = dispatcher, announce

    def on_start(self, started: Any) -> None:
        if started.data["dispatcher"] is self.dispatcher:
            self.announce()

    def on_end(self, ended: Any) -> None:
        pass
