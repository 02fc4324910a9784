"""Compiling the engine's Python to machine code, with Numba.

This is the only file that imports Numba, and it builds on Numba's private classes. docs/performance.md says
what they gain. `jit.py` runs this file when it has to compile; nothing imports it.
"""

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

from elas_engine.runtime.jit import ENTRY_NAME, MARKED, call, lowest_bit, prefetch
from elas_engine.runtime.native import target_machine

numba.config.DISABLE_JIT = False  # The engine cannot run as plain Python.
_WORD = ir.IntType(64)


def compile_entry(function: Callable[..., Any], memory: Any) -> bytes:
    """Return an object file for a function of `memory` and three integers. It needs only the C library."""
    while MARKED:
        marked, inline = MARKED.popitem()
        extending.register_jitable(forceinline=inline, **_OPTIONS)(marked)
    arguments = (_reference_to(memory, first_word=0), types.int64, types.int64, types.int64)
    result = numba.njit(arguments, **_OPTIONS)(function).overloads[arguments]
    module = llvm.parse_assembly(result.library.get_llvm_str())
    for defined in module.functions:
        if defined.name == result.fndesc.mangled_name:
            defined.name = ENTRY_NAME
        elif not defined.is_declaration:
            defined.linkage = "internal"
    machine = target_machine(level=3)
    passes = llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options(speed_level=3))
    passes.getModulePassManager().run(module, passes)
    return bytes(machine.emit_object(module))


class _UnoptimisedLibrary(JITCodeLibrary):  # type: ignore[misc]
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


class _LinkingCompiler(Compiler):  # type: ignore[misc]
    def __init__(self, typing_context: Any, context: Any, library: None, *others: Any) -> None:
        super().__init__(typing_context, context, _UnoptimisedLibrary(context.codegen(), "engine"), *others)


_OPTIONS = {
    "pipeline_class": _LinkingCompiler,
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
    "error_model": "numpy",
    "_nrt": False,  # Compiled code allocates nothing, so it needs no reference counting.
}


class _TupleReference(types.Type):  # type: ignore[misc]
    """Numba's type for a named tuple that is passed by one address.

    At that address lie 64-bit words, which `jit.py` writes: the address and the shape of each array in turn.
    """

    def __init__(self, name: str, fields: dict[str, tuple[int, Any]], next_word: int) -> None:
        self.fields = fields  # For each field, its first word and its type.
        self.next_word = next_word
        super().__init__(name)

    @property
    def key(self) -> Any:
        return self.name, tuple(self.fields.items())


def _reference_to(named_tuple: Any, first_word: int) -> _TupleReference:
    fields, word = {}, first_word
    for name, value in named_tuple._asdict().items():
        if isinstance(value, tuple):
            inner = _reference_to(value, word)
            fields[name] = word, inner
            word = inner.next_word
        else:
            array = np.asarray(value)
            item_type = numba.from_dtype(array.dtype)
            fields[name] = word, types.Array(item_type, array.ndim, "C") if array.ndim else item_type
            word += 1 + array.ndim
    return _TupleReference(type(named_tuple).__name__, fields, word)


@extending.register_model(_TupleReference)
class _ReferenceModel(extending.models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, reference: _TupleReference) -> None:
        super().__init__(manager, reference, _WORD.as_pointer())


@extending.infer_getattr
class _FieldTypes(AttributeTemplate):  # type: ignore[misc]
    key = _TupleReference

    def generic_resolve(self, reference: _TupleReference, name: str) -> Any:
        return reference.fields[name][1]


def _emit_field(context: Any, builder: Any, reference: _TupleReference, words: Any, name: str) -> Any:
    """Emit the code that reads one field of a named tuple, and return the field's value."""
    first_word, field_type = reference.fields[name]
    if isinstance(field_type, _TupleReference):
        return words  # A nested tuple counts its words from the same address.

    def load_word(number: int) -> Any:
        loaded = builder.load(builder.gep(words, [_WORD(first_word + number)], inbounds=True))
        loaded.set_metadata("invariant.load", builder.module.add_metadata([]))  # A loop may read it once.
        return loaded

    item_type = field_type.dtype if isinstance(field_type, types.Array) else field_type
    stored_type = context.get_data_type(item_type)
    data = builder.inttoptr(load_word(0), stored_type.as_pointer())
    if not isinstance(field_type, types.Array):
        return context.unpack_value(builder, item_type, data)
    item_size = _WORD(context.get_abi_sizeof(stored_type))
    shape = [load_word(1 + axis) for axis in range(field_type.ndim)]
    strides = [item_size]
    for length in reversed(shape[1:]):
        strides.insert(0, builder.mul(strides[0], length))
    array = context.make_array(field_type)(context, builder)
    return populate_array(array, data, shape, strides, item_size, None)._getvalue()


def _emit_call(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    address, values = arguments[0], cgutils.unpack_tuple(builder, arguments[1])
    function_type = ir.FunctionType(ir.VoidType(), [value.type for value in values])
    builder.call(builder.inttoptr(address, function_type.as_pointer()), values)
    return context.get_dummy_value()


def _emit_lowest_bit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.cttz(arguments[0], cgutils.true_bit)


def _emit_prefetch(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    address = builder.inttoptr(arguments[0], cgutils.voidptr_t)
    for_reading, into_all_caches, of_data = map(cgutils.int32_t, (0, 3, 1))
    operands = (address, for_reading, into_all_caches, of_data)
    function_type = ir.FunctionType(ir.VoidType(), [operand.type for operand in operands])
    builder.call(cgutils.get_or_insert_function(builder.module, function_type, "llvm.prefetch.p0"), operands)
    return context.get_dummy_value()


extending.lower_getattr_generic(_TupleReference)(_emit_field)
extending.type_callable(call)(lambda context: lambda address, arguments: types.none)
extending.lower_builtin(call, types.Integer, types.BaseTuple)(_emit_call)
extending.type_callable(lowest_bit)(lambda context: lambda bits: types.int64)
extending.lower_builtin(lowest_bit, types.uint64)(_emit_lowest_bit)
extending.type_callable(prefetch)(lambda context: lambda address: types.none)
extending.lower_builtin(prefetch, types.Integer)(_emit_prefetch)
