"""The column `decided_by`, which says what chose the recipient."""

import pytest

from tests.models.made_up import NO
from tests.simulation.builder import BERLIN, BUDAPEST, candidate, donor, rows_of, simulate


@pytest.mark.parametrize(
    ("center", "behaviour", "expected"),
    [
        (BERLIN, {}, "rank"),
        (BUDAPEST, {}, "center"),
        (BERLIN, {"rescue_after": 0}, "rescue"),
        (BUDAPEST, {"rescue_after": 0}, "rescue"),
        (BERLIN, {"candidate": NO, "rescue_after": 0}, "force"),
    ],
)
def test_the_first_way_that_applies_is_named(models, center, behaviour, expected):
    run = simulate(candidate("only", center), donor("d", center), models=models(**behaviour))
    assert rows_of(run.transplants(), "decided_by") == [expected]
