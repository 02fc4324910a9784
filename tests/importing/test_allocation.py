from math import log
from pathlib import Path

import pytest

from elasdsl.language.loading.load import load_policy
from tests.importing.files import assert_holds, said


def score(terms):
    return f"ALLOCATION_SCORE: {{intercept: 0, coef: {{labmeld: 1, {terms}}}, score_limits: [6, 40]}}\n"


def test_it_is_only_a_sort_key(settings, baseline):
    imported = settings(score("patient_female: 1.3"))
    terms = load_policy(imported.policy).terms
    assert all(terms[name] is baseline.terms[name] for name in ("waiting", "national_meld", "high"))
    assert_holds(
        imported,
        ("sex female, lab_meld 13", "match_meld 14"),
        ("sex female, lab_meld 13.4", "match_meld 15"),
        ("sex female, lab_meld 13.4, country Austria", "match_meld 15"),
        ("sex female, lab_meld 25, marked_down yes", "match_meld 6"),
    )


@pytest.mark.parametrize(
    ("term", "points"),
    [
        ("d_weight_minus_r_weight: 0.1", {"weight 50 kg": 3, "weight 100 kg": -2}),
        ("r_height-under_163: 2", {"height 163 cm": 2, "height 164 cm": 0}),
        ("r_weight-over_70p5: 2", {"weight 70.5 kg": 0, "weight 71 kg": 2}),
        (
            "r_match_age-between_5_9: 2",
            {"age 4 years": 0, "age 5 years": 2, "age 9 years": 2, "age 10 years": 0},
        ),
        ("r_height-lt170_min150: 0.5", {"height 140 cm": 10, "height 166 cm": 2, "height 180 cm": 0}),
        ("r_height-gt170_max190: -0.5", {"height 200 cm": -10, "height 176 cm": -3, "height 160 cm": 0}),
        ("d_weight_minus_r_weight-under_m10: 3", {"weight 90 kg": 3, "weight 89 kg": 0}),
        ("patient_female_minus_listed_kidney: 2", {"sex female": 2, "sex male, kidney yes": -2}),
    ],
)
def test_a_term(settings, term, points):
    cases = [(f"lab_meld 20, {who}", f"match_meld {20 + more}") for who, more in points.items()]
    assert_holds(settings(score(term)), *cases, donor="weight 80 kg")


def test_a_second_score(settings):
    imported = settings(
        "SIMULATION_SCORES:\n"
        "  score_bili: {intercept: 2, coef: {bili: 4}, trafos: {bili: log}, caps: {bili: [2, 20]}}\n"
        "ALLOCATION_SCORE: {intercept: 0, coef: {score_bili: 2, score_bili-over_10: 1}}"
    )
    assert len(imported.notices) == 2  # LAB_MELD and the input tables are not given, but nothing is dropped.
    assert_holds(
        imported,
        ("bilirubin 30", f"match_meld {round(2 * (2 + 4 * log(20)) + 1)}"),
        ("bilirubin 1, creatinine 1, inr 1", f"match_meld {round(2 * (2 + 4 * log(2)))}, lab_meld 6.43"),
    )


def test_a_column_of_the_users_own(settings):
    Path("recipients.csv").write_text("id_registration,r_dob,r_weight,Frailty,ward\n1,1970-01-01,80,2,east\n")
    imported = settings(score("frailty: 2, ward: 1") + "PATH_RECIPIENTS: recipients.csv")
    assert "coef.ward (line 1) is not imported" in said(imported)
    assert_holds(imported, ("lab_meld 20, frailty 3", "match_meld 26"))
