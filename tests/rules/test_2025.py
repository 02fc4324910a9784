"""The rules of 2025 are a baseline: the gallery can be laid on them, and every child has a PED-MELD."""

from pathlib import Path

import pytest

from elasdsl.analysis.diff import diff_policies
from elasdsl.language.loading.load import BASELINE, bundled_policies, load_policy
from tests.language.policies import check_reform, codes, load_reform
from tests.simulation import builder as b
from tests.simulation.test_scores import by_name

TODAY = "eurotransplant_2025"
PART_OF_IT = {TODAY, "remeld_na", "remeld_na_old_curve"}
# These hold a number against the score, or promise a number of points for a mortality.
FOR_THE_OLD_SCALE = {
    *("share_15", "share_35", "acuity_circles", "strict_recertification", "delta_meld"),
    *("hcc_delay", "low_sodium_exception", "median_meld_exceptions"),
    *("belgium_capped_25", "belgium_capped_30", "belgium_slower_capped_25"),
    *("belgium_slower_lowered", "belgium_slowest_lowered"),
}
# These are formulas that would read ReMELD-Na's limits on lab values, or would leave its scale.
OTHER_SCORES = {"meld_3", "gema_na", "peld", "sodium_from_2018", "ukeld_minimum"}
GALLERY = sorted(set(bundled_policies()) - {BASELINE})


@pytest.mark.slow
@pytest.mark.parametrize("name", GALLERY)
def test_a_reform_works_on_it_or_gets_the_warning_that_says_why_not(name):
    checked = check_reform(f'include "{name}"', TODAY)
    assert checked.policy
    if name in PART_OF_IT:
        assert codes(checked) == ["already-included"]
    elif name in FOR_THE_OLD_SCALE | OTHER_SCORES:
        assert "other-base" in codes(checked)
    else:
        assert codes(checked) == []


@pytest.mark.slow
@pytest.mark.parametrize("name", GALLERY)
def test_a_reform_brings_all_of_its_edits_along(name):
    policy = load_policy(name)
    base = policy.definitions.header.extends.text
    assert base in (BASELINE, TODAY)
    assert load_reform(f'include "{name}"', base).digest == policy.digest


def test_the_paper_keeps_its_own_floor_for_the_inr():
    patient = b.candidate("low", b.BERLIN, b.lab(0, crea=1, bili=1, inr=0.8), meld=None)
    scores = [
        by_name(b.match_list(patient, b.donor("d"), policy=load_policy(name)), "lab_meld")["low"]
        for name in ("remeld_na", TODAY)
    ]
    assert scores == pytest.approx([6, 7.853])


def test_a_child_without_a_recorded_grant_keeps_rising_past_12():
    people = [b.candidate(f"{age}", b.BERLIN, listed=-200, age=age) for age in (12.4, 17, 18.2, 30)]
    points = by_name(b.match_list(*people, b.donor("d"), policy=load_policy(TODAY)), "national_meld")
    assert points["12.4"] == 25  # It starts at 35%, and rises twice by the 10% of children over 12.
    assert points["17"] == 23
    assert points["18.2"] == points["30"]


def test_the_diff_of_a_combination_is_that_of_its_pasted_edits():
    names = ("short_stature_points", "belgium_capped_28")
    texts = [Path(bundled_policies()[name]).read_text(encoding="utf-8") for name in names]
    pasted = load_reform("".join(text.partition(" extends ")[2].partition("\n")[2] for text in texts), TODAY)
    combined = load_reform("".join(f'include "{name}"' for name in names), TODAY)
    assert diff_policies(pasted, combined).same
    assert not diff_policies(load_policy(TODAY), combined).same


def test_what_it_overturns_itself_is_not_held_against_a_reform_of_it():
    assert check_reform("", TODAY).diagnostics == ()
    assert codes(check_reform("insert tier top after combined when lab_points >= 34", TODAY)) == []
