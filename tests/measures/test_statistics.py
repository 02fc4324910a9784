import numpy as np
import pytest
from scipy import stats

from elasdsl.measures.comparison import comparison_table
from elasdsl.measures.paired import paired
from elasdsl.measures.run_measures import RunMeasures
from elasdsl.measures.summary import spread, summarize


def runs_of(**columns):
    return [
        RunMeasures(tuple(columns), np.array(row, float), {}) for row in zip(*columns.values(), strict=True)
    ]


@pytest.fixture
def pairs():
    random = np.random.default_rng(1)
    baseline = random.normal(100, 10, (30, 8))
    policy = baseline + random.normal(1, 3, baseline.shape)
    baseline[:4, 0] = policy[2:9, 0] = np.nan
    return baseline, policy


def test_means_and_ranges_agree_with_numpy(pairs):
    found = spread(pairs[0])
    assert found.mean == pytest.approx(np.nanmean(pairs[0], axis=0))
    assert np.array([found.low, found.high]) == pytest.approx(
        np.nanquantile(pairs[0], [0.025, 0.975], axis=0)
    )


def test_paired_tests_agree_with_scipy(pairs):
    for row, before, after in zip(paired(*pairs).itertuples(), pairs[0].T, pairs[1].T, strict=True):
        both = ~np.isnan(before + after)
        before, after = before[both], after[both]
        test, unpaired = stats.ttest_rel(after, before), stats.ttest_ind(after, before)
        assert (row.p_value, row.low, row.high) == pytest.approx((test.pvalue, *test.confidence_interval()))
        assert (row.baseline, row.mean, row.runs) == pytest.approx((before.mean(), after.mean(), both.sum()))
        assert row.narrowing == pytest.approx(test.statistic / unpaired.statistic)


def test_runs_that_share_a_status_file_are_tested_as_one():
    random = np.random.default_rng(2)
    differences = np.tile(random.normal(0, 5, 4), 6) + random.normal(1, 1, 24)
    (row,) = paired(np.zeros((24, 1)), differences[:, None], status_files=4).itertuples()
    test = stats.ttest_1samp(differences.reshape(6, 4).mean(axis=0), 0)
    assert (row.p_value, row.low, row.high) == pytest.approx((test.pvalue, *test.confidence_interval()))


def test_pooled_intervals_cover_the_truth_where_plain_ones_do_not():
    random = np.random.default_rng(3)
    differences = random.normal(0, 1, (8, 2000))[np.arange(50) % 8] + random.normal(0, 1, (50, 2000))
    plain, pooled = (
        paired(0 * differences, differences, status_files=n).eval("low < 0 < high") for n in (1, 8)
    )
    assert plain.mean() < 0.75
    assert pooled.mean() == pytest.approx(0.95, abs=0.015)


def test_files_that_agree_by_luck_give_no_certainty():
    differences = np.array([[3.0], [-1], [-1], [3]])
    assert paired(0 * differences, differences, status_files=2).equals(paired(0 * differences, differences))


def test_equal_runs_give_zero_and_one_run_no_interval():
    same = np.array([[0.1], [0.7], [0.3]])
    assert paired(same, same)[["difference", "low", "high", "p_value"]].to_numpy().tolist() == [[0, 0, 0, 1]]
    alone = paired(same[:1], same[1:2]).iloc[0]
    assert alone["difference"] == pytest.approx(0.6)
    assert alone[["low", "high", "p_value"]].isna().all()


def test_rounding_noise_is_no_difference():
    def verdict(name, before, after):
        (row,) = comparison_table(
            {"a": runs_of(**{name: before}), "b": runs_of(**{name: after})}
        ).itertuples()
        return row.difference, row.p_value, row.clear

    assert verdict("mean_lab_meld", [0.1 + 0.2 + 0.3] * 12, [0.3 + 0.2 + 0.1] * 12) == (0, 1, 0)
    assert verdict("percent_failed_1y", [0] * 12, [1e-14] * 12) == (0, 1, 0)
    assert verdict("mean_days_to_transplant", [103.412] * 12, [103.414] * 12) == (0, 1, 0)
    assert verdict("mean_days_to_transplant", [103.5] * 12, [103.75] * 12) == (0.25, 0, 1)
    assert verdict("mean_lab_meld", [20] * 12, [20.001] * 12)[2] == 1


def test_a_group_that_a_run_lacks_counts_as_nobody():
    full = runs_of(**{"died[center=X]": [4], "mean_lab_meld[center=X]": [20], "median_lab_meld": [np.nan]})
    summary = summarize([*full, *runs_of(died=[3])]).set_index("measure")["mean"]
    assert summary.to_dict() == {"died[center=X]": 2, "died": 1.5, "mean_lab_meld[center=X]": 20}


def test_noise_in_many_measures_is_not_called_clear():
    random = np.random.default_rng(2)

    def noise(shift):
        groups = {f"died[center={number}]": random.normal(50, 5, 20) for number in range(400)}
        return runs_of(died=random.normal(50 + shift, 5, 20), **groups)

    table = comparison_table({"baseline": noise(0), "policy": noise(15)})
    assert (table["p_value"] < 0.05).sum() > 10
    assert table.loc[table["clear"] == 1, "measure"].tolist() == ["died"]
    headline, *others = table["p_value"]
    assert table["p_adjusted"].tolist() == pytest.approx([headline, *stats.false_discovery_control(others)])


def test_nothing_is_clear_after_a_few_runs():
    runs = {"a": runs_of(died=[1, 2, 3] * 3), "b": runs_of(died=[51, 53, 52] * 3)}
    (row,) = comparison_table(runs).itertuples()
    assert row.p_adjusted < 0.001
    assert not row.clear
