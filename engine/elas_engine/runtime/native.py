"""LLVM code → machine code for this computer, for the engine and for the routines of a policy."""

from collections.abc import Callable, Iterable
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import llvmlite.binding as llvm
import numpy as np

from elas_engine.interface import Addresses
from elas_engine.runtime.cache import cached

_LONGEST_OPTIMISED = 5000  # lines of a routine; the time to optimise grows with the square of the length


class Native(NamedTuple):
    """The addresses hold only as long as this object lives."""

    addresses: Addresses
    owner: Any


def load_native(pieces: Iterable[bytes], names: Iterable[str]) -> Native:
    owner = llvm.create_mcjit_compiler(llvm.parse_assembly(""), target(level=0))
    for piece in pieces:
        owner.add_object_file(llvm.ObjectFileRef.from_data(piece))
    owner.finalize_object()
    return Native(np.array([owner.get_function_address(name) for name in names], np.uint64), owner)


def compile_routine(code: str) -> bytes:
    """More passes than these take twice as long, and gain nothing."""
    machine, module = target(level=int(code.count("\n") <= _LONGEST_OPTIMISED)), llvm.parse_assembly(code)
    module.triple, module.data_layout = machine.triple, str(machine.target_data)
    passes = llvm.create_new_module_pass_manager()
    passes.add_always_inliner_pass()
    passes.add_instruction_combine_pass()
    passes.add_simplify_cfg_pass()
    passes.run(module, llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options()))
    return bytes(machine.emit_object(module))


def target(level: int) -> Any:
    name, features = _processor()
    machine = llvm.Target.from_triple(llvm.get_process_triple())
    return machine.create_target_machine(name, features, opt=level, jit=True)


@cache
def _processor() -> tuple[str, str]:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    try:
        return llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM cannot list the features of every processor
        return llvm.get_host_cpu_name(), ""


def machine_code(folder: Path | None, source: str, make: Callable[[], bytes]) -> bytes:
    """From the cache, which unlike processors can share, or else from `make`."""
    return cached(
        folder, repr((llvm.llvm_version_info, llvm.get_process_triple(), _processor())) + source, make
    )
