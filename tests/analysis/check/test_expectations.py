import pytest

from elasdsl.language.loading.load import BASELINE
from tests.language.policies import check_reform, codes, load_reform


def outcome(lines, donor="center GBCTP"):
    return codes(check_reform(f'expect "test" {{ donor {{ {donor} }} {lines} }}', BASELINE))


@pytest.mark.parametrize(
    "lines",
    [
        "a { creatinine 2, bilirubin 3, inr 1.5 } a has { lab_meld 21.76, match_meld 22, creatinine 2 }",
        "a { lab_meld 30, marked_down yes } a has { match_meld 6 }",
        "a { status NT } a is not listed",
        "a { waiting 10.5 days } a has { waiting 11 days, listing offer.date - 10.5 days }",
        "a {} b { listing_date offer.date - 1 day } b before a",
        "a { center GROTP } a has { region GNO, party Germany, regional yes, local no }",
        "Germany owes AWGTP for 3 days a { center AWDTP } a has { owed yes, layer obligation }",
        "AWGTP owes Germany a { center AWGTP } a has { owed no }",
        "a { exception hcc, held_for 79 days } a has { exception_equivalent 15%, exception_kind SE }",
        "a { exception hcc, held_for 9 years } a has { exception_equivalent 100% }",
        # Two rises before the first birthday, and none after.
        "a { exception biliary_atresia, age 3 years, held_for 2.5 years } a has { exception_equivalent 90% }",
        # One rise of 15% before the twelfth birthday, and two of the successor's 10%.
        "a { exception ped_under_12, age 12.3 years, held_for 270 days } a has { ped_equivalent 70% }",
        "a { exception biliary_sepsis } a has { exception_bonus 30%, exception_equivalent 0% }",
    ],
)
def test_met(lines):
    assert outcome(lines) == []


def test_figures_are_compared_to_two_decimals():
    assert outcome("a { lab_meld 20.004 } a has { lab_meld 20 }") == []
    assert outcome("a { lab_meld 20.01 } a has { lab_meld 20 }") == ["expect-failed"]


def test_the_procurement_centre_can_differ():
    lines = "a {} a has { donor.country Belgium, offer.country Germany }"
    assert outcome(lines, "center GBCTP, donor.center BLMTP") == []


@pytest.mark.parametrize(
    "lines",
    [
        "a { high_meld 3 }",
        "a { center GBCTP, country Belgium }",
        "a { held_for 1 day }",
        "a { region GNO }",
        "a { tier combined }",
    ],
)
def test_a_setting_that_could_not_take_effect_is_refused(lines):
    assert outcome(f"{lines} a is listed") == ["expect-invalid"]


def test_expectations_and_comments_leave_the_digest_alone():
    plain = load_reform("").digest
    assert load_reform('# A comment\nexpect "x" { donor { center N1 } a {} a is listed }').digest == plain
    assert load_reform("replace let hu = no").digest != plain
