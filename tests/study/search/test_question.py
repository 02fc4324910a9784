"""Ranges, goals and budgets, as they are typed."""

from pathlib import Path

import numpy as np
import pytest

from elasdsl.errors import ElasError
from elasdsl.simulation.settings import MAX_RUNS
from elasdsl.study.option_values import parse_vary
from elasdsl.study.request import read_request
from elasdsl.study.search.budget import MAX_TRIALS, budget_of
from elasdsl.study.search.goals import goals_of
from elasdsl.study.search.procedure import plan_of
from elasdsl.study.search.space import Dimension, Space, space_of
from elasdsl.study.watcher import Watcher
from tests.simulation import builder as b


@pytest.fixture(scope="module")
def policy():
    return b.reform(
        "let x = 1\nlet wait = 2 days\nlet cap = 25%\nlet who = female\nlet since = 2017-01-01\n"
        "amend obligations { expire = wait }"
    )


@pytest.mark.parametrize(
    ("given", "first", "last", "count"),
    [
        ("x=0..5", ("0", "0.2", "0.4"), "5", 26),
        ("x=20..40", ("20", "21", "22"), "40", 21),
        ("x=-0.25..0.3", ("-0.25", "-0.24", "-0.22"), "0.3", 29),
        ("x=0..1000", ("0", "50", "100"), "1000", 21),
        ("wait=1..90 days", ("1 day", "5 days", "10 days"), "90 days", 19),
        ("cap = 10% .. 40%", ("10%", "11%", "12%"), "40%", 31),
        ("wait=1 year,2 days,48 hours,1 month", ("2 days", "1 month", "1 year"), "1 year", 3),
        ("since=2018-01-01,2016-06-01", ("2016-06-01", "2018-01-01"), "2018-01-01", 2),
        ("who=male,female", ("male", "female"), "female", 2),
    ],
)
def test_a_parameter_has_round_values_in_order(policy, given, first, last, count):
    (parameter,) = space_of(policy, parse_vary([given])).parameters
    assert (parameter.values[:3], parameter.values[-1], len(parameter.values)) == (first, last, count)
    assert parameter.ordered == (parameter.name != "who")


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ("x=5..5", "is empty"),
        ("x=1..2,7", "cannot be '1..2,7'"),
        ("x=0...5", "cannot be"),
        ("x=1", "only one combination"),
        ("x=1,inherited + 1", "cannot be 'inherited"),
        ("x=1 kg..2 kg", "a plain number, but 1 kg is a weight"),
        ("cap=10..40", "a percentage, but 10 is a plain number"),
        ("wait=1 day..1 year", "two units"),
        ("wait=0 days..9 days", "at least 1 day"),
        ("since=2016-01-01..2017-01-01", "cannot be"),
        ("y=0..5", "let y"),
    ],
)
def test_faulty_values_are_refused_before_any_run(policy, given, message):
    with pytest.raises(ElasError, match=message):
        space_of(policy, parse_vary([given]))


def test_eleven_parameters_are_refused(policy):
    with pytest.raises(ElasError, match="this has 11"):
        space_of(policy, {f"x{number}": ["0..1"] for number in range(11)})


@pytest.mark.parametrize(
    ("text", "loss"),
    [
        ("died <= 90", 20),
        ("died<=baseline", 10),
        ("died ≥ 1.05 * baseline", -5),
        ("died < baseline * (1 + 1 / 4) - 5", -10),
        ("died > -baseline / 2", -160),
    ],
)
def test_a_limit_is_broken_above_a_loss_of_0(text, loss):
    (limit,) = goals_of(["transplants"], [], [text]).limits
    assert limit.loss(110, baseline=100) == pytest.approx(loss)
    assert limit.value(loss, baseline=100) == pytest.approx(110)


def test_a_group_has_one_name():
    goals = goals_of(['died[ sex == "female" ][country=Belgium]'], [], ["died[lab_meld=31+]>=3"])
    assert goals.measures == ("died[country=Belgium][sex=female]", "died[lab_meld=31+]")


@pytest.mark.parametrize(
    ("goals", "message"),
    [
        (([], [], ["died <= 1"]), "no aim"),
        ((["deid"], [], []), "no measure `deid`"),
        ((["died, transplants"], [], []), "not the name"),
        ((["died[female]"], [], []), "not the name"),
        ((["died"], ["died"], []), "both"),
        ((["died"], [], ["died <= baseline + 5%"]), "no unit"),
        *(
            ((["died"], [], [f"died {rest}"]), "`require` cannot be")
            for rest in ("= 3", "<= 1,600", "<= removed", "<= baseline * baseline", "<= 1 / 0", "<= 3 or 4")
        ),
    ],
)
def test_faulty_goals_are_refused(goals, message):
    with pytest.raises(ElasError, match=message):
        goals_of(*goals)


@pytest.mark.parametrize("runs", [2, 20, 500])
def test_a_budget_is_nearly_spent_and_never_exceeded(runs):
    space = Space(tuple(Dimension(name, tuple("0123456789")) for name in "abcd"))
    for given in np.geomspace(20, MAX_RUNS, 60).astype(int):
        budget = budget_of(int(given), runs, space, goals_of(["died"], [], []))
        assert 0.99 * given <= budget.total <= given
        assert budget.total / 2 - 1 <= budget.exploring
        assert budget.trials <= MAX_TRIALS
        assert min(budget.finalists, budget.fresh_runs, budget.blocks) >= 2
        assert budget.runs_of(0).start > MAX_RUNS


@pytest.mark.parametrize(
    ("name", "trials"),
    [("fewest_deaths_search", 1000), ("short_stature_search", 264), ("no_country_loses_search", 1000)],
)
def test_the_bundled_searches_are_in_order(name, trials):
    asked = read_request("search", {}, Path(name)).checked(Watcher())
    search = plan_of(asked)
    assert search.budget.trials == trials
    assert len(search.goals.limits) == len(asked.require) > 0
