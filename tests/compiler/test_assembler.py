"""The operations mean the same as machine code and in Python, and the cache of that code is only a cache."""

import ctypes
from itertools import product
from math import inf, nan

import numpy as np
import pytest

from elas_engine.interface import TABLES
from elas_engine.runtime import cache, native
from elasdsl.compiler import assembler as assembler_module
from elasdsl.compiler.assembler import Assembler
from elasdsl.compiler.layout import MemoryLayout, load_own
from elasdsl.language import terms
from elasdsl.language import types as t
from elasdsl.language.facts import Stage
from elasdsl.language.operations import ARITHMETIC, Op

EDGES = (nan, -inf, -2.5, -1, 0, 1e-300, 0.5, 1, 2, 709.5, 710, 2.0**53, inf)
UNARY = (Op.LN, Op.EXP, Op.FLOOR, Op.KNOWN)


@pytest.fixture
def compute(baseline):
    def each_row(op, rows):
        count = len(rows[0])
        assembler = Assembler(MemoryLayout(baseline))
        assembler.add_routine(0, Stage.PAIR, {count: terms.apply(op, t.NUMBER, *map(load_own, range(count)))})
        code = assembler.load()
        table, unread = np.array([[*row, 0] for row in rows], float), np.zeros((len(TABLES), 2), np.uint64)
        routine = ctypes.CFUNCTYPE(None, *[ctypes.c_int64] * 4)(int(code.addresses[0]))
        routine(unread.ctypes.data, table.ctypes.data, *table.shape)
        return table[:, -1].tolist()

    return each_row


@pytest.mark.parametrize("op", Op, ids=lambda op: op.name)
def test_an_operation_has_one_meaning(compute, op):
    domains = [(0, 1, nan), EDGES, EDGES] if op == Op.SELECT else [EDGES] * (1 if op in UNARY else 2)
    rows = list(product(*domains))
    in_python = [ARITHMETIC[op](*row) for row in rows]
    for row, got, wanted in zip(rows, compute(op, rows), in_python, strict=True):
        assert got == pytest.approx(wanted, rel=1e-15, abs=0, nan_ok=True), row


def test_the_cache_is_used_mended_and_kept_small(compute, tmp_path, monkeypatch):
    monkeypatch.setenv("ELASDSL_CACHE", str(tmp_path))
    monkeypatch.setattr(cache, "_MAX_FILES", 2)
    assert compute(Op.ADD, [(1, 2)]) == [3]
    (kept,) = (tmp_path / "routines").iterdir()
    whole = kept.read_bytes()
    with monkeypatch.context() as patch:
        patch.setattr(native, "_compile_routine", lambda code: pytest.fail("compiled again"))
        assert compute(Op.ADD, [(2, 2)]) == [4]

    kept.write_bytes(whole[:-50])
    assert compute(Op.ADD, [(1, 2)]) == [3]
    assert kept.read_bytes() == whole

    assert [compute(op, [(1, 2)]) for op in (Op.MIN, Op.MAX)] == [[1], [2]]
    assert len(list(kept.parent.iterdir())) <= 2


def test_it_runs_without_a_cache(compute, tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("ELASDSL_CACHE", str(tmp_path / "file" / "cache"))
    assert compute(Op.ADD, [(1, 2)]) == [3]


def test_other_operations_are_not_taken_from_the_cache(compute, tmp_path, monkeypatch):
    monkeypatch.setenv("ELASDSL_CACHE", str(tmp_path))
    assert compute(Op.ADD, [(5, 2)]) == [7]
    monkeypatch.setattr(assembler_module, "_OPERATIONS", assembler_module._OPERATIONS.replace("fadd", "fsub"))
    assert compute(Op.ADD, [(5, 2)]) == [3]
