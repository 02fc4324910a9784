"""The scores at transplant and the rate by height, each against a calculation with pandas."""

import numpy as np
import pandas as pd
import pytest

from elasdsl.measures.summary import curves_of
from elasdsl.report.charts.distributions import score_distributions
from tests.measures.runs import measured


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
            assert heights == pytest.approx(90 * counts / counts.max(), abs=0.06)


def test_a_median_beyond_the_drawn_scores_is_not_given_as_exact(one_run):
    frames, *rest = one_run
    high = frames | {"transplants": frames["transplants"].assign(match_meld=75.0)}
    (chart,) = score_distributions([curves_of([measured((high, *rest))])], ["Today"], "lab_meld")
    assert {rows[0][0].median for rows in chart.sections.values()} == {"≥40"}


def test_a_selection_of_nobody_has_no_chart_of_scores(one_run):
    assert score_distributions([curves_of([measured(one_run, where="urgent")])], ["Today"], "lab_meld") == []
