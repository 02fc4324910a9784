"""A key changes with everything that can change the machine code, and with nothing else."""

import sys
from pathlib import Path
from types import ModuleType, SimpleNamespace

import pytest

from elas_engine.runtime.keys import describe_function, describe_numba

HELPERS = '''
from collections import namedtuple
COLUMN = namedtuple("Columns", "age weight")(0, 1)
LIMIT = 40
UNUSED = 7

def capped(row, floor=6):
    """Return the score."""
    return max(floor, min(row[COLUMN.age], LIMIT)) + 1  # A comment.
'''


def describe(helpers_source):
    helpers, main = ModuleType("package.helpers"), ModuleType("package.main")
    exec(helpers_source, vars(helpers))
    main.helpers = helpers
    exec("def main(row): return helpers.capped(row) if row else main([0])", vars(main))
    return describe_function(main.main)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("40", "41"),
        ("40", "40.0"),
        ("+ 1", "+ 2"),
        ("+ 1", "- 1"),
        ("=6", "=5"),
        ("age weight", "weight age"),
    ],
)
def test_an_edit_of_code_that_can_be_reached_changes_the_key(old, new):
    assert describe(HELPERS.replace(old, new)) != describe(HELPERS)


@pytest.mark.parametrize(
    ("old", "new"), [("the score", "it"), ("A comment", "Another"), ("\ndef", "\n\n\ndef"), ("= 7", "= 8")]
)
def test_any_other_edit_keeps_the_key(old, new):
    assert old in HELPERS
    assert describe(HELPERS.replace(old, new)) == describe(HELPERS)


def test_a_value_that_cannot_be_described_is_an_error():
    with pytest.raises(TypeError):
        describe(HELPERS.replace("40", "object()"))


def test_numba_is_described_by_its_version_and_the_settings_that_matter(monkeypatch):
    monkeypatch.delenv("NUMBA_BOUNDSCHECK", raising=False)
    descriptions = [describe_numba()]
    monkeypatch.setenv("NUMBA_NUM_THREADS", "3")
    assert describe_numba() == descriptions[0]
    monkeypatch.setenv("NUMBA_BOUNDSCHECK", "1")
    descriptions.append(describe_numba())
    Path(".numba_config.yaml").write_text("opt: 0")
    descriptions.append(describe_numba())
    monkeypatch.setitem(sys.modules, "numba", SimpleNamespace(__version__="0.1"))
    descriptions.append(describe_numba())
    assert len(set(descriptions)) == 4
