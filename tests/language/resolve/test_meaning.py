"""What expressions and edits mean."""

from math import log

import pytest

from elasdsl.analysis.evaluation.pair import Pair
from elasdsl.language import terms
from elasdsl.language import types as t
from elasdsl.language.loading.load import BASELINE, load_policy
from tests.language.policies import check_reform, codes, load_reform

VALUES = {
    "1 + 2 * 3 - 4 / 8": 6.5,
    "-2 ^ 2": -4,
    "2 ^ 3 ^ 2": 512,
    "2 ^ -1": 0.5,
    "10 - 3 - 2": 5,
    "not yes or yes": 1,
    "yes or no and no": 1,
    "not 1 < 2": 0,
    "3 not in [1, 2]": 1,
    "1.5 m / 1 cm": 150,
    "1 year / 1 day": 365.25,
    "2 * (1 < 2)": 2,
    "round(2.5) + round(-2.5)": 1,
    "round(0.125, 0.01)": 0.13,
    "round_up(25 hours, 1 day) / 1 day": 2,
    "round_down(-0.5)": -1,
    "over(5, 3) + 10 * under(5, 3)": 2,
    "abs(-3) + logistic(0)": 3.5,
    "meld_for(0%)": 0,
    "meld_for(150%)": 40,
    "meld_for(15%)": round(10 + log(log(0.85) / log(0.98)) / 0.18, 2),
    "survival_at(10) / 1%": 98,
    "candidate.sodium + 1": None,
    "candidate.sodium otherwise 137": 137,
    "candidate.sodium + 1 otherwise 2 + 3": 5,
    "known(candidate.sodium)": 0,
    "candidate.sodium < 1 or yes": None,
    "donor.dcd and candidate.sodium < 1": 0,
    "if donor.dcd then candidate.sodium else 1": 1,
    "ln(donor.dcd * 1)": None,
}


@pytest.mark.parametrize("expression", VALUES)
def test_value(expression):
    policy = load_reform(f"let it = {expression}")
    known = {terms.read("candidate.sodium"): terms.constant(float("nan")), terms.read("donor.dcd"): terms.NO}
    assert Pair(policy, known).value(policy.terms["it"]) == pytest.approx(VALUES[expression])


def rules(policy, kind):
    return {block.name: [rule.name for rule in block.rules] for block in policy.blocks[kind]}


def test_a_bare_name_edits_every_block_and_a_dotted_one_only_its_own():
    text = "insert tier all after combined when child insert tier one before whole_liver.elective when light"
    tiers = rules(load_reform(text, BASELINE), "tiers")
    assert tiers["whole_liver"] == ["high_urgency", "combined", "all", "one", "elective"]
    assert tiers["split_in_germany"] == ["high_urgency", "combined", "all", "elective"]


def test_blocks_are_inserted_replaced_in_place_and_removed():
    text = """
        insert layers first before near for elective when child { a otherwise }
        layers last for urgent { b otherwise }
        replace layers near for elective { c when local  d when national  e otherwise }
        remove layer d
    """
    assert list(rules(load_reform(text), "layers").items()) == [
        ("first", ["a"]),
        ("near", ["c", "e"]),
        ("last", ["b"]),
    ]


def test_inherited_is_the_old_term_table_or_condition():
    text = "replace let high_meld = inherited + 1 replace let group_priority = inherited"
    reform, baseline = load_reform(text, BASELINE), load_policy(BASELINE)
    assert reform.terms["high_meld"].value == 31
    again = load_reform(
        "replace let group_priority = inherited replace tier combined when inherited", BASELINE
    )
    assert (again.terms["group_priority"], again.terms["tier"]) == (
        baseline.terms["group_priority"],
        baseline.terms["tier"],
    )
    assert codes(check_reform("table a { b when hu then 1 } replace let a = inherited")) == ["value"]


def test_amendments_apply_in_order_and_see_the_final_terms():
    text = """
        let cap = 20%
        amend exceptions where country == South { start = start + 1%, limit = max(cap, 2 * start) }
        amend exceptions where limit < 100% { step = 1% }
        replace let cap = 40%
    """
    north, south = load_reform(text).exceptions.rules
    assert [(rule.start, rule.step, rule.limit) for rule in (north, south)] == [(15, 10, 100), (16, 1, 40)]


def test_no_age_limit_stays_none_when_it_is_copied():
    assert codes(check_reform("amend exceptions { until = until }")) == ["amend-changes-nothing"]


def test_a_removed_exception_is_remembered():
    exceptions = load_reform("remove exceptions where country == South").exceptions
    assert ([rule.id for rule in exceptions.rules], exceptions.abolished) == ([1], {2})


def test_an_unlisted_centre_goes_by_the_longest_prefix():
    geography = load_reform("country Island { prefix NI }").geography
    assert [geography.center(code).country for code in ("NX", "NIX")] == ["North", "Island"]
    assert (geography.center("SX").party, geography.center("X")) == ("SX", None)


def test_a_column_has_its_unit_or_its_words():
    policy = load_reform(
        "column donor.Cold: hours column candidate.size: [small, large] let a = candidate.size == large"
    )
    assert [(fact.column, fact.unit) for fact in policy.columns] == [("cold", "hours"), ("size", "")]
    assert policy.terms["a"].type == t.FLAG


def test_a_replaced_exception_may_have_named_what_is_gone():
    text = 'remove country South replace exception tumour "T": SE { start 10%, North 1 }'
    assert [rule.id for rule in load_reform(text).exceptions.rules] == [1]
    assert codes(check_reform("remove country South")) == ["unknown-name"]


def test_a_term_can_name_a_country_that_is_also_a_party():
    assert load_reform("let home = Belgium", BASELINE).terms["home"].type == t.COUNTRY
