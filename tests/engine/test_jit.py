"""The cache of the compiled engine is only a cache."""

from pathlib import Path

import pytest
from numba.core.codegen import JITCPUCodegen

from elas_engine.jit import entry_point


def double(number):
    return 2 * number


def compiles(folder=Path()):
    """Whether a new start has to compile."""
    announced = []
    assert entry_point(double, folder, lambda: announced.append(True))(21) == 42
    return bool(announced)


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
        usual = JITCPUCodegen.magic_tuple
        patch.setattr(JITCPUCodegen, "magic_tuple", lambda self: (*usual(self)[:2], "-avx"))
        assert compiles()
    assert not compiles()
    assert len(list(Path("engines").iterdir())) == 2


def test_it_runs_without_a_cache():
    assert [compiles(None), compiles(Path("absent/cache"))] == [True, True]
