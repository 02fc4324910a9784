"""LLVM code → machine code for this computer.

Each routine is kept in the user's cache, so an edit of a policy compiles only those that it changes. A cache
that is damaged, full or absent only costs time.
"""

from collections.abc import Sequence
from contextlib import suppress
from functools import cache
from hashlib import sha256
from pathlib import Path
from typing import Any

import llvmlite.binding as llvm
import numpy as np
from attrs import frozen

from elas_engine.cache import read_cached, write_cached
from elas_engine.interface import Addresses
from elasdsl import paths

_OPERATIONS = Path(__file__).with_name("operations.ll")
_KEPT = 1000  # routines in the cache, of some 10 kB each
_LONGEST_OPTIMISED = 5000  # lines; the time that optimising takes grows with the square of the length


@frozen(eq=False)
class Native:
    """The addresses hold only as long as this object lives."""

    addresses: Addresses
    _owner: Any


def load_native(routines: Sequence[str]) -> Native:
    """Each text defines one function, named `routine` and its number."""
    operations, folder = _OPERATIONS.read_text(encoding="utf-8"), paths.cache_folder()
    owner = llvm.create_mcjit_compiler(llvm.parse_assembly(""), _target(optimising=False))
    for routine in routines:
        code = operations + routine
        made = _cached(code, folder / "routines") if folder else _machine_code(code)
        owner.add_object_file(llvm.ObjectFileRef.from_data(made))
    owner.finalize_object()
    addresses = [owner.get_function_address(f"routine{number}") for number in range(len(routines))]
    return Native(np.array(addresses, np.uint64), owner)


def _cached(code: str, folder: Path) -> bytes:
    key = repr((code, llvm.llvm_version_info, llvm.get_process_triple(), _processor()))
    path = folder / sha256(key.encode()).hexdigest()
    if made := read_cached(path):
        return made
    with suppress(OSError):
        if len(files := list(folder.iterdir())) >= _KEPT:
            for old in sorted(files, key=lambda file: file.stat().st_mtime)[: -_KEPT // 2]:
                old.unlink()
    write_cached(path, made := _machine_code(code))
    return made


def _machine_code(code: str) -> bytes:
    """More passes than these take twice as long, and gain nothing."""
    target, module = _target(code.count("\n") <= _LONGEST_OPTIMISED), llvm.parse_assembly(code)
    module.triple, module.data_layout = target.triple, str(target.target_data)
    passes = llvm.create_new_module_pass_manager()
    passes.add_always_inliner_pass()
    passes.add_instruction_combine_pass()
    passes.add_simplify_cfg_pass()
    passes.run(module, llvm.create_pass_builder(target, llvm.create_pipeline_tuning_options()))
    return bytes(target.emit_object(module))


def _target(optimising: bool) -> Any:
    name, features = _processor()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    return target.create_target_machine(name, features, opt=int(optimising), jit=True)


@cache
def _processor() -> tuple[str, str]:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    try:
        return llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM cannot list the features of every processor
        return llvm.get_host_cpu_name(), ""
