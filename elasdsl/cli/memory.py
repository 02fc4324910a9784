"""How the process of a command gets and frees its memory. The Python interface leaves all this alone."""

import ctypes
import gc
import os
import sys

# Without these variables, NumPy reserves 40 MB for each core, which no run uses, and Arrow a gigabyte
# at a time.
_RESERVE_LESS = {"OPENBLAS_NUM_THREADS": "1", "MIMALLOC_ARENA_RESERVE": "128MiB"}
# The GNU C library has these numbers for its settings. See `man mallopt`.
_TRIM_THRESHOLD, _MMAP_THRESHOLD = -1, -3
_KEPT_FREE_BYTES, _LARGEST_KEPT_BLOCK = 256 * 2**20, 32 * 2**20


def tune_memory() -> None:
    """Make the process quicker and its reservations smaller. Call this before NumPy or Arrow is imported."""
    # Start-up makes many objects and little garbage. Searching them, then and at exit, takes a run's time.
    gc.set_threshold(400_000)
    for name, value in _RESERVE_LESS.items():
        os.environ.setdefault(name, value)
    if sys.platform == "linux":
        _reuse_freed_memory()


def _reuse_freed_memory() -> None:
    """Have Arrow and NumPy share one heap, which keeps what they free. New memory is slow to get."""
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
    c_library = ctypes.CDLL(None)
    if hasattr(c_library, "mallopt"):
        c_library.mallopt(_TRIM_THRESHOLD, _KEPT_FREE_BYTES)
        c_library.mallopt(_MMAP_THRESHOLD, _LARGEST_KEPT_BLOCK)
