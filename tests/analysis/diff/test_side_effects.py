"""`diff` names what a reform changes without mentioning it, and each idea of the baseline has one switch."""

import pytest

from elas_engine.columns import YEAR
from elasdsl.analysis.diff import diff_policies
from elasdsl.language.loading.load import BASELINE
from elasdsl.report.html.diff import html_fragment
from tests.language.policies import check_reform, codes, load_reform

ALPS = "[Austria, Slovenia]"
ONE_NATION = f"replace let national = inherited or (candidate.country in {ALPS} and offer.country in {ALPS})"


def diff_of(text):
    return diff_policies(load_reform("", BASELINE), load_reform(text, BASELINE))


@pytest.mark.parametrize(
    ("reform", "words"),
    [
        ("insert tier slight before elective when light", "“slight” lose the layers, obligations and centre"),
        ("replace key match_meld with highest lab_points", "(HU) candidates will be ordered by lab points"),
        ("replace let match_meld = inherited + 2 * light", "(ACO) candidates will be ordered by match-MELD"),
        ("remove key waiting", "(HU) candidates will no longer be ordered by waiting time."),
        ("replace let waiting = time_held(active)", "(HU) candidates will be ordered by a changed waiting"),
        ("replace let high_meld = 35", "group O, fewer elective candidates of blood group B are listed"),
        ("replace let high_meld = 35", "national MELD is under 35 and at least 30"),
        ("replace let high_meld = 20", "national MELD is at least 20 and under 30"),
        ("replace let centers_choose = yes", "candidates in Belgium, Germany or Netherlands"),
        ("replace let obligation_applies = no", "can still come to owe a liver"),
        ("replace let obligation_applies = no", "in Slovenia are on the match list only if their country"),
        ("replace let inr = 1", "For every candidate, the result tables show the new lab-MELD."),
    ],
)
def test_a_side_effect_says_who_is_affected(reform, words):
    diff = diff_of(reform)
    assert any(words in effect for effect in diff.side_effects), diff.side_effects
    assert words in html_fragment({"": diff})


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
    assert {line.title for line in diff.failed_lines} == set(diff.overturned)


def test_a_failing_line_has_both_values():
    (failed,) = diff_of("amend exceptions where name == hcc { step = 20% }").failed_lines
    assert (failed.line, failed.span.source.path.name) == ("home has { match_meld 25 }", "expectations.elas")
    candidate = "a candidate in Germany (exception HCC, held for 80 days and lab-MELD 10)"
    assert (failed.before, failed.after) == tuple(f"for {candidate}, “match-MELD” is {n}" for n in (25, 28))
    assert (failed.situation, failed.is_reversed) == ("a donor in Germany", False)


WHERE_CENTERS_CHOOSE = ["Austria", "Belgium", "Croatia", "Hungary", "Slovenia"]


@pytest.mark.parametrize(
    ("reform", "countries"),
    [
        ("replace let lab_points = inherited + 3 * light", WHERE_CENTERS_CHOOSE),
        ("insert key light first before match_meld", WHERE_CENTERS_CHOOSE),
        ("amend exceptions where country == Austria { step = 7% }", ["Austria"]),
        ("amend exceptions where country == Germany { step = 7% }", []),
        ("replace row match_meld.abroad otherwise then international_meld - 1", []),
        ("insert tier slight before elective like elective when light", []),
        ("replace let lab_points = inherited + 3 * light remove all offers", []),
    ],
)
def test_where_the_score_hardly_decides(reform, countries):
    choices = diff_of(reform).center_choices
    assert [choice.country for choice in choices] == countries
    assert all(choice.only_dcd == (choice.country == "Belgium") for choice in choices)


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
