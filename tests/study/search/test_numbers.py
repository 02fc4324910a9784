"""The numbers that a search takes in its ranges and limits."""

import pytest

from elasdsl.errors import ElasError
from elasdsl.study.search.goals import goals_of
from elasdsl.study.search.space import space_of


@pytest.fixture
def policy(reform):
    return reform("let named = 2\nlet weight = 1\namend rescue { nominations = named }")


def values(policy, name, *given):
    return space_of(policy, {name: given}).parameters[0].values


@pytest.mark.parametrize("name", ["named", "rescue.nominations"])
def test_a_count_is_varied_in_whole_steps(policy, name):
    assert values(policy, name, "1..3") == ("1", "2", "3")
    assert "1.5" in values(policy, "weight", "1..3")


@pytest.mark.parametrize(("low", "high"), [("1e-4", "1e-1"), ("-2E3", "1e+20"), ("1e-15", "0.000000000003")])
def test_a_range_takes_any_number_of_the_language(policy, low, high):
    found = list(map(float, values(policy, "weight", f"{low}..{high}")))
    assert (found[0], found[-1]) == (float(low), float(high))
    assert 15 < len(found) <= 42


def test_a_number_that_would_overflow_is_an_error(policy):
    for given in (["0", "1e200"], ["0..1e200"], ["0..1e999"]):
        with pytest.raises(ElasError):
            values(policy, "weight", *given)
    with pytest.raises(ElasError, match="too large"):
        goals_of(["died"], [], ["died <= 1e308 * baseline"])
