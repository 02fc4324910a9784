"""Compiled code reports its errors, and its cache never gives other code than was asked for."""

import os
import subprocess
import sys
from collections import namedtuple
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest

from elas_engine.runtime import jit, native
from elas_engine.runtime.jit import entry_point


class Inner(NamedTuple):
    factor: float
    fails: bool


class Outer(NamedTuple):
    inner: Inner
    table: np.ndarray


def scale(memory, row, column, number):
    if memory.inner.fails:
        raise LookupError
    memory.table[row, column] = memory.inner.factor * number


def compiles(folder=Path()):
    """Whether a new start has to compile."""
    announced, table = [], np.zeros((2, 3))
    entry_point(scale, folder, lambda: announced.append(True))(Outer(Inner(2.0, False), table), 1, 1, 21)
    assert table.tolist() == [[0, 0, 0], [0, 42, 0]]
    return bool(announced)


def test_an_exception_reaches_python():
    with pytest.raises(LookupError):
        entry_point(scale, None, lambda: None)(Outer(Inner(2.0, True), np.zeros((1, 1))), 0, 0, 1)


@pytest.mark.parametrize("code", [-3, -1, 2])
def test_an_unknown_return_code_is_an_error(monkeypatch, code):
    source = f"define i32 @{jit.ENTRY_NAME}() {{ ret i32 {code} }}"
    monkeypatch.setattr(jit, "_machine_code", lambda *_: native.routine_code(None, source))
    with pytest.raises(RuntimeError, match=f"{code}$"):
        compiles(None)


def test_a_later_start_does_not_load_numba():
    assert compiles()
    script = f"import sys; sys.path.append({str(Path(__file__).parents[3])!r})\n"
    script += f"from {__name__} import compiles; print(compiles(), 'numba' in sys.modules)"
    assert python(script) == ["False", "False"]


def test_fields_of_one_type_are_not_mistaken_for_each_other():
    def fill(memory, first, second, third):
        memory.target[0] = first

    for names in (("source", "target"), ("target", "source")):
        memory = namedtuple("Pair", names)(source=np.zeros(1), target=np.zeros(1))
        entry_point(fill, Path(), lambda: None)(memory, 7, 0, 0)
        assert (memory.source[0], memory.target[0]) == (0, 7)


TINY_ENGINE = """
from pathlib import Path
from typing import NamedTuple
import numpy as np
from elas_engine.runtime.jit import compiled, entry_point

VALUE = 1

class Memory(NamedTuple):
    cells: np.ndarray

@compiled
def write(memory, index):
    memory.cells[index] = VALUE

def perform(memory, index, second, third):
    write(memory, index)

def run(index=0):
    cells = np.zeros(4, int)
    entry_point(perform, Path(), lambda: None)(Memory(cells[:2]), index, 0, 0)
    return cells[index]
"""


def python(script, **variables):
    """Run a script in a new process, and return the words that it prints."""
    environment = os.environ | {"PYTHONDONTWRITEBYTECODE": "1"} | variables
    return subprocess.check_output([sys.executable, "-c", script], text=True, env=environment).split()


@pytest.mark.slow
def test_a_source_that_changes_after_its_import_does_not_spoil_the_cache():
    Path("tiny.py").write_text(TINY_ENGINE)
    edit = "path = pathlib.Path('tiny.py'); path.write_text(path.read_text().replace('= 1', '= 2'))"
    assert python(f"import pathlib, tiny; {edit}; print(tiny.run())") == ["1"]
    assert python("import tiny; print(tiny.run())") == ["2"]


@pytest.mark.slow
def test_code_that_is_compiled_after_a_reload_is_not_cached():
    Path("tiny.py").write_text(TINY_ENGINE)
    python("import tiny; tiny.run(); tiny.VALUE = 2; tiny.run()")
    assert python("import tiny; tiny.VALUE = 2; print(tiny.run())") == ["2"]


@pytest.mark.slow
def test_bounds_are_checked_on_request_even_if_unchecked_code_is_cached():
    Path("tiny.py").write_text(TINY_ENGINE)
    script = "import tiny\ntry: print(tiny.run(index=2))\nexcept IndexError: print('IndexError')"
    assert python(script, NUMBA_BOUNDSCHECK="0") == ["1"]
    assert python(script, NUMBA_BOUNDSCHECK="1") == ["IndexError"]


@pytest.mark.parametrize("block", [0.0, 0.3, 0.9])
def test_a_damaged_block_is_never_run(block):
    assert [compiles(), compiles()] == [True, False]
    (file,) = Path("engines").iterdir()
    with file.open("r+b") as opened:
        opened.seek(int(block * file.stat().st_size))
        opened.write(b"\xcc" * 64)
    assert [compiles(), compiles()] == [True, False]


def test_unlike_processors_have_their_own_entries(monkeypatch):
    assert compiles()
    with monkeypatch.context() as patch:
        name, features = native._processor()
        patch.setattr(native, "_processor", lambda: (name, f"{features},-avx"))
        assert compiles()
    assert not compiles()
    assert len(list(Path("engines").iterdir())) == 2


def test_it_runs_without_a_cache():
    assert [compiles(None), compiles(Path("absent/cache"))] == [True, True]
