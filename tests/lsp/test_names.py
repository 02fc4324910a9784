"""Completion, hover, go to definition and formatting. ‸ is the cursor."""

import pytest

from elasdsl.language.resolve.exception_rules import SETTINGS
from elasdsl.lsp import glossary
from elasdsl.lsp.buffers import path_of
from tests.lsp.client import covered
from tests.lsp.test_diagnostics import REFORM, SMALL, saved


@pytest.mark.parametrize(
    ("text", "offered", "not_offered"),
    [
        ("let own = 1\nlet a = 2 * (‸", "own small_donor donor.age Belgium clamp then", "effect.donor"),
        ("sm‸", "small_donor", ""),  # this error hides the `policy` line too
        ("column donor.fat: percent\nlet a = donor.‸", "donor.weight donor.fat", "candidate.age child"),
        ("country Italy { prefix I }\nlet a = offer.country == ‸", "Italy Germany donor.country", "HU child"),
        ("amend exceptions where country in [Austria, B‸", "Belgium", "child"),
        ('expect "x" {\n    a { status ‸', "HU NT", "Belgium"),
        ("insert layer new before germany.‸", "germany.national", "austria.national"),
        ("replace tier ‸", "elective", "child Belgium"),
        ("tally n = count of transplants\nlet f(x) = x\nlet a = ‸", "n f today lottery months", ""),
        ("grant ‸", "hcc", "child"),
        ("amend rescue { ‸", "begins", ""),
        ("amend assumptions { ‸", "acceptance_odds failure_rate earlier", ""),
    ],
)
def test_completion_in_a_half_typed_statement(editor, uri, text, offered, not_offered):
    items = editor.complete(uri, REFORM + text)
    assert set(offered.split()) <= set(items)
    assert not set(not_offered.split()) & set(items)


def test_a_completion_replaces_the_whole_dotted_name(editor, uri):
    item = editor.complete(uri, "let a = donor.we‸")["donor.weight"]
    assert covered("let a = donor.we", item.text_edit.range) == "donor.we"
    assert (item.detail, item.documentation.value) == ("a weight, in kg", "the donor's weight")


def test_completion_after_extends_and_none_in_comments(editor, uri):
    assert "share_35" in editor.complete(uri, 'policy "A" extends ‸')
    for text in ("# donor.‸", 'policy "donor.‸', "let a = 1.‸"):
        assert not editor.complete(uri, text)


@pytest.mark.parametrize(
    ("text", "parts"),
    [
        ("let a = donor.wei‸ght <", ["a weight, in kg", "the donor's weight"]),
        ("let a = lab_po‸ints +", ["a plain number", "The lab score in the ranking", "scores.elas:12"]),
        ("let a = child_‸age", ["a duration", "= 16 years"]),
        ("amend exceptions { start = 1‸5%", ["15% is **MELD 22**"]),
        ("amend exceptions { step = 10 %‸", ["**MELD 20**", "added"]),
        ("let c‸ap = 20% + 5%", ["a percentage", "25% is **MELD 25**"]),
        ("replace curve { survival 97.45% at 10, slope 0.2216, top 36 }\nlet a = 100‸%", ["**MELD 36**"]),
        ("let a = 12‸0%", ["cannot be a mortality"]),
        ("let a = candidate.exception == h‸cc", ["Hepatocellular carcinoma"]),
        ("let a = layer == nat‸ional", ["a layer", "layers.elas"]),
        ("let a = cla‸mp(", ["clamp(x, low, high)"]),
        ("let a = ear‸lier(", ["earlier(x, duration)"]),
        ("amend assumptions { failure_‸rate = 1 }", ["hazard of graft failure"]),
        ("tally n = count of transplants per offer.country\nlet a = ‸n(", ["tally", "per offer.country"]),
        ("let twice(x) = 2 * x\nlet a = tw‸ice(", ["twice(x) = 2 * x"]),
        ("amend obligations { exp‸ire", ["a duration", "ends this long after its start"]),
    ],
)
def test_hover(editor, uri, text, parts):
    hover = editor.hover(uri, REFORM + text)
    assert [part for part in parts if part not in hover] == []


def test_each_setting_of_an_exception_has_its_meaning():
    assert set(glossary._SETTING_MEANINGS) == set(SETTINGS)


def test_names_outlast_a_mistake_in_their_own_definition(editor, uri):
    editor.check(uri, SMALL + "let share = donor.weight / 2\n")
    assert "a weight" in editor.hover(uri, SMALL + "let share = donor.weight /\nlet a = sh‸are")


def places(locations):
    """Return the name of the file and the text of the line, for each location."""
    paths = [(path_of(location.uri), location.range.start.line) for location in locations]
    return [(path.name, " ".join(path.read_text("utf-8").split("\n")[line].split())) for path, line in paths]


@pytest.mark.parametrize(
    ("text", "file", "start", "count"),
    [
        ("let a = small_‸donor and", "terms.elas", "let small_donor", 1),
        ("replace let high_‸meld = 25", "terms.elas", "let high_meld", 1),
        ("replace let high_meld = inher‸ited - 5", "terms.elas", "let high_meld", 1),
        ("remove let high_‸meld", "terms.elas", "let high_meld", 1),
        ("let a = offer.country == Bel‸gium", "geography.elas", "country Belgium", 1),
        ("insert tier new after com‸bined when child", "tiers.elas", "combined when", 3),
        ("replace layer germany.nat‸ional when child", "layers.elas", "national when", 1),
    ],
)
def test_definition_in_the_baseline(editor, uri, text, file, start, count):
    found = places(editor.definitions(uri, REFORM + text))
    assert [(name, line[: len(start)]) for name, line in found] == [(file, start)] * count


def test_an_included_reform_is_completed_and_followed(editor, folder, uri):
    header = 'policy "A" extends eurotransplant_2016\n'
    assert "share_35" in editor.complete(uri, header + 'include "sha‸')
    assert "shared_from" in editor.complete(uri, header + 'include "share_35"\nreplace let ‸')
    for text in ('include "sha‸re_35"', 'include "share_35"\nreplace let shared_‸from = 30'):
        (place,) = editor.definitions(uri, header + text)[-1:]
        assert place.uri.endswith("share_35.elas")


def test_definition_through_two_extends(editor, folder, uri):
    middle = saved(folder / "middle.elas", REFORM + "replace let high_meld = 25")
    header = 'policy "On top" extends middle\n'
    for text in ("let a = high_‸meld", "replace let high_‸meld = 20"):
        assert places(editor.definitions(uri, header + text)) == [
            ("middle.elas", "replace let high_meld = 25")
        ]
    assert [at.uri for at in editor.definitions(uri, header.replace("mid", "mid‸"))] == [middle]
    assert [at.uri for at in editor.definitions(uri, 'include "mid‸dle.elas"')] == [middle]


def test_formatting(editor, uri):
    editor.type(uri, "let  a=1\r\nlet b=2  # 🫀")
    (edit,) = editor.format(uri)
    assert edit.new_text == "let a = 1\r\nlet b = 2  # 🫀\r\n"
    assert (str(edit.range.start), str(edit.range.end)) == ("0:0", "1:13")
    for left_alone in (edit.new_text, "let  a="):
        editor.type(uri, left_alone)
        assert not editor.format(uri)
