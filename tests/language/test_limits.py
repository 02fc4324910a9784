"""A policy past a limit is refused, and one within the limits takes no exponential time."""

import pickle

import pytest

from elasdsl.analysis.check.checker import check_policy
from elasdsl.language import limits, terms
from elasdsl.language.format.in_force import policy_text
from tests.language.policies import check_reform, codes, load_reform, load_text


def lines(template, count):
    return "\n".join(template.format(n=n, next=n + 1) for n in range(count))


TOO_LARGE = {
    "nesting": "let a = " + "-" * 5_000 + "1",
    "long sum": "let a = 1" + " + 1" * 2_000,
    "chain": lines("let a{n} = a{next}", 400) + "\nlet a400 = 1",
    "depth": "let a0 = lab_meld\n" + lines("let a{next} = a{n}" + " + 1" * 100, 25),
    "statements": lines("let a{n} = 1", limits.STATEMENTS),
    "rules": "table t {" + lines("r{n} when hu then 1", limits.RULES) + "}",
    "keys": "replace rank by tier" + ", layer" * limits.KEYS,
    "list": "let a = lab_meld in [1" + ", 1" * 2_000 + "]",
    "doubling": "replace let lab_meld = inherited + inherited\n" * 40,
    "deepening": "let a = 1\n" + "replace let a = inherited + 1\n" * 160,
    "amendments": "amend exceptions { step = 1% }\n" * (limits.AMENDMENTS + 1),
    "exceptions": 'exception e "E": SE {' + lines("North {n}", limits.EXCEPTIONS) + "}",
    "expectation": 'expect "e" {' + lines("a{n} {{}}", limits.EXPECT_PARTS + 1) + "}",
    "acceptances": "# accept: unused\n" * (limits.ACCEPTANCES + 1) + "let a = 1",
    "offers": "offers o {" + lines("o{n} when hu", limits.CENTER_OFFER_KINDS + 1) + "}",
}


@pytest.mark.parametrize("case", TOO_LARGE)
def test_past_a_limit_is_refused(case):
    assert codes(check_reform(TOO_LARGE[case]))[0] == "too-large"


def test_too_large_a_file_or_too_deep_an_include_is_refused(tmp_path):
    for number in range(limits.INCLUDE_DEPTH + 1):
        (tmp_path / f"{number}.elas").write_text(f'include "{number + 1}.elas"', encoding="utf-8")
    path = tmp_path / "policy.elas"
    for text in ('policy "Deep" include "0.elas"', "#" * (limits.FILE_BYTES + 1)):
        path.write_text(text, encoding="utf-8")
        assert codes(check_policy(path)) == ["too-large"]


def test_terms_that_double_do_not_take_twice_as_long():
    text = "let a0 = lab_meld\n" + lines("let a{next} = if a{n} < 3 then a{n} else a{n} * a{n}", 100)
    assert codes(check_reform(f"{text}\ninsert tier t after urgent like elective when a100 > 99")) == []


# In these tests, a pass that visited a shared term twice would never finish.
NESTED = 60


@pytest.mark.parametrize(
    "body",
    ["if hu then x else not x", "x and (hu or x)", "(if x then today - owed_since else 1 day) > 2 days or x"],
)
def test_every_stage_visits_a_shared_term_once(body):
    condition = "g(" * NESTED + "child" + ")" * NESTED
    policy = load_reform(f"""let g(x) = {body}
        let deep = {condition}
        let limit = age_limit(deep, 18 years)
        exclusions e {{ e1 when deep }}""")
    assert policy.terms["deep"].depth > NESTED
    assert terms.true_despite_missing(policy.terms["deep"]).depth > NESTED
    assert load_text(policy_text(policy)).terms["deep"] is policy.terms["deep"]
    assert pickle.loads(pickle.dumps(policy)).digest == policy.digest


def test_an_error_under_functions_that_double_is_found_once():
    chain = lines("let f{n}(x) = f{next}(x) + f{next}(x)", NESTED)
    text = f"{chain}\nlet f{NESTED}(x) = x + 1 kg\nreplace let match_meld = f0(lab_meld)"
    assert codes(check_reform(text)) == ["unit"]


def test_calls_that_fail_count_towards_the_limit(monkeypatch):
    monkeypatch.setattr(limits, "CALLS", 200)
    chain = lines("let f{n}(x) = f{next}(2 * x) + f{next}(2 * x + 1)", 20)
    text = f"{chain}\nlet f20(x) = nothing\nreplace let match_meld = f0(1)"
    assert set(codes(check_reform(text))) == {"too-large", "unknown-name"}


def test_a_call_that_fails_is_reported_at_each_of_its_words():
    text = "let lives_in(x) = candidate.country == x\nlet a = lives_in(Nroth)\nlet b = lives_in(Nroth)"
    assert [error.span.line for error in check_reform(text).diagnostics] == [3, 4]
