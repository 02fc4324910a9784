"""The method, on made-up surfaces whose best points are known."""

import numpy as np
import pytest

from elasdsl.study.search.budget import Budget
from elasdsl.study.search.explorer import Explorer
from elasdsl.study.search.finalists import BROKEN, MET, UNSURE, Finalist, Margin, best_of
from elasdsl.study.search.goals import goals_of
from elasdsl.study.search.space import Dimension, Space

TWENTY = tuple(map(str, range(21)))
WITH_A_LIMIT = goals_of(["died"], [], ["mean_travel_km <= baseline"])


def explored(parameters, goals, truth, trials, noise=1.0):
    budget = Budget(trials, blocks=6, block_size=1, finalists=5, fresh_runs=20)
    explorer, random = Explorer(Space(tuple(parameters)), goals, budget, seed=1), np.random.default_rng(1)
    shared = random.normal(0, noise, (budget.blocks, len(goals.all)))
    losses = np.array([truth(*trial.point) + shared[trial.block] for trial in explorer.trials])
    explorer.learn(losses + random.normal(0, noise, losses.shape))
    assert len({(trial.point, trial.block) for trial in explorer.trials}) == trials
    return explorer


def test_it_finds_the_best_within_a_limit_and_knows_what_matters():
    def truth(a, b, idle):  # best at a = 12 and b = 7, with a step that no quadratic has
        return np.array([-2 * a + 0.3 * (b - 7) ** 2 + 10 * (b > 14), 3 * (a - 12.5)])

    explorer = explored([Dimension(name, TWENTY) for name in "abc"], WITH_A_LIMIT, truth, 80)
    finalists = explorer.finalists()
    assert len(set(finalists)) == 5
    first = next(point for point in finalists if truth(*point)[1] <= 0)
    assert truth(*first)[0] <= truth(12, 7, 0)[0] + 1.5
    assert explorer.influence() == pytest.approx(np.array([[40, 60], [60, 0], [0, 0]]), abs=5)
    assert [surface.noise for surface in explorer.surfaces] == pytest.approx([1.4, 1.4], abs=0.6)


def test_each_block_starts_with_points_from_all_over_the_range():
    budget = Budget(160, blocks=16, block_size=1, finalists=5, fresh_runs=20)
    space = Space((Dimension("a", TWENTY), Dimension("b", TWENTY)))
    trials = Explorer(space, WITH_A_LIMIT, budget, seed=1).trials
    spans = [np.ptp([it.point for it in trials if it.block == block], axis=0) for block in range(16)]
    assert np.median(spans, axis=0).min() >= 10


def test_the_finalists_of_two_aims_span_the_trade_off_and_the_even_one_comes_first():
    def truth(a, word):
        return np.array([a, 20 - a]) + 6 * (word != 1)

    parameters = [Dimension("a", TWENTY), Dimension("word", ("p", "q", "r"), ordered=False)]
    finalists = explored(parameters, goals_of(["died"], ["transplants"], []), truth, 60, 0.3).finalists()
    assert {word for _, word in finalists} == {1}
    assert finalists[0][0] == pytest.approx(10, abs=1)
    assert np.ptp([a for a, _ in finalists]) >= 18


def test_a_limit_that_never_moves_and_points_without_a_value_do_not_mislead():
    def truth(a):
        return np.array([np.nan if a < 4 else abs(a - 9), 0])

    assert explored([Dimension("a", TWENTY)], WITH_A_LIMIT, truth, 126, 0).finalists()[0] == (9,)


def finalist(losses, *room):
    margins = (Margin(WITH_A_LIMIT.limits[0], *room),) if room else ()
    return Finalist(0, (), {}, margins, np.array(losses, float)[:, None])


def test_a_later_finalist_wins_only_if_it_is_clearly_better():
    first, lucky, better = map(finalist, ([0, 4, -4, 0, 0], [-5, 3, 0, -4, 1], [-5, -2, -9, -6, -5]))
    assert best_of([first, lucky]) is first
    assert best_of([first, lucky, better]) is better


def test_a_limit_is_met_only_with_its_whole_interval():
    broken, unsure, met = (
        finalist([-9, -9], -1, -3, 1),
        finalist([-5, -5], 1, -1, 3),
        finalist([0, 0], 1, 0, 2),
    )
    assert [it.verdict for it in (broken, unsure, met)] == [BROKEN, UNSURE, MET]
    assert best_of([broken, unsure, met]) is met
    assert best_of([broken, unsure]) is unsure
    assert best_of([broken, finalist([0, 0], *[np.nan] * 3)]) is None
