"""A written date plus months or years follows the calendar."""

import pytest

from elasdsl.language import terms
from elasdsl.language.diagnostics import PolicyError
from elasdsl.language.operations import Op
from elasdsl.language.parameters import for_any_values, varied
from tests.language.policies import load_reform

HELPERS = """
let pilot = 2 * 6 months
let after(start, wait) = start + wait
table start { small when child then 2016-01-31  large otherwise then 2019-02-28 }
table phases { small when child then 1  large otherwise then 2 }
"""


@pytest.mark.parametrize(
    ("written", "for_child", "for_adult"),
    [
        ("2016-01-01 + 1 year", "2017-01-01", None),
        ("2017-01-01 - 1 year", "2016-01-01", None),
        ("2017-01-01 + -1 year", "2016-01-01", None),
        ("2016-01-31 + 1 month", "2016-02-29", None),
        ("2017-03-31 - 1 month", "2017-02-28", None),
        ("2016-02-29 + 1 year", "2017-02-28", None),
        ("2016-02-29 + 4 years", "2020-02-29", None),
        ("2016-01-01 + 1.5 years", "2017-07-01", None),
        ("2016-01-01 + 1 year / 4", "2016-04-01", None),
        ("2016-01-01 + 1 year - 1 day", "2016-12-31", None),
        ("2016-01-01 + (1 year + 10 days)", "2017-01-11", None),
        ("2016-01-01 + max(1 year, 100 days)", "2017-01-01", None),
        ("2016-01-01 + pilot", "2017-01-01", None),
        ("after(2016-01-01, 2 months)", "2016-03-01", None),
        ("start + 1 year", "2017-01-31", "2020-02-28"),
        ("start + phases * 1 month", "2016-02-29", "2019-04-28"),
        ("2016-01-01 + 1 year * child", "2017-01-01", "2016-01-01"),
        ("2016-01-01 + (if child then 1 year else 30 days)", "2017-01-01", "2016-01-31"),
        # These are exactly as long as 16 months and a year, but they are written in days.
        ("2016-01-01 + 487 days", "2017-05-02", None),
        ("2016-01-01 + 365.25 days", "2016-12-31 + 6 hours", None),
        ("2016-01-01 + round(1 year, 1 day)", "2016-12-31", None),
        ("never + 1 year", "never", None),
    ],
)
def test_a_sum_gives_the_day_of_the_calendar(written, for_child, for_adult):
    policy = load_reform(
        f"{HELPERS}let day = {written}\nlet a = {for_child}\nlet b = {for_adult or for_child}"
    )
    for is_child, wanted in ((terms.YES, "a"), (terms.NO, "b")):
        assert (
            terms.substitution({policy.terms["child"]: is_child})(policy.terms["day"]) is policy.terms[wanted]
        )


def test_a_recorded_date_takes_the_average_year():
    day = load_reform("let day = candidate.listing_date + 1 year").terms["day"]
    assert day.arguments[1].value == 365.25 * 86_400_000


def test_a_sum_beyond_the_calendar_is_still_a_date():
    policy = load_reform("let is_later = 2016-01-01 + 9000 years > 2099-12-31")
    assert policy.terms["is_later"] is terms.YES


@pytest.mark.parametrize(
    "values", [{"wait": "12 months"}, {"start": "2015-01-01", "count": "2"}, {"wait": "366 days"}]
)
def test_a_varied_value_follows_the_calendar_too(values):
    text = """let start = 2016-01-01
    let wait = 1 year
    let count = 1
    let right = start + count * wait == 2017-01-01"""
    assert for_any_values(varied(load_reform(text), values)).terms["right"] is terms.YES


def test_a_number_of_days_stays_a_parameter():
    policy = load_reform("let count = 1\nlet day = 2016-01-01 + count * 1 day")
    assert for_any_values(varied(policy, {"count": "2"})).scope.parameters


def table_of(name, values):
    rows = (f"r{n} when candidate.age < {n + 1} years then {value}" for n, value in enumerate(values))
    return f"table {name} {{ {' '.join(rows)} }}\n"


MANY = (
    table_of("start", [f"{2000 + n}-01-31" for n in range(25)])
    + table_of("count", range(25))
    + table_of("times", range(100, 125))
)


@pytest.mark.parametrize("written", ["start + count * 1 month", "2016-01-01 - count * times * 1 month"])
def test_a_sum_with_too_many_combinations_is_refused(written):
    with pytest.raises(PolicyError) as raised:
        load_reform(f"{MANY}let day = {written}")
    assert [diagnostic.code for diagnostic in raised.value.diagnostics] == ["too-large"]


@pytest.mark.parametrize(
    "written",
    [
        "start + count * 1 day",
        "today + count * times * 1 month",
        "start + count * times * candidate.inr * 1 month",
    ],
)
def test_a_sum_that_needs_no_calendar_has_no_such_limit(written):
    assert load_reform(f"{MANY}let day = {written}").terms["day"].op == Op.ADD
