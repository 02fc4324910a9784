"""Reforms of the baseline that go wrong quietly, beside their sound twins."""

import pytest

from elasdsl.language.loading.load import BASELINE
from tests.language.policies import check_reform, codes

SHORTER_SCALE = "replace let highest_meld = 30"
BONUS = "amend exceptions where name == hepatic_dysfunction"


@pytest.mark.parametrize(
    ("code", "mistaken", "sound"),
    [
        (
            "exception-above-lab",
            "replace let exception_meld = inherited + 5",
            "replace let exception_meld = min(inherited + 5, 40)",
        ),
        (
            "exception-above-lab",
            "replace let lab_points = min(inherited, 35)",
            "replace let national_meld = min(inherited, 35)",
        ),
        (
            "exception-above-lab",
            f"{SHORTER_SCALE} replace let lab_points = inherited + 20 * (candidate.height < 150 cm)",
            f"{SHORTER_SCALE} replace let lab_points = inherited + 10",
        ),
        (
            "shadowed",
            "exclusions more { again when donor.dcd and candidate.country == Germany }",
            "exclusions more { also when donor.dcd and candidate.country == Austria }",
        ),
        ("amend-changes-nothing", f"{BONUS} {{ start = 30% }}", f"{BONUS} {{ start = 30%, bonus = 0% }}"),
        ("unused", "let combined = child", "let combined = child insert key combined first before waiting"),
        (
            "unused",
            "let limit = 25% amend exceptions where id == 8 { limit = min(limit, 90%) }",
            "let cap = 25% amend exceptions where id == 8 { limit = min(cap, 90%) }",
        ),
        (
            "idle-key",
            "insert key donor.dcd first before waiting",
            "insert key donor.dcd and local first before waiting",
        ),
    ],
)
def test_a_mistake_gets_one_warning_and_its_twin_none(code, mistaken, sound):
    assert codes(check_reform(mistaken, BASELINE)) == [code]
    assert codes(check_reform(sound, BASELINE)) == []


def test_an_inherited_key_can_be_switched_off():
    assert codes(check_reform("replace let regional_elective = no", BASELINE)) == []


@pytest.mark.parametrize(
    "line",
    [
        "insert tier never_reached after combined when lab_meld > 40",
        "insert layers children before germany for elective when child { all otherwise }",
    ],
)
def test_one_line_gets_one_warning_however_many_rules_it_spoils(line):
    (warning,) = check_reform(line, BASELINE).diagnostics
    assert "more like it" in warning.message


def test_a_rule_shadowed_in_its_own_block_points_no_further():
    (warning,) = check_reform("insert layer own after germany.national when local", BASELINE).diagnostics
    assert [at.text for _, at in warning.related] == ["national_child", "national"]
