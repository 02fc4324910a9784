"""What is kept in the user's cache folder only saves time."""

import pytest

from elasdsl import paths
from elasdsl.io.cache import parsed_once
from elasdsl.io.yaml_files import read_figures
from elasdsl.language.syntax import parser
from elasdsl.report.html import page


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


def test_a_damaged_template_changes_no_report(cache, tmp_path, monkeypatch):
    (tmp_path / "own.jinja").write_text("Deaths: {{ deaths }}", encoding="utf-8")
    monkeypatch.setattr(page, "_TEMPLATES", tmp_path)
    page._templates.__wrapped__().get_template("own.jinja")
    replace_in_all(cache, b"Deaths", b"Livers")
    assert page._templates.__wrapped__().get_template("own.jinja").render(deaths="<5") == "Deaths: &lt;5"


def test_an_edit_of_bundled_figures_counts_at_once(cache, tmp_path, monkeypatch):
    monkeypatch.setattr(paths, "DATA", tmp_path)
    for value in (1, 2):
        (tmp_path / "own.yaml").write_text(f"share: {value}", encoding="utf-8")
        assert read_figures("own") == {"share": value}
