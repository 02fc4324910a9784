"""Compilation with Numba, once per user. docs/performance.md has what each use of its inner classes gains."""

import pickle
import sys
from collections.abc import Callable
from hashlib import sha256
from pathlib import Path
from types import SimpleNamespace
from typing import Any, TypeVar, cast

import llvmlite
import numba
from numba.core.caching import NullCache
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler, CompileResult
from numba.core.serialize import dumps
from numba.extending import register_jitable

from elas_engine.cache import read_cached, write_cached

F = TypeVar("F", bound=Callable[..., Any])

numba.config.DISABLE_JIT = False  # the engine cannot run as plain Python

# Compiled code allocates nothing, so it can do without Numba's reference counting, which
# `by_reference` does not keep up.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


class _Piece(JITCodeLibrary):  # type: ignore[misc]
    """Code that is only ever linked into the entry point.

    Left to itself, Numba optimises each function and makes machine code for it, with all that it calls, and
    again for each caller. Doing that once, for the entry point, shortens the first start.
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
    dispatcher._cache = _Cache(function.__name__, cache, announce)
    return cast(F, dispatcher)


class _Cache(NullCache):  # type: ignore[misc]
    """One checked file for each engine and kind of processor.

    Numba's own cache runs damaged machine code, notices a change only to the entry point's own file, and
    can give two processors one file when they compile at the same time. It also loads the whole compiler.
    """

    def __init__(self, name: str, folder: Path | None, announce: Callable[[], None]) -> None:
        self.name, self.folder, self.announce = name, folder, announce
        self.path: Path | None = None

    def load_overload(self, signature: Any, target: Any) -> Any:
        """Numba compiles and saves if this gives None."""
        if self.folder:
            self.path = self.folder / "engines" / _fingerprint(self.name, signature, target)
        if kept := self.path and read_cached(self.path):
            return CompileResult._rebuild(target, *pickle.loads(kept))
        self.announce()
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        if self.path:
            write_cached(self.path, dumps(result._reduce()))


def _fingerprint(name: str, signature: Any, target: Any) -> str:
    sources = [path.read_bytes() for path in sorted(Path(__file__).parent.glob("[!.]*.py"))]
    versions = sys.version, numba.__version__, llvmlite.__version__
    processor = target.codegen().magic_tuple()
    return sha256(repr((name, str(signature), sources, versions, processor)).encode()).hexdigest()[:32]
