"""Lines that say something other than they seem to, beside their sound twins."""

import pytest

from elasdsl.language.loading.load import BASELINE
from tests.language.policies import check_reform, codes

LOW = "under(candidate.albumin, 3)"


def points(formula):
    return f"replace let lab_points = {formula}"


def key(condition):
    return f"insert key {condition} and child first before waiting"


@pytest.mark.parametrize(
    ("formula", "shown"),
    [
        (f"inherited + {LOW} otherwise 0", f"inherited + ({LOW} otherwise 0)"),
        (f"2 * {LOW} + inherited otherwise 0", f"(2 * {LOW} otherwise 0) + inherited"),
        (f"inherited * (1 + {LOW}) otherwise 1", f"inherited * ((1 + {LOW}) otherwise 1)"),
        ("inherited + (4 - candidate.albumin otherwise 4)", "4 - (candidate.albumin otherwise 4)"),
        (f"{LOW} otherwise 0 + inherited", f"({LOW} otherwise 0) + inherited"),
        ("if child then 3 else 0 + inherited", "else 0) + inherited"),
    ],
)
def test_a_fallback_that_takes_in_too_much_is_shown_with_brackets(formula, shown):
    diagnostics = check_reform(points(formula), BASELINE).diagnostics
    (warning,) = [diagnostic for diagnostic in diagnostics if diagnostic.severity == "warning"]
    assert warning.code == "loose-otherwise"
    assert shown in warning.hint


@pytest.mark.parametrize(
    "formula",
    [
        f"inherited + ({LOW} otherwise 0)",
        f"(inherited + {LOW}) otherwise 6",
        f"inherited + {LOW} otherwise inherited",
        f"inherited + (2 * {LOW} otherwise 0)",
        "inherited + (4 - candidate.albumin otherwise 0)",
        "inherited * (candidate.weight / candidate.weight otherwise 1)",
        "candidate.recorded_meld otherwise inherited + 1",
        "if child then inherited else 1 + inherited",
        "round(inherited, 0.1) + round_down(inherited, 5)",
        "inherited + 1.120 * ln(inr) + 2.500 * child",
    ],
)
def test_a_sound_formula(formula):
    assert codes(check_reform(points(formula), BASELINE)) == []


@pytest.mark.parametrize(
    ("code", "mistaken", "sound"),
    [
        ("round-step", points("round(inherited, 2)"), points("round(inherited, two) let two = 2")),
        ("round-step", points("round_up(inherited, digits) let digits = 1"), points("round_up(inherited)")),
        ("thousands-point", key("travel.distance < 1.250 km"), key("travel.distance < 1.25 km")),
        ("thousands-point", key("waiting > 1.095 days"), key("candidate.weight > 2.500 kg")),
        ("thousands-point", key("travel.distance / 1 km < 2.000"), key("candidate.height > 1.200 m")),
        ("keyword-as-name", "exclusions more { not when light }", "exclusions more { first when light }"),
        ("keyword-as-name", points("inherited + and let and = 1"), points("inherited + day let day = 1")),
    ],
)
def test_a_mistake_gets_one_warning_and_its_twin_none(code, mistaken, sound):
    assert codes(check_reform(mistaken, BASELINE)) == [code]
    assert codes(check_reform(sound, BASELINE)) == []


@pytest.mark.parametrize(
    "date",
    [
        "2017-3-9",
        "2017 - 3 - 9",
        "09-03-2017",
        "9/3/2017",
        "9/3/17",
        "2017/03/09",
        "2017-03",
        "20170309",
        "2017.03",
    ],
)
def test_a_date_that_is_worked_out_as_a_number(date):
    assert codes(check_reform(key(f"offer.year >= {date}"), BASELINE)) == ["not-a-date"]


def test_years_can_be_added_and_compared():
    assert (
        codes(check_reform(key("offer.year in [2017, 2020 - 2] and offer.year - 2016 < 3"), BASELINE)) == []
    )


@pytest.mark.parametrize(
    ("reform", "loss"),
    [
        (
            "insert tier new after combined when lab_meld >= 20",
            "layers, obligations and centre offers of `elective`",
        ),
        ("insert tier new before elective when lab_meld >= 38", "of `elective`"),
        (
            "insert tier new before high_urgency when hu and child",
            "layers and direct offers of `high_urgency`",
        ),
        ("remove all layers insert tier new before elective when light", "obligations and centre offers"),
        (
            "replace tiers whole_liver { high_urgency when hu new when light elective otherwise }",
            "of `elective`",
        ),
        (
            "replace tier elective when light insert tier new after elective otherwise",
            "of `elective`",
        ),
        ("insert tier new before elective like elective when lab_meld >= 20", None),
        ("insert tier new before elective when light layers own for new { all otherwise }", None),
        ("insert tier new after combined when lab_meld >= 38", None),
        ("insert tier new after combined when candidate.retransplant", "of `elective`"),
    ],
)
def test_a_new_tier_that_loses_what_the_old_one_has(reform, loss):
    diagnostics = check_reform(reform, BASELINE).diagnostics
    warnings = [diagnostic for diagnostic in diagnostics if diagnostic.code == "bare-tier"]
    assert [warning.span.text for warning in warnings] == (["new"] if loss else [])
    for warning in warnings:
        assert loss in warning.message
        assert "`like " in warning.hint
