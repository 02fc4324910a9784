"""`diff` names what a reform changes without mentioning it, and each idea of the baseline has one switch."""

import pytest

from elas_engine.columns import YEAR
from elasdsl.analysis.diff import diff_policies
from elasdsl.analysis.diff.export import html_fragment
from elasdsl.language.loading.load import BASELINE
from tests.language.policies import check_reform, codes, load_reform

ALPS = "[Austria, Slovenia]"
ONE_NATION = f"replace let national = inherited or (candidate.country in {ALPS} and offer.country in {ALPS})"


def diff_of(text):
    return diff_policies(load_reform("", BASELINE), load_reform(text, BASELINE))


@pytest.mark.parametrize(
    ("reform", "sentence"),
    [
        (
            "insert tier slight before elective when light",
            "Candidates who move to `slight` lose the layers, obligations and centre offers of `elective`.",
        ),
        ("replace key match_meld with highest lab_points", "HU candidates are now ordered by `lab_points`"),
        ("replace let match_meld = inherited + 2 * light", "ACO candidates are now ordered by `match_meld`"),
        ("remove key waiting", "HU candidates are no longer ordered by `waiting`."),
        ("replace let waiting = time_held(active)", "HU candidates are now ordered by a changed `waiting`"),
        ("replace let high_meld = 35", "The match lists can now have fewer candidates."),
        ("replace let centers_choose = yes", "Centre offers can now include more candidates."),
        ("replace let obligation_applies = no", "An obligation can now arise from fewer transplants."),
        ("replace let inr = 1", "The fitted models and the result tables read the new `lab_meld` too."),
    ],
)
def test_a_side_effect_is_named(reform, sentence):
    diff = diff_of(reform)
    assert any(effect.startswith(sentence) for effect in diff.side_effects)
    assert sentence in html_fragment(diff)


@pytest.mark.parametrize(
    "reform",
    [
        "insert tier slight before elective like elective when light",
        "amend exceptions where name == hcc { limit = 30% }",
        "insert key light and tier == elective first before match_meld",
        "insert key highest lab_meld * (tier == elective) before match_meld",
        "replace row match_meld.abroad otherwise then international_meld - 1",
        "exclusions more { heavy when candidate.weight > 150 kg }",
    ],
)
def test_a_reform_that_does_only_what_it_says_has_none(reform):
    assert diff_of(reform).side_effects == ()


def test_overturned_expectations_are_named():
    diff = diff_of("insert key highest lab_meld before match_meld")
    assert any(title.startswith("HU candidates go by their time") for title in diff.overturned)
    assert "Expectations that no longer hold" in html_fragment(diff)


@pytest.mark.parametrize("center", ["AWGTP", "BLMTP", "CZATP", "GBCTP", "HBSTP", "NGRTP", "SLOTP"])
def test_without_obligation_applies_being_owed_gives_no_priority(center):
    debtor = center if center == "AWGTP" else load_reform("", BASELINE).geography.centers[center].country
    case = f"""donor {{ center {center}, weight 30 kg }} {debtor} owes AIBTP
        creditor {{ center AIBTP, lab_meld 10 }} other {{ center AGATP, lab_meld 11 }}
        kid {{ center AIBTP, age 3 years, lab_meld 10 }}
        other_kid {{ center AGATP, age 3 years, lab_meld 11 }}
        other_kid before kid before other before creditor"""
    assert codes(check_reform(f'replace let obligation_applies = no expect "x" {{ {case} }}', BASELINE)) == []


def test_countries_that_are_national_to_each_other_have_no_obligations():
    case = """donor { center SLOTP } Slovenia owes AGATP
        urgent { center AWGTP, status HU } creditor { center AGATP }
        urgent has { obligation_arises no } creditor has { obligation_applies no, layer national }"""
    assert codes(check_reform(f'{ONE_NATION} expect "x" {{ {case} }}', BASELINE)) == []


@pytest.mark.parametrize(
    ("child", "years"),
    [
        ("candidate.age < 18 years", 18),
        ("not (candidate.age >= 14 years)", 14),
        ("inherited or (candidate.age < 19 years and light)", 19),
        ("inherited and candidate.age < 15 years", 15),
        ("candidate.age < 6 years", 12),
        ("light", 16),
        ("no", 16),
    ],
)
def test_the_exception_for_children_rises_as_long_as_they_are_children(child, years):
    rules = load_reform(f"replace let child = {child}", BASELINE).exceptions.rules
    assert {int(rule.until / YEAR) for rule in rules if rule.name == "ped_from_12"} == {years}


@pytest.mark.parametrize("reform", ["remove all offers", "replace let centers_choose = no"])
def test_an_inherited_expectation_guards_the_centre_offers(reform):
    assert any("centre offer" in title for title in diff_of(reform).overturned)
