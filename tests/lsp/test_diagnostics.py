import asyncio
import json
import os
import sys

import pytest
from lsprotocol import types as lsp

from elasdsl.language import limits
from tests.language.policies import CORPUS
from tests.lsp.client import CURSOR, covered

REFORM = 'policy "A reform" extends eurotransplant_2016\n'
NO_UNIT = "replace let small_donor = donor.weight < 40\n"
SMALL = (CORPUS / "parts" / "small.elas").read_text(encoding="utf-8")


def saved(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text, encoding="utf-8")
    return path.as_uri()


def test_a_text_that_was_never_saved_is_checked_and_cleared(editor, uri):
    (mark,) = editor.check(uri, REFORM + NO_UNIT)
    assert (mark.code, mark.severity) == ("unit", lsp.DiagnosticSeverity.Error)
    assert covered(REFORM + NO_UNIT, mark.range) == "40"
    assert "Give the number a unit" in mark.message
    assert not editor.check(uri, REFORM + NO_UNIT.replace("40", "46 kg"))


def test_an_error_in_inherited_rules_is_marked_once_in_the_reform(editor, folder):
    text = REFORM + "replace let inr = inherited * donor.weight / 80 kg"
    (mark,) = editor.check(saved(folder / "reform.elas", ""), text)
    assert covered(text, mark.range) == "inr"
    assert "inr → meld_formula → lab_meld" in mark.message
    assert mark.related_information[-1].location.uri.endswith("scores.elas")


def test_it_finds_what_check_finds(editor, run):
    path = CORPUS / "bad" / "shadows_inherited.elas"
    expected = json.loads(run("check", path, "--format", "json")[1])["policies"][0]["diagnostics"]
    marks = editor.check(path.as_uri(), path.read_text(encoding="utf-8"))
    assert expected
    assert [(m.code, m.range.start.line + 1, len(m.related_information)) for m in marks] == [
        (d["code"], d["line"], len(d["related"])) for d in expected
    ]


def test_an_included_file_is_checked_as_part_of_its_policy(editor, folder):
    policy = saved(folder / "policy.elas", REFORM + 'include "parts/all.elas"')
    saved(folder / "parts" / "all.elas", 'include "donors.elas"')
    part = saved(folder / "parts" / "donors.elas", "")
    assert [mark.code for mark in editor.check(part, NO_UNIT)] == ["unit"]
    assert "donors.elas, line 1" in editor.marks(policy)[0].message
    assert "the donor's weight" in editor.hover(part, f"let a = donor.we{CURSOR}ight")
    assert "Belgium" in editor.complete(part, f"let a = offer.country == {CURSOR}")

    editor.close(part)
    editor.until(lambda: not editor.marks(part) and not editor.marks(policy))


def test_a_file_that_nothing_includes_says_so(editor, uri):
    assert [mark.code for mark in editor.check(uri, NO_UNIT)] == ["header"]


def test_a_reform_follows_the_unsaved_text_of_its_base(editor, folder, uri):
    base = saved(folder / "base.elas", SMALL)
    editor.check(uri, 'policy "On top" extends base\nreplace let extra = 2')
    assert editor.codes(uri) == ["no-target"]
    editor.check(base, SMALL + "let extra = 1\n")
    assert "no-target" not in editor.codes(uri)
    editor.check(base, SMALL + "let extra = 1\nlet other = nonsense\n")
    assert editor.codes(base) == ["unknown-name"]  # once, though both policies have it
    editor.close(base)
    editor.until(lambda: editor.codes(uri) == ["no-target"] and not editor.marks(base))


def test_a_change_on_disk_is_noticed(editor, folder, uri):
    editor.check(uri, SMALL + 'include "part.elas"')
    assert editor.codes(uri) == ["no-file"]
    part = saved(folder / "part.elas", "let other = nonsense")
    changes = [lsp.FileEvent(part, lsp.FileChangeType.Created)]
    editor.client.workspace_did_change_watched_files(lsp.DidChangeWatchedFilesParams(changes))
    editor.until(lambda: editor.codes(part) == ["unknown-name"])
    editor.check(uri, SMALL)
    assert not editor.marks(part)


def test_fast_typing_is_checked_once_it_pauses(editor, uri):
    for length in range(len(NO_UNIT)):
        editor.type(uri, REFORM + NO_UNIT[:length])
        editor.wait(asyncio.sleep(0.005))
    editor.check(uri, REFORM + NO_UNIT)
    assert editor.codes(uri) == ["unit"]
    assert sum(news.uri == uri for news in editor.published) <= 4  # one, unless the computer stalls


def test_positions_count_utf_16_units_and_only_real_line_ends(editor, uri):
    text = '\ufeff# \u2028\x0c\r\npolicy "🫀🫀" extends eurotransplant_2016 let a = nonsense or child\r\n'
    (mark,) = editor.check(uri, text)
    assert covered(text, mark.range) == "nonsense"
    assert "yes or no" in editor.hover(uri, text.replace("child", f"{CURSOR}child"))
    assert not editor.hover(uri, text.replace("or child", f"or{CURSOR} child"))


def test_a_windows_uri_is_answered_as_it_was_spelt(editor):
    # Elsewhere than on Windows, `c:` is a folder like any other.
    folder = editor.folder / ("" if os.name == "nt" else "c:") / "My rules"
    saved(folder / "policy.elas", SMALL + 'include "part.elas"')
    part = saved(folder / "part.elas", "")
    drive, rest = (
        part.removeprefix("file:///").split(":") if os.name == "nt" else ("C", "/My%20rules/part.elas")
    )
    for spelt in (f"file:///{drive.lower()}%3A{rest}", f"file:///{drive}:{rest}"):
        assert [mark.code for mark in editor.check(spelt, "let a = nonsense")] == ["unknown-name"]
        assert [at.uri for at in editor.definitions(spelt, f"let a = 1\nlet b = {CURSOR}a")] == [spelt]
        editor.close(spelt)


def test_an_untitled_text_is_checked(editor):
    assert [mark.code for mark in editor.check("untitled:Untitled-1", SMALL + "let a = b")] == [
        "unknown-name"
    ]


@pytest.mark.parametrize(
    "text",
    [
        "",
        '\0\ud800 "',
        "policy",
        'policy "Itself" extends reform\ninclude "reform.elas"\ninclude "\0"',
        SMALL + "let a = " + "-" * 400 + "1",
        SMALL + "let =\n" * 60,
        SMALL + "let a = b\nlet b = a\nlet c = 1e999%",
        "#" * (limits.FILE_BYTES + 1),
    ],
    ids=["empty", "binary", "a word", "circle", "deep", "many problems", "cycle", "too large"],
)
def test_bad_text_is_marked_and_the_server_goes_on(editor, uri, text):
    for ask in (editor.complete, editor.hover, editor.definitions):
        ask(uri, text + CURSOR)
    assert editor.check(uri, text)


def test_without_the_extra_it_says_what_to_install(run, monkeypatch):
    monkeypatch.setitem(sys.modules, "pygls", None)
    status, results, messages = run("lsp")
    assert (status, results) == (2, "")
    assert '-m pip install "pygls' in messages
