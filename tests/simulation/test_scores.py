"""Lab-MELD, the curves, bonuses and waiting days, as match lists show them."""

import pytest

from tests.simulation.builder import (
    BERLIN,
    GHENT,
    ZAGREB,
    aco,
    candidate,
    donor,
    donors_on,
    grant,
    lab,
    match_list,
    match_lists,
    reform,
    rows_of,
    update,
    urgency,
)

# Bilirubin, creatinine, INR, dialysis and the score, from the documentation of the R package transplantr.
PUBLISHED = [
    (3.1, 1.9, 2.0, 0, 24.61249),
    (2.3, 1.9, 2.0, 1, 30.60848),
    (54 / 17.1, 170 / 88.4, 2.0, 0, 24.79797),
    (22 / 17.1, 120 / 88.4, 1.4, 0, 14.07569),
    (34 / 17.1, 450 / 88.4, 2.1, 1, 30.60446),
    (26 / 17.1, 77 / 88.4, 1.6, 0, 13.27793),
    (51 / 17.1, 228 / 88.4, 4.9, 0, 37.42734),
]
MODERATE = {"bili": 2, "crea": 2, "inr": 1.8, "sodium": 131, "albu": 3.0}
SEVERE = {"bili": 12, "crea": 2.8, "inr": 2.2, "sodium": 128, "albu": 2.0}
WORST = {"bili": 50, "crea": 9, "inr": 6, "sodium": 110, "albu": 1.0}
BEST = {"bili": 0.2, "crea": 0.4, "inr": 0.8}


def by_name(table, column):
    return dict(rows_of(table, "registration_id", column))


def test_published_meld_values():
    people = [
        candidate(f"c{n}", BERLIN, lab(0, bili=bili, crea=crea, inr=inr, dial_biweekly=dialysis))
        for n, (bili, crea, inr, dialysis, _) in enumerate(PUBLISHED)
    ]
    table = match_list(*people, donor("d"), policy=reform("replace let match_meld = lab_meld"))
    assert by_name(table, "score") == pytest.approx(
        {f"c{n}": row[-1] for n, row in enumerate(PUBLISHED)}, abs=6e-6
    )


# Calculated from the published formulas; for ReMELD-Na with the finer coefficients of the authors' program.
@pytest.mark.parametrize(
    ("policy", "moderate", "severe", "worst", "best", "woman"),
    [
        ("eurotransplant_2016", 22.27, 34.51, 40, 6.43, 0),
        ("meld_3", 26.44, 37.93, 40, 6, 1.33),
        ("remeld_na", 22.89, 31.75, 36.31, 6, 0),
        ("remeld_na_old_curve", 22.89, 31.75, 36.31, 6, 0),
        ("eurotransplant_2025", 22.89, 31.75, 36, 1.06, 0),
    ],
)
def test_each_score(policy, moderate, severe, worst, best, woman):
    values = {"moderate": MODERATE, "severe": SEVERE, "worst": WORST, "best": BEST}
    people = [candidate(name, BERLIN, lab(0, **labs)) for name, labs in values.items()]
    people.append(candidate("woman", BERLIN, lab(0, **MODERATE), patient_sex="Female"))
    scores = by_name(match_list(*people, donor("d"), policy=reform(base=policy)), "lab_meld")
    wanted = {"moderate": moderate, "severe": severe, "worst": worst, "best": best, "woman": moderate + woman}
    assert scores == pytest.approx(wanted, abs=0.006)


BONUS_IDS = {15: 142, 20: 90, 30: 132}  # the first is German PSC, a bonus when it has no value


# Values from the authors' program.
@pytest.mark.parametrize(
    ("base", "equivalents", "bonuses"),
    [
        (
            "eurotransplant_2016",
            {8: 18.18, 10: 19.51, 15: 21.98, 26: 25.50, 50: 30.24, 95: 38.58, 100: 40},
            {(6, 20): 24.10, (17.4, 20): 25.75, (24.6, 30): 30.73, (25.4, 30): 31.21, (38, 20): 40},
        ),
        (
            "remeld_na",
            {10: 16.34, 25: 20.88, 50: 24.85, 95: 31.45, 100: 36},
            {(17.4, 20): 22.20, (25.4, 30): 29.23, (31.4, 15): 36},
        ),
    ],
)
def test_curves_and_bonuses(base, equivalents, bonuses):
    people = [candidate(str(value), BERLIN, grant(-1, 87, value)) for value in equivalents]
    people += [
        candidate(str((meld, bonus)), BERLIN, lab(0, variable_value=meld), grant(0, BONUS_IDS[bonus]))
        for meld, bonus in bonuses
    ]
    policy = reform("replace let lab_meld = candidate.recorded_meld otherwise 6", base)
    scores = by_name(match_list(*people, donor("d"), policy=policy), "exception_meld")
    assert scores == {str(case): score for case, score in (equivalents | bonuses).items()}


