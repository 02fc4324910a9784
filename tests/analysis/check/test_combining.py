"""`check` warns of reforms that undo each other, or that were written for another base."""

import pytest

from elasdsl.analysis.check.accept_comments import split_accepted
from elasdsl.analysis.check.lints.other_base import written_for_another_base
from elasdsl.analysis.check.lints.overwrites import overwritten_edits
from elasdsl.language.loading.load import BASELINE, load_policy
from tests.language.loading.test_include import write

TODAY = "eurotransplant_2025"
HCC = "amend exceptions where name == hcc"
AT_HOME = "replace row match_meld.at_home when inherited then"


def warnings(text, base=BASELINE):
    """Return the codes of these two lints alone, which is much quicker than all of `check`."""
    policy = load_policy(write("top", text, base))
    found = [*written_for_another_base(policy), *overwritten_edits(policy)]
    remaining, _ = split_accepted(found, policy.definitions)
    return sorted({warning.code for warning in remaining})


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("replace let high_meld = 28", "replace let high_meld = 32"),
        ("replace let high_meld = inherited - 2", "replace let high_meld = 32"),
        (f"{AT_HOME} national_meld + 1", f"{AT_HOME} national_meld + 2"),
        (f"{AT_HOME} national_meld + 1", "replace let match_meld = national_meld"),
        ("replace tier whole_liver.combined when inherited and child", "replace tier combined when hu"),
        (
            "remove layer urgent.child",
            "replace layers urgent for high_urgency { child when light all otherwise }",
        ),
        ("insert key child first before match_meld", "replace rank by tier, layer, earliest listing"),
        ("amend obligations { expire = 1 year }", "amend obligations { expire = 2 years }"),
        (f"{HCC} {{ step = 5% }}", "amend exceptions where country == Belgium { step = 2% }"),
        (f"{HCC} {{ step = 5% }}", 'replace exception hcc "HCC": SE { start 15%, Germany 87 }'),
    ],
)
def test_the_later_of_two_reforms_undoes_the_earlier(first, second):
    write("a", first)
    write("b", second)
    assert warnings('include "a" include "b"') == ["reforms-clash"]
    assert warnings(f'{first} include "b"') == ["reforms-clash"]
    assert warnings('include "b"', base="a") == ["other-base"]


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("replace let high_meld = 28", "replace let high_meld = inherited - 2"),
        ("replace let high_meld = 28", "replace let high_meld = 28"),
        (f"{AT_HOME} national_meld + 1", "replace let match_meld = inherited + 1"),
        (f"{AT_HOME} national_meld + 1", "replace row match_meld.abroad otherwise then lab_points"),
        ("insert key child first before match_meld", "insert key light first before match_meld"),
        ("amend obligations { expire = 1 year }", "amend obligations { withheld_in_rescue = no }"),
        (f"{HCC} {{ step = 5% }}", f"{HCC} {{ step = step / 2, limit = 50% }}"),
        (f"{HCC} {{ step = 5% }}", "amend exceptions where name == psc { step = 2% }"),
        ("supply 110%", "supply 120%"),
        ("replace let lab_points = inherited + 1", "replace let light = lab_points > 30"),
    ],
)
def test_reforms_that_keep_each_other_get_no_warning(first, second):
    write("a", first)
    write("b", second)
    assert warnings('include "a" include "b"') == []


@pytest.mark.parametrize("edit", ["replace let high_meld = {}", HCC + " {{ step = {}% }}"])
def test_an_edit_that_is_meant_to_override_gets_no_warning(edit):
    write("a", edit.format(1))
    write("b", edit.format(2))
    write("extends_a", edit.format(2), base="a")
    write("includes_a", f'include "a" {edit.format(2)}')
    assert warnings(f'include "a" include "b" {edit.format(3)}') == []
    write("settled", f'include "a" include "b" {edit.format(3)}')
    assert warnings('include "settled"') == []
    assert warnings('include "a" include "extends_a"') == []
    assert warnings('include "a" include "includes_a"') == []


@pytest.mark.parametrize(
    "reform",
    [
        "replace let light = lab_points >= 35",
        "let from = 30 + 5 let score = national_meld replace let light = from <= score",
        "let above(x) = x > 35 replace let light = above(lab_meld)",
        "replace let lab_points = min(inherited + 2, 40)",
        "replace let lab_points = if light then 40 else inherited",
        "replace let lab_points = clamp(candidate.recorded_meld otherwise 0, 6, 40)",
        "replace row match_meld.abroad otherwise then 30",
        "replace let lab_points = inherited + ln(inr)",
        f"{HCC} {{ limit = 30 points }}",
    ],
)
def test_a_number_does_not_follow_a_new_scale(reform):
    write("a", reform)
    assert warnings('include "a"', base=TODAY) == ["other-base"]
    assert warnings('include "a"') == []


@pytest.mark.parametrize(
    "reform",
    [
        "replace let light = lab_points >= highest_meld - 5",
        "replace let lab_points = min(inherited + 2 * child, highest_meld)",
        "replace let light = high or candidate.bilirubin > 20",
        f"{HCC} {{ limit = 50% }}",
    ],
)
def test_a_name_does_follow_it(reform):
    write("a", reform)
    assert warnings('include "a"', base=TODAY) == []


def test_the_scale_can_also_come_from_another_reform_or_be_the_older_one():
    assert warnings('include "share_35" include "remeld_na"') == ["other-base"]
    write("a", "replace let light = lab_points >= 30", base=TODAY)
    assert warnings('include "a"') == ["other-base"]


def test_a_new_value_or_a_comment_ends_the_warning():
    assert warnings('include "share_35" replace let shared_from = 29', base=TODAY) == []
    assert warnings('include "share_35" # accept: other-base', base=TODAY) == []


def test_an_expectation_that_the_base_overturns_is_a_warning():
    write("a", 'expect "adult" { donor { country Germany } a { age 17 years } a has { child no } }')
    write("b", "replace let child_age = 18 years")
    assert warnings('include "a"', base=TODAY) == ["other-base"]
    assert warnings('include "a" include "b"', base="benelux") == []
