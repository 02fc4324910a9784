"""The scores at transplant and the rate by height, each against a calculation with pandas."""

import numpy as np
import pandas as pd
import pytest

from elasdsl.measures.summary import curves_of
from elasdsl.report.charts.distributions import score_distributions
from elasdsl.report.charts.lines import height_charts
from tests.measures.runs import measured
from tests.measures.test_all_deaths import mantel_haenszel


def test_the_scores_at_transplant_agree_with_pandas(one_run):
    rows = one_run[0]["transplants"].query("urgent == 0")
    (chart,) = score_distributions([curves_of([measured(one_run)])], ["Today"], "lab_meld")
    selections = (rows, rows[rows["decided_by"] == "rank"])
    for ((with_exception, without),), selected in zip(chart.sections.values(), selections, strict=True):
        held = selected["exception"] != "none"
        for drawn, scores in (
            (with_exception, selected.loc[held, "match_meld"]),
            (without, selected.loc[~held, "lab_meld"]),
        ):
            points = np.floor(scores + 0.5).astype(int).sort_values()
            assert (drawn.transplants, drawn.median) == (
                str(len(points)),
                str(points.iloc[(len(points) - 1) // 2]),
            )
            heights, counts = np.array(drawn.bars)[:, 1], points.value_counts().sort_index()
            assert heights / heights.max() == pytest.approx(counts / counts.max(), abs=0.001)


def test_a_median_beyond_the_drawn_scores_is_not_given_as_exact(one_run):
    frames, *rest = one_run
    high = frames | {"transplants": frames["transplants"].assign(match_meld=75.0)}
    (chart,) = score_distributions([curves_of([measured((high, *rest))])], ["Today"], "lab_meld")
    assert {rows[0][0].median for rows in chart.sections.values()} == {"≥40"}


def test_a_selection_of_nobody_has_no_chart_of_scores(one_run):
    assert score_distributions([curves_of([measured(one_run, where="urgent")])], ["Today"], "lab_meld") == []


def test_the_rate_by_height_agrees_with_a_loop_over_strata(one_run):
    adults = one_run[0]["candidates"].query("listing_age >= 16").dropna(subset="height")
    nearest = (np.floor(adults["height"] / 5 + 0.5) * 5).clip(155, 190)
    # In that calculation, those of one height take the place of the women, and all adults that of the men.
    expected = [
        mantel_haenszel(
            pd.concat([adults[nearest == height].assign(sex="female"), adults.assign(sex="male")]),
            "transplanted",
        )
        for height in (155, 170, 190)
    ]
    found = measured(one_run).curves["rate_by_height"]
    assert found[[0, 3, 7]] == pytest.approx(expected, rel=1e-3)
    assert measured(one_run, by=["status", "age"]).curves["rate_by_height"] == pytest.approx(found)


def test_a_selection_of_children_has_no_chart_of_heights(one_run):
    assert not list(height_charts([curves_of([measured(one_run, where="listing_age < 16")])]))
