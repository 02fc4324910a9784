"""LLVM code → machine code for this computer, for the engine and for the routines of a policy.

Machine code is kept in the user's cache. A cache that is damaged, full or absent only costs time.
"""

from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import cache
from hashlib import sha256
from pathlib import Path
from secrets import token_hex
from typing import Any, NamedTuple

import llvmlite.binding as llvm
import numpy as np

from elas_engine.interface import Addresses

_KEPT = 1000  # files in a folder of the cache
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


def cached(folder: Path | None, source: str, make: Callable[[], bytes]) -> bytes:
    """What `make` gives for this source on this kind of processor. Several processes may ask at once."""
    if folder is None:
        return make()
    key = repr((llvm.llvm_version_info, llvm.get_process_triple(), _processor())) + source
    path = folder / sha256(key.encode()).hexdigest()
    with suppress(OSError):
        checksum, _, kept = path.read_bytes().partition(b"\n")
        if checksum == _checksum(kept):
            return kept
    made, part = make(), folder / f"{token_hex(8)}.part"
    with suppress(OSError):
        folder.mkdir(exist_ok=True)
        try:
            part.write_bytes(_checksum(made) + b"\n" + made)
            part.replace(path)
        finally:
            part.unlink(missing_ok=True)
        if len(files := list(folder.iterdir())) > _KEPT:
            for old in sorted(files, key=lambda file: file.stat().st_mtime)[: -_KEPT // 2]:
                old.unlink()
    return made


def _checksum(contents: bytes) -> bytes:
    return sha256(contents).hexdigest().encode()
