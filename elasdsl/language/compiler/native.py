"""LLVM code → machine code for this computer, kept in the user's cache."""

from collections.abc import Sequence
from contextlib import suppress
from functools import cache
from hashlib import sha256
from pathlib import Path
from typing import Any

import llvmlite.binding as llvm
import numpy as np
from attrs import frozen

from elas_engine.interface import Addresses
from elasdsl import paths
from elasdsl.folders import write_whole

_OPERATIONS = Path(__file__).with_name("operations.ll")
_KEPT = 200  # programs in the cache, of some 100 kB each


@frozen(eq=False)
class Native:
    """The addresses hold only as long as this object lives."""

    addresses: Addresses
    _owner: Any


def load_native(routines: Sequence[str]) -> Native:
    """Each text defines one function, named `routine` and its number."""
    code = "\n".join([_OPERATIONS.read_text(encoding="utf-8"), *routines])
    owner = llvm.create_mcjit_compiler(llvm.parse_assembly(""), _target())
    owner.add_object_file(llvm.ObjectFileRef.from_data(_cached(code)))
    owner.finalize_object()
    addresses = [owner.get_function_address(f"routine{number}") for number in range(len(routines))]
    return Native(np.array(addresses, np.uint64), owner)


def _cached(code: str) -> bytes:
    """A cache that is damaged, full or absent only costs time."""
    if (folder := paths.cache_folder()) is None:
        return _machine_code(code)
    key = repr((code, llvm.llvm_version_info, llvm.get_process_triple(), _processor()))
    path = folder / "policies" / sha256(key.encode()).hexdigest()
    with suppress(OSError):
        checksum, _, kept = path.read_bytes().partition(b"\n")
        if checksum == _checksum(kept):
            return kept
    made = _machine_code(code)
    with suppress(OSError):
        path.parent.mkdir(exist_ok=True)
        write_whole(path, _checksum(made) + b"\n" + made)
        for old in sorted(path.parent.iterdir(), key=lambda file: file.stat().st_mtime)[:-_KEPT]:
            old.unlink()
    return made


def _checksum(machine_code: bytes) -> bytes:
    return sha256(machine_code).hexdigest().encode()


def _machine_code(code: str) -> bytes:
    """More passes than these take twice as long, and gain nothing."""
    target, module = _target(), llvm.parse_assembly(code)
    module.triple, module.data_layout = target.triple, str(target.target_data)
    passes = llvm.create_new_module_pass_manager()
    passes.add_always_inliner_pass()
    passes.add_instruction_combine_pass()
    passes.add_simplify_cfg_pass()
    passes.run(module, llvm.create_pass_builder(target, llvm.create_pipeline_tuning_options()))
    return bytes(target.emit_object(module))


def _target() -> Any:
    name, features = _processor()
    return llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine(
        name, features, opt=1, jit=True
    )


@cache
def _processor() -> tuple[str, str]:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    try:
        return llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM cannot list the features of every processor
        return llvm.get_host_cpu_name(), ""
