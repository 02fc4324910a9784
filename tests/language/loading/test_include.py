"""A reform can be included: its edits are laid on the policy, and its base is not."""

import pickle
from pathlib import Path

import pytest

from elasdsl.analysis.check.checker import check_policy
from elasdsl.language.format.in_force import policy_text
from elasdsl.language.loading.load import BASELINE, load_policy
from elasdsl.language.loading.one_file import as_one_file
from elasdsl.study.search.reform import reform_files
from tests.language.policies import codes

PLUS_ONE = "replace let lab_points = inherited + 1"
DOUBLED = "replace let lab_points = 2 * inherited"
TOO_HIGH = 'expect "high" { donor { country Germany } a { lab_meld 20 } a has { match_meld 99 } }'


def write(name, text, base=BASELINE):
    path = Path(f"{name}.elas")
    path.parent.mkdir(exist_ok=True)
    path.write_text(f'policy "{name}" extends {base}\n{text}', encoding="utf-8")
    return path


def digest(text, base=BASELINE):
    return load_policy(write("top", text, base)).digest


def check(text, base=BASELINE):
    return check_policy(write("top", text, base))


def test_edits_are_laid_on_in_order():
    write("a", PLUS_ONE)
    write("options/b", DOUBLED)
    assert digest('include "a" include "options/b.elas"') == digest(f"{PLUS_ONE} {DOUBLED}")
    assert digest('include "options/b" include "a.elas"') == digest(f"{DOUBLED} {PLUS_ONE}")


def test_a_bundled_reform_is_found_by_name_unless_a_file_has_that_name():
    assert digest('include "share_35"') == load_policy("share_35").digest
    write("share_35", PLUS_ONE)
    assert digest('include "share_35"') == digest(PLUS_ONE)


def test_the_base_of_a_reform_is_left_out_with_a_note():
    write("a", PLUS_ONE)
    write("b", "replace let light = no", base="a")
    alone = check('include "b"')
    assert codes(alone) == ["base-left-out"]
    assert alone.policy.digest == digest("replace let light = no")
    assert codes(check('include "a" include "b"')) == []


def test_an_error_for_want_of_the_base_leads_to_the_include():
    write("a", "let extra = 1 replace let lab_points = inherited + extra")
    write("b", "replace let extra = 2", base="a")
    (error,) = check('include "b"').diagnostics
    assert (error.code, error.span.source.path.name) == ("no-target", "b.elas")
    assert error.related[-1][1].text == 'include "b"'
    assert "`a`" in error.hint


def test_a_reform_counts_once():
    write("a", PLUS_ONE)
    write("b", 'include "a" replace let light = no')
    write("c", 'include "a" replace let small_donor = donor.weight < 40 kg')
    assert digest('include "a" include "a"') == digest('include "a"', base="a") == digest(PLUS_ONE)
    assert codes(check('include "a" include "a.elas"')) == ["already-included"]
    assert "already-included" not in codes(check('include "b" include "c"'))
    assert digest('include "b" include "c"') == digest(
        f"{PLUS_ONE} replace let light = no replace let small_donor = donor.weight < 40 kg"
    )


@pytest.mark.parametrize(("text", "base"), [('include "top"', BASELINE), (PLUS_ONE, "top")])
def test_a_circle_is_an_error(text, base):
    write("a", text, base)
    assert codes(check('include "a"')) == ["cycle"]


def test_a_whole_policy_or_a_reform_without_its_base_is_an_error():
    write("a", PLUS_ONE, base="nowhere")
    assert codes(check('include "a"')) == ["no-file"]
    assert codes(check(f'include "{BASELINE}"')) == ["header"]


def test_two_reforms_cannot_define_one_name():
    write("a", "let extra = 1 replace let lab_points = inherited + extra")
    write("b", "let extra = 2 replace let lab_points = inherited + extra")
    (error,) = check('include "a" include "b"').diagnostics
    assert error.code == "duplicate"
    assert [span.source.path.name for _, span in error.related] == ["a.elas", "top.elas"]
    assert codes(check('include "b"', base="a")) == ["other-base"]


def test_the_expectations_of_an_included_reform_are_tried_but_stop_nothing():
    write("a", TOO_HIGH)
    (note,) = check('include "a"').diagnostics
    assert (note.code, note.span.text) == ("overturned", '"a"')


def test_a_warning_is_shown_at_the_include_and_can_be_accepted_in_either_file():
    rounding = "replace let lab_points = round(inherited, 2)"
    write("a", rounding)
    write("b", f"{rounding} # accept: round-step")
    (warning,) = [found for found in check('include "a"').diagnostics if found.code == "round-step"]
    assert warning.span.text == '"a"'
    assert codes(check('include "a" # accept: round-step')) == []
    assert codes(check('include "b"')) == []
    assert codes(check('include "a" include "b"')) == ["round-step"]


def test_a_reform_accepts_nothing_for_another():
    write("a", "replace let lab_points = round(inherited, 2)")
    write("b", "", base=f"{BASELINE} # accept: round-step")
    assert codes(check('include "a" include "b"')) == ["round-step"]


@pytest.fixture
def combined():
    """Return a policy with an edit above its includes, a reform with a part, and a term with a namesake."""
    write("parent", "let extra = 5 replace let high_meld = inherited - extra")
    write("options/first", PLUS_ONE)
    write("options/second", 'include "part.elas" replace let lab_points = inherited + extra', base="first")
    Path("options/part.elas").write_text("let extra = 2", encoding="utf-8")
    text = f'{DOUBLED}\ninclude "options/first"\ninclude "options/second"\ninclude "short_stature_points"'
    return load_policy(write("top", text, base="parent"))


def test_a_term_of_an_included_reform_can_be_varied(combined):
    varied = load_policy("top", {"stature_points": "3"})
    assert varied.terms["stature_points"].value == 3
    assert pickle.loads(pickle.dumps(varied)).digest == varied.digest != combined.digest


def test_it_can_be_written_as_one_file(combined):
    Path("kept.elas").write_text(as_one_file(combined.definitions), encoding="utf-8")
    Path("shown.elas").write_text(policy_text(combined), encoding="utf-8")
    assert load_policy("kept").digest == combined.digest
    assert load_policy("shown").terms["match_meld"] is combined.terms["match_meld"]


@pytest.mark.parametrize("searched", ["top", "kept"])
def test_the_best_policy_of_a_search_needs_no_other_folder(combined, searched):
    Path("kept.elas").write_text(as_one_file(combined.definitions), encoding="utf-8")
    values = {"stature_points": "3"}
    Path("result").mkdir()
    for name, text in reform_files(load_policy(searched), values, "A note.").items():
        Path("result", name).write_text(text, encoding="utf-8")
    wanted = load_policy("top", values).digest
    Path("options").rename("moved")
    Path("parent.elas").unlink()
    assert load_policy("result/best.elas").digest == wanted
