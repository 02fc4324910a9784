"""The cache of the compiled engine is only a cache."""

import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest

from elas_engine.runtime import native
from elas_engine.runtime.jit import entry_point


class Inner(NamedTuple):
    factor: float
    refuses: bool


class Outer(NamedTuple):
    inner: Inner
    table: np.ndarray


def scale(it, row, column, number):
    if it.inner.refuses:
        raise LookupError
    it.table[row, column] = it.inner.factor * number


def compiles(folder=Path()):
    """Whether a new start has to compile."""
    announced, table = [], np.zeros((2, 3))
    entry_point(scale, folder, lambda: announced.append(True))(Outer(Inner(2.0, False), table), 1, 1, 21)
    assert table.tolist() == [[0, 0, 0], [0, 42, 0]]
    return bool(announced)


def test_an_exception_reaches_python():
    with pytest.raises(LookupError):
        entry_point(scale, None, lambda: None)(Outer(Inner(2.0, True), np.zeros((1, 1))), 0, 0, 1)


def test_a_later_start_does_not_load_numba():
    assert compiles()
    script = f"from {__name__} import compiles, sys; print(compiles(), 'numba' in sys.modules)"
    script = f"import sys; sys.path.append({str(Path(__file__).parents[2])!r}); {script}"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).split() == ["False", "False"]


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
