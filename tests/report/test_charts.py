import numpy as np
import pytest

from elasdsl.report.charts.scales import ChartScale


@pytest.mark.parametrize(
    ("values", "labels"),
    [
        ([-3, 12], ["−5", "0", "5", "10", "15"]),
        ([0.31, np.nan], ["0", "0.1", "0.2", "0.3", "0.4"]),
        ([0], ["−1.0", "−0.5", "0", "0.5", "1.0"]),
    ],
)
def test_a_scale_holds_zero_and_ends_on_round_numbers(values, labels):
    ticks = ChartScale.around(values, 0, 100).ticks()
    assert [tick.label for tick in ticks] == labels
    assert [tick.at for tick in ticks] == [0, 25, 50, 75, 100]
