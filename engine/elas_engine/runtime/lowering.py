"""The engine's Python → machine code, with Numba. docs/performance.md has what its inner classes gain."""

from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

import llvmlite.binding as llvm
import numba
import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.typing.templates import AttributeTemplate
from numba.np.arrayobj import populate_array

from elas_engine.runtime.jit import ENTRY_NAME, MARKED, call, lowest_bit
from elas_engine.runtime.native import target

numba.config.DISABLE_JIT = False  # the engine cannot run as plain Python
_WORD = ir.IntType(64)


def compile_entry(function: Callable[..., Any], world: Any) -> bytes:
    """An object file that needs nothing but the C library."""
    while MARKED:
        marked, inline = MARKED.popitem()
        extending.register_jitable(forceinline=inline, **_OPTIONS)(marked)
    arguments = (_reference_to(world, 0), types.int64, types.int64, types.int64)
    piece = numba.njit(arguments, **_OPTIONS)(function).overloads[arguments]
    module, machine = llvm.parse_assembly(piece.library.get_llvm_str()), target(level=3)
    for defined in (it for it in module.functions if not it.is_declaration):
        if defined.name == piece.fndesc.mangled_name:
            defined.name = ENTRY_NAME
        else:
            defined.linkage = "internal"
    passes = llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options(speed_level=3))
    passes.getModulePassManager().run(module, passes)
    return bytes(machine.emit_object(module))


class _Piece(JITCodeLibrary):  # type: ignore[misc]
    """Code that is only linked. Numba would optimise each function, and again for each of its callers."""

    codegen = SimpleNamespace(set_env=lambda name, env: None)

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._final_module.data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0


class _PieceCompiler(Compiler):  # type: ignore[misc]
    def __init__(self, typing_context: Any, context: Any, library: None, *others: Any) -> None:
        super().__init__(typing_context, context, _Piece(context.codegen(), "piece"), *others)


_OPTIONS = {
    "pipeline_class": _PieceCompiler,
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
    "error_model": "numpy",
    "_nrt": False,  # compiled code allocates nothing, so it needs no reference counting
}


class _Reference(types.Type):  # type: ignore[misc]
    """A named tuple, passed as the address of the words that `jit.py` makes of it."""

    def __init__(self, name: str, fields: dict[str, tuple[int, Any]], stop: int) -> None:
        self.fields, self.stop = fields, stop  # each field's first word and type; the word after the last
        super().__init__(name)

    @property
    def key(self) -> Any:
        return self.name, tuple(self.fields.items())


def _reference_to(named: Any, word: int) -> _Reference:
    fields = {}
    for name, value in named._asdict().items():
        if isinstance(value, tuple):
            fields[name] = word, (inner := _reference_to(value, word))
            word = inner.stop
        else:
            array = np.asarray(value)
            item = numba.from_dtype(array.dtype)
            fields[name] = word, types.Array(item, array.ndim, "C") if array.ndim else item
            word += 1 + array.ndim
    return _Reference(type(named).__name__, fields, word)


class _Pointer(extending.models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, reference: _Reference) -> None:
        super().__init__(manager, reference, _WORD.as_pointer())


class _Fields(AttributeTemplate):  # type: ignore[misc]
    key = _Reference

    def generic_resolve(self, reference: _Reference, name: str) -> Any:
        return reference.fields[name][1]


def _read_field(context: Any, builder: Any, reference: _Reference, words: Any, name: str) -> Any:
    first, kind = reference.fields[name]
    if isinstance(kind, _Reference):
        return words

    def word(number: int) -> Any:
        loaded = builder.load(builder.gep(words, [_WORD(first + number)], inbounds=True))
        loaded.set_metadata("invariant.load", builder.module.add_metadata([]))  # so loops read it once
        return loaded

    item = kind.dtype if isinstance(kind, types.Array) else kind
    stored = context.get_data_type(item)
    data = builder.inttoptr(word(0), stored.as_pointer())
    if not isinstance(kind, types.Array):
        return context.unpack_value(builder, item, data)
    size, shape = _WORD(context.get_abi_sizeof(stored)), [word(1 + axis) for axis in range(kind.ndim)]
    strides = [size]
    for length in shape[:0:-1]:
        strides.insert(0, builder.mul(strides[0], length))
    return populate_array(
        context.make_array(kind)(context, builder), data, shape, strides, size, None
    )._getvalue()


def _call(context: Any, builder: Any, signature: Any, given: Any) -> Any:
    values = cgutils.unpack_tuple(builder, given[1])
    kind = ir.FunctionType(ir.VoidType(), [value.type for value in values])
    builder.call(builder.inttoptr(given[0], kind.as_pointer()), values)
    return context.get_dummy_value()


def _lowest_bit(context: Any, builder: Any, signature: Any, given: Any) -> Any:
    return builder.cttz(given[0], cgutils.true_bit)


extending.register_model(_Reference)(_Pointer)
extending.infer_getattr(_Fields)
extending.lower_getattr_generic(_Reference)(_read_field)
extending.type_callable(call)(lambda context: lambda address, arguments: types.none)
extending.lower_builtin(call, types.Integer, types.BaseTuple)(_call)
extending.type_callable(lowest_bit)(lambda context: lambda bits: types.int64)
extending.lower_builtin(lowest_bit, types.uint64)(_lowest_bit)
