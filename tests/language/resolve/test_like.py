"""Something new that is `like` something known is treated as that, by the rules and by the fitted models."""

import pytest

from elasdsl.analysis.diff import diff_policies
from elasdsl.language import terms
from elasdsl.language import types as t
from elasdsl.language.format.in_force import policy_text
from elasdsl.language.loading.load import BASELINE
from elasdsl.models.load import load_models
from tests.language.policies import check_reform, check_text, codes, load_reform

SHARE = "insert tier sick before elective like elective when lab_meld >= 15\n"


def test_a_tier_keeps_the_layers_obligations_and_offers_of_the_one_that_it_is_like():
    expect = """expect "x" {
        donor { center GBCTP }
        Germany owes Belgium
        owed  { country Belgium, lab_meld 16 }
        home  { lab_meld 20 }
        away  { country Croatia, lab_meld 30 }
        mild  { lab_meld 14 }
        owed before home before away before mild
        owed has { tier sick, layer obligation, obligation_applies yes }
    }"""
    assert codes(check_reform(SHARE + expect, BASELINE)) == []


def test_likeness_goes_one_way_and_down_a_chain():
    text = """insert tier sicker before sick like sick when lab_meld >= 30
    let as_elective = elective == tier
    let as_sick = tier in [sick]
    expect "x" {
        donor { center N1 }
        a { lab_meld 10 } b { lab_meld 35 }
        a has { as_elective yes, as_sick no }
        b has { as_elective yes, as_sick yes, layer local }
    }"""
    assert codes(check_reform(SHARE + text)) == []


@pytest.mark.parametrize("head", ['small like tumour "Small": SE', 'small "Small": SE like tumour'])
def test_an_amendment_selects_the_exceptions_that_are_like_one(head):
    text = f"""exception {head} {{ North 3 }}
    amend exceptions where name == tumour {{ limit = 50% }}
    amend exceptions where name == small {{ start = 5% }}"""
    rules = {rule.id: (rule.start, rule.limit) for rule in load_reform(text).exceptions.rules}
    assert rules == {1: (15, 50), 2: (15, 50), 3: (5, 50)}


def test_the_models_take_a_country_for_the_one_that_it_is_like():
    policy = load_reform("country Switzerland like Austria { prefix Z }", BASELINE)
    shape = load_models().terms(policy)["failure_shape"]

    def of(country):
        facts = {"candidate.country": country, "candidate.status": "T", "candidate.aco": 0}
        known = {terms.read(n): terms.constant(value, terms.read(n).type) for n, value in facts.items()}
        return terms.substitution(known)(shape).value

    assert of("Switzerland") == of("Austria") != of("Belgium")
    assert policy.scope.root(t.COUNTRY, "Switzerland") == "Austria"


@pytest.mark.parametrize(
    ("text", "code"),
    [
        ("insert tier a before elective like electve when child", "unknown-name"),
        ("insert tier a before elective like a when child", "cycle"),
        (SHARE + "replace tier elective like sick otherwise", "cycle"),
        ("exclusions more { a like blood_group when child }", "syntax"),
    ],
)
def test_an_invalid_like(text, code):
    assert codes(check_reform(text)) == [code]


def test_like_is_still_a_name():
    text = """let like = child
    insert tier like before elective when like
    insert tier b before like like like when lab_meld > 30"""
    assert codes(check_reform(text)) == []


def test_like_outlasts_replace_and_shows_in_diff_and_show():
    plain, policy = (load_reform(text) for text in (SHARE.replace("like elective ", ""), SHARE))
    assert load_reform(SHARE + "replace tier sick when child").scope.like == policy.scope.like
    assert [edit.subject.name for edit in diff_policies(plain, policy).edits] == ["sick"]
    assert diff_policies(policy, check_text(policy_text(policy)).policy).same
