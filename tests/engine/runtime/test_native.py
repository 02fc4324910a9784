"""On Windows, machine code takes its mathematical functions from Python's own C runtime."""

import ctypes
import struct
import sys
from types import SimpleNamespace

import pytest

from elas_engine.calls import load_engine
from elas_engine.runtime import native
from tests.simulation import builder as b

OF_A_NUMBER = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_double)
# These give the same result in every C runtime. The last makes room on the stack of Windows.
EXACT_FUNCTIONS = {"ceil", "floor", "memcpy", "memmove", "memset", "__chkstk"}


def test_windows_takes_a_function_from_pythons_runtime_although_another_has_it_too(monkeypatch):
    # A binding lasts as long as the process, so this uses a function that no other code needs.
    code = native.routine_code(
        None,
        """declare double @erfc(double)
        define double @routine(double %x) {
          %result = call double @erfc(double %x)
          ret double %result
        }""",
    )

    def result_on(platform):
        monkeypatch.setattr(native, "sys", SimpleNamespace(platform=platform))
        loaded = native.load_code([code], ["routine"])
        return OF_A_NUMBER(int(loaded.addresses[0]))(0)

    runtimes = {"ucrtbase": {"erfc": OF_A_NUMBER(lambda _: 42)}}
    monkeypatch.setattr(ctypes, "CDLL", runtimes.get)
    monkeypatch.setattr(native, "_MATH_FUNCTIONS", ("erfc",))
    assert (result_on("linux"), result_on("win32")) == (1, 42)


def undefined_symbols(object_file):
    """Return the names that an object file in the format ELF needs from elsewhere."""
    first_section, section_count = struct.unpack_from("<40xQ12xH", object_file)
    sections = [
        struct.unpack_from("<4xI16xQQI", object_file, first_section + 64 * number)
        for number in range(section_count)
    ]
    symbol_table = 2
    _, start, size, section_of_names = next(section for section in sections if section[0] == symbol_table)
    names = object_file[sections[section_of_names][1] :]
    symbols = struct.iter_unpack("<I2xH16x", object_file[start : start + size])
    return {names[name:].partition(b"\0")[0].decode() for name, section in symbols if name and not section}


@pytest.mark.real_path
@pytest.mark.skipif(sys.platform == "darwin", reason="macOS has another format of object files")
def test_every_function_that_the_engine_and_the_routines_call_is_bound_or_exact(monkeypatch):
    needed, load = set(), native.llvm.ObjectFileRef.from_data

    def note_and_load(object_file):
        needed.update(undefined_symbols(object_file))
        return load(object_file)

    monkeypatch.setattr(native.llvm.ObjectFileRef, "from_data", note_and_load)
    load_engine.cache_clear()
    b.simulate(b.candidate("ann"), *b.donors_on(10))
    assert {"cos", "exp", "log", "pow"} <= needed - EXACT_FUNCTIONS <= set(native._MATH_FUNCTIONS)


def test_a_routine_can_take_more_than_a_page_of_the_stack():
    # On Windows such a routine calls a helper of the system, which LLVM has to find.
    source = """define double @routine(double %x) {
      %far = alloca [5000 x double]
      store volatile double %x, ptr %far
      %result = load volatile double, ptr %far
      ret double %result
    }"""
    loaded = native.load_code([native.routine_code(None, source)], ["routine"])
    assert OF_A_NUMBER(int(loaded.addresses[0]))(7) == 7
