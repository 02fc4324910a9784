"""What is kept in the user's cache folder only saves time."""

import os
import pickle
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import elasdsl
from elasdsl import paths
from elasdsl.io.cache import parsed_once
from elasdsl.io.yaml_files import read_figures
from elasdsl.language.source import Source
from elasdsl.language.syntax import parser
from elasdsl.report.html.templating import new_environment


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("ELASDSL_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


def replace_in_all(folder, old, new):
    files = [path for path in folder.rglob("*") if path.is_file() and old in path.read_bytes()]
    assert files
    for path in files:
        path.write_bytes(path.read_bytes().replace(old, new))


def test_a_damaged_grammar_reads_no_number_wrongly(cache, monkeypatch):
    monkeypatch.setattr(parser, "parsed_once", parsed_once)  # the other tests share its results
    parser.grammar.__wrapped__()
    replace_in_all(cache, b"[0-9]", b"[0-1]")
    assert "25" in parser.grammar.__wrapped__().parse("25", start="expression").children


def test_a_damaged_template_changes_no_report(cache, tmp_path):
    (tmp_path / "own.jinja").write_text("Deaths: {{ deaths }}", encoding="utf-8")
    new_environment(tmp_path).get_template("own.jinja")
    replace_in_all(cache, b"Deaths", b"Livers")
    assert new_environment(tmp_path).get_template("own.jinja").render(deaths="<5") == "Deaths: &lt;5"


def test_an_edit_of_bundled_figures_counts_at_once(cache, tmp_path, monkeypatch):
    monkeypatch.setattr(paths, "DATA", tmp_path)
    for value in (1, 2):
        (tmp_path / "own.yaml").write_text(f"share: {value}", encoding="utf-8")
        assert read_figures("own") == {"share": value}


def test_each_version_of_python_has_its_own_entries(cache, monkeypatch):
    assert parsed_once("text", lambda: "first") == "first"
    assert parsed_once("text", lambda: "second") == "first"
    monkeypatch.setattr(sys, "version", "3.99.0")
    assert parsed_once("text", lambda: "third") == "third"


def test_an_entry_that_cannot_be_unpickled_is_parsed_again(cache, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(pickle, "dumps", lambda *_, **__: b"cno_such_module\nPath\n.")
        parsed_once("text", lambda: "old")
    assert parsed_once("text", lambda: "new") == "new"


PARSE_A_BUNDLED_TEXT = """
from elasdsl import paths
from elasdsl.language.source import Source
from elasdsl.language.syntax.parser import parse_expression
print(parse_expression(Source(paths.RULES / "own.elas", "25")).number)
"""
# This stands for an update after which the parser reads numbers differently.
UPDATE = """
from pathlib import Path
builder = Path("elasdsl/language/syntax/builder.py")
code = builder.read_text(encoding="utf-8")
builder.write_text(code.replace("s.Quantity(float(", "s.Quantity(2 * float("), encoding="utf-8")
"""


@pytest.fixture
def parse_in_a_copy(cache, tmp_path):
    """Return a function that parses a number in a new process, with a copy of the source."""
    skipped = shutil.ignore_patterns("__pycache__")
    shutil.copytree(Path(elasdsl.__file__).parent, tmp_path / "elasdsl", ignore=skipped)
    shutil.copytree(paths.GRAMMAR.parent, tmp_path / "grammar")
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}

    def parse(first=""):
        command = [sys.executable, "-c", first + PARSE_A_BUNDLED_TEXT]
        return float(subprocess.check_output(command, cwd=tmp_path, env=environment))

    return parse


def test_old_code_keeps_nothing_under_the_key_of_newer_files(parse_in_a_copy):
    assert parse_in_a_copy(f"import elasdsl.language.syntax.parser{UPDATE}") == 25
    assert parse_in_a_copy() == 50


def test_nothing_is_kept_if_the_files_change_between_two_imports(parse_in_a_copy, cache):
    assert parse_in_a_copy(f"import elasdsl.language.syntax.builder{UPDATE}") == 25
    assert list(cache.glob("parsed/*")) == []


def test_each_version_of_lark_has_its_own_grammar(cache, monkeypatch):
    monkeypatch.setattr(parser, "parsed_once", parsed_once)
    parser.grammar.__wrapped__()
    monkeypatch.setattr("lark.__version__", "99")
    parser.grammar.__wrapped__()
    assert len(list(cache.glob("parsed/*"))) == 2


def test_a_syntax_tree_holds_no_object_of_a_library():
    for path in paths.RULES.glob("eurotransplant_2016/*.elas"):
        pickled = pickle.dumps(parser.parse(Source(Path("own.elas"), path.read_text(encoding="utf-8"))))
        assert b"lark" not in pickled
        assert b"attr." not in pickled


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has access lists in place of these modes")
def test_a_cache_that_others_can_write_to_is_not_read(tmp_path, monkeypatch):
    monkeypatch.setenv("ELASDSL_CACHE", str(tmp_path))
    assert parsed_once("text", lambda: "planted") == "planted"
    tmp_path.chmod(0o777)
    assert parsed_once("text", lambda: "own") == "own"
    assert parsed_once("text", lambda: "again") == "own"
    paths.cache_folder().chmod(0o777)
    assert paths.cache_folder() is None


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has access lists in place of these modes")
def test_others_cannot_write_in_the_cache_whatever_the_umask(cache):
    cache.mkdir(mode=0o755)
    before = os.umask(0)
    try:
        parsed_once("text", lambda: "own")
    finally:
        os.umask(before)
    assert (cache / "parsed").stat().st_mode & 0o077 == 0


def test_a_virus_scanner_that_holds_each_new_file_does_not_keep_the_cache_empty(cache, monkeypatch):
    def refuse(*_, **__):
        raise PermissionError

    with monkeypatch.context() as scanner:
        for change in ("rename", "replace", "unlink"):
            scanner.setattr(Path, change, refuse)
        parsed_once("text", lambda: "first")
    assert parsed_once("text", lambda: "second") == "first"


def test_an_entry_that_is_half_written_is_made_again(cache):
    parsed_once("text", lambda: "first")
    (entry,) = cache.glob("parsed/*")
    entry.write_bytes(entry.read_bytes()[:-3])
    assert [parsed_once("text", lambda: "second"), parsed_once("text", lambda: "third")] == ["second"] * 2