def test_a_point_for_short_adults():
    table = match_list(
        candidate("short", r_height=155),
        candidate("just tall enough", r_height=156),
        candidate("child", age=10, r_height=140),
        candidate("at the top", meld=40, r_height=150),
        donor("d"),
        policy=reform(base="short_stature_points"),
    )
    assert by_name(table, "score") == {"at the top": 40, "short": 16, "just tall enough": 15, "child": 15}


def test_the_continuous_score_adds_points_for_size_and_travel():
    table = match_list(
        candidate("fits", weight=75),
        candidate("too small", weight=30),
        candidate("far", GHENT, meld=30),
        donor("d"),
        policy=reform(base="continuous_score"),
    )
    next_door = 3 * 0.185
    flight = 3 * (1.658 + 0.00175 * 1.26 * 684)  # Ghent is 684 km from Berlin
    wanted = {"far": 35 - flight, "fits": 20 - next_door, "too small": 15 - next_door}
    assert by_name(table, "score") == pytest.approx(wanted, abs=0.02)


@pytest.fixture(scope="module")
def course():
    """Return a column's values for one candidate on days 10, 20 and 30."""
    lists = match_lists(
        candidate("no labs", BERLIN, lab(20, 18), meld=None),
        candidate("half", meld=20.5),
        candidate("marked down", BERLIN, update(15, "DM"), update(25, "DM", on=False), meld=30),
        candidate("bonus, marked down", BERLIN, grant(0, 90), update(15, "DM"), lab(25, 38), meld=17.4),
        candidate("transplanted", BERLIN, lab(15, 28, "FU"), urgency(15, "FU"), update(25, "FU")),
        candidate("imputed", BERLIN, lab(15, 22, "SLAB"), update(25, "SURG", "NT")),
        candidate("exception abroad", GHENT, grant(-5, 57, 50)),
        candidate("child abroad", GHENT, grant(-5, 803, kind="PED"), age=5),
        candidate("up and down", BERLIN, lab(12, 25), lab(22, 15)),
        candidate("inactive a while", BERLIN, urgency(-50, "NT"), urgency(-9.5, "T")),
        candidate("urgent", BERLIN, urgency(7.5, "HU"), urgency(21, "T"), urgency(22, "HU")),
        candidate("combined", ZAGREB, urgency(0, "HU"), aco(14.5), aco(25, on=False)),
        *donors_on(10, 20, 30),
    )
    return lambda name, column="score": [by_name(table, column).get(name) for table in lists]


def test_before_any_labs_the_score_is_the_lowest_and_an_update_comes_before_a_donor(course):
    assert course("no labs") == [6, 18, 18]


def test_a_half_rounds_up(course):
    assert course("half") == [21, 21, 21]


def test_marking_down_changes_the_match_meld_alone(course):
    assert course("marked down") == [30, 6, 30]
    assert course("marked down", "lab_meld") == [30, 30, 30]


def test_a_bonus_follows_the_calculated_score(course):
    assert course("bonus, marked down", "exception_meld") == [25.75, 25.75, 40]


def test_a_real_transplant_after_the_start_only_brings_lab_values(course):
    assert course("transplanted") == [15, 28, 28]


def test_imputed_rows_count_like_any_other(course):
    assert course("imputed") == [15, 22, None]


def test_abroad_ped_counts_and_other_exceptions_do_not(course):
    assert course("exception abroad") == [15, 15, 15]
    assert course("child abroad") == [28, 28, 28]


@pytest.mark.parametrize(
    ("name", "days"),
    [
        ("up and down", [110, 8, 130]),
        ("inactive a while", [70, 80, 90]),
        ("exception abroad", [110, 120, 130]),
        ("urgent", [2, 12, 8]),
        ("combined", [10, 5, 30]),
    ],
)
def test_waiting_days(course, name, days):
    assert course(name, "waiting_days") == days
