"""`earlier` and `amend assumptions`, as `check` and `expect` see them."""

import pytest

from elasdsl.language.parameters import varied
from tests.language.policies import check_reform, codes, load_reform
from tests.language.resolve.test_constructs import holds


@pytest.mark.parametrize(
    ("text", "code"),
    [
        ("let x = earlier(donor.weight, 30 days)", "not-on-timeline"),
        ("let x = earlier(candidate.age, 30 days)", "not-on-timeline"),
        ("let x = earlier(time_held(child), 30 days)", "not-on-timeline"),
        ("let x = earlier(lab_meld, candidate.age_at_listing)", "value"),
        ("let x = earlier(lab_meld, -30 days)", "value"),
        ("let x = earlier(lab_meld, 30)", "unit"),
        ("let x = earlier(lab_meld)", "arguments"),
        ("grant tumour when earlier(candidate.exception, 1 hour) == none", "value"),
        ("amend assumptions { failure_rate = -1 }", "value"),
        ("amend assumptions { acceptance_odds = if donor.dcd then -0.5 else 1 }", "value"),
        ("amend assumptions { failure_rate = 80% }", "unit"),
        ("amend assumptions { failure_rate = 1 / 0 }", "value"),
        ("amend assumptions { failure_rate = graft_survival(1 year) / 90% }", "cycle"),
        ("amend assumptions { failure = 2 }", "unknown-name"),
    ],
)
def test_a_bad_value_is_an_error(text, code):
    assert codes(check_reform(text)) == [code]


@pytest.mark.parametrize(
    ("value", "settings", "claim"),
    [
        ("earlier(lab_meld, 30 days) otherwise 0", "lab_meld 20", "0"),
        ("earlier(lab_meld, 30 days) otherwise 0", "lab_meld 20, waiting 30 days", "20"),
        ("earlier(lab_meld, 30 days) otherwise 0", "lab_meld 20, earlier 12", "12"),
        ("earlier(lab_meld, 0 days)", "lab_meld 20", "20"),
        ("known(earlier(earlier(lab_meld, 30 days), 30 days))", "waiting 59 days", "no"),
        ("known(earlier(earlier(lab_meld, 30 days), 30 days))", "waiting 60 days", "yes"),
        ("earlier(candidate.age < 18 years, 1 year)", "age 18.5 years, waiting 2 years", "yes"),
        ("earlier(candidate.exception, 30 days)", "exception tumour, held_for 40 days", "tumour"),
        (
            "earlier(candidate.exception, 30 days)",
            "exception tumour, held_for 20 days, waiting 1 year",
            "none",
        ),
    ],
)
def test_an_expectation_has_a_past(value, settings, claim):
    assert holds(f"let x = {value}", settings, f"x {claim}")


def test_an_expectation_can_test_an_assumption():
    text = "amend assumptions { failure_rate = if child then 0.5 else 1 }"
    assert holds(text, "age 5 years", "assumptions.failure_rate 0.5, assumptions.acceptance_odds 1")


def test_an_assumption_can_be_varied_in_a_policy_that_has_none():
    policy = varied(load_reform(""), {"assumptions.failure_rate": "inherited / 2"})
    assert policy.role("assumptions.failure_rate").value == 0.5


def test_a_setting_that_is_never_by_default_can_be_capped():
    policy = load_reform("amend obligations { expire = min(inherited, 1 year) }")
    assert policy.role("obligations.expire") is load_reform("let year = 1 year").terms["year"]


def test_a_policy_keeps_its_own_names():
    policy = load_reform("let earlier(a, b) = min(a, b)\nlet assumptions = earlier(3, 2)")
    assert policy.terms["assumptions"].value == 2


def test_a_reform_can_replace_its_base_s_own_function_of_that_name(tmp_path):
    base = tmp_path / "base.elas"
    base.write_text(
        'policy "B" extends eurotransplant_2016\nlet earlier(a, b) = a\nlet x = earlier(3, 2)', "utf-8"
    )
    assert load_reform("replace let earlier(a, b) = b", base=f'"{base.as_posix()}"').terms["x"].value == 2
