"""Compiling LLVM code for this computer, and loading it. The engine and a policy's routines both use this."""

import ctypes
import errno
import sys
from collections.abc import Callable, Iterable
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple

import llvmlite
import llvmlite.binding as llvm
import numpy as np

from elas_engine.interface import Addresses
from elas_engine.runtime.cache import cached
from elas_engine.runtime.keys import describe_function

# A routine with more lines is not optimised, since the time for that grows with the square of its length.
_MAX_OPTIMISED_LINES = 5000
_MATH_FUNCTIONS = ("cos", "exp", "exp2", "expm1", "log", "log1p", "log2", "log10", "pow", "sin")


class LoadedCode(NamedTuple):
    """Functions in memory. Their addresses are valid only as long as this object lives."""

    addresses: Addresses
    owner: Any


def can_execute() -> bool:
    """Return whether the system lets this process run code that it has made. If not, a call would crash."""
    try:
        llvm.check_jit_execution()
    except OSError as error:
        if error.errno == errno.ENOMEM:
            raise MemoryError from error
        return False
    return True


def load_code(object_files: Iterable[bytes], function_names: Iterable[str]) -> LoadedCode:
    """Load machine code into this process, and return the addresses of the named functions."""
    if sys.platform == "win32":
        _bind_math_functions("ucrtbase")
    owner = llvm.create_mcjit_compiler(llvm.parse_assembly(""), target_machine(level=0))
    for object_file in object_files:
        owner.add_object_file(llvm.ObjectFileRef.from_data(object_file))
    owner.finalize_object()
    addresses = np.array([owner.get_function_address(name) for name in function_names], np.uint64)
    return LoadedCode(addresses, owner)


def routine_code(folder: Path | None, source: str) -> bytes:
    """Return the machine code for a routine in LLVM's language, from the cache if possible."""
    return cached_code(folder, source, partial(_compile_routine, source))


def cached_code(folder: Path | None, key: str, make: Callable[[], bytes]) -> bytes:
    """Return machine code from the cache, or else from `make`. Each kind of processor has its own entries."""
    computer = (llvm.get_process_triple(), _processor())
    return cached(folder, repr(computer) + _describe_compiler() + key, make)


def target_machine(level: int) -> Any:
    """Return LLVM's generator of code for this processor, at a level of optimisation from 0 to 3."""
    name, features = _processor()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    return target.create_target_machine(name, features, opt=level, jit=True)


def _bind_math_functions(library: str) -> None:
    """Make LLVM take the mathematical functions from this C runtime, which must be Python's own.

    Windows can have several runtimes loaded, and their last digits differ. Numba binds the functions too,
    but a start from the cache does not load Numba.
    """
    runtime = ctypes.CDLL(library)
    for name in _MATH_FUNCTIONS:
        llvm.add_symbol(name, ctypes.cast(runtime[name], ctypes.c_void_p).value)


def _compile_routine(source: str) -> bytes:
    machine = target_machine(level=1 if source.count("\n") <= _MAX_OPTIMISED_LINES else 0)
    module = llvm.parse_assembly(source)
    module.triple, module.data_layout = machine.triple, str(machine.target_data)
    # More passes than these take twice as long, and gain nothing.
    passes = llvm.create_new_module_pass_manager()
    passes.add_always_inliner_pass()
    passes.add_instruction_combine_pass()
    passes.add_simplify_cfg_pass()
    passes.run(module, llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options()))
    return bytes(machine.emit_object(module))


@cache
def _describe_compiler() -> str:
    return repr((llvmlite.__version__, llvm.llvm_version_info)) + describe_function(_compile_routine)


@cache
def _processor() -> tuple[str, str]:
    """Prepare LLVM for this processor, and return the processor's name and features."""
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    try:
        return llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM cannot list the features of every processor.
        return llvm.get_host_cpu_name(), ""
