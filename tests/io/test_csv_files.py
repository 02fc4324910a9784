from io import BytesIO

import numpy as np
import pandas as pd
import pytest

from elasdsl.io.csv_files import write_csv

THOUSANDTHS = np.arange(50_000) / 1000


def written(frame):
    file = BytesIO()
    write_csv(frame, file, header=False)
    return file.getvalue()


@pytest.mark.parametrize("word", ["plain", "with, a comma"])
@pytest.mark.parametrize(
    "numbers",
    [
        THOUSANDTHS,
        np.arange(10_000) / 100,
        np.tile([*range(1000), np.nan, np.inf], 6),
        *(np.append(THOUSANDTHS[:6000], odd) for odd in (np.nan, -0.0, -1.5, 50, 1e300, 1e-9, 0.1 + 0.2)),
    ],
)
def test_a_number_is_written_alike_in_a_long_and_in_a_short_table(numbers, word):
    frame = pd.DataFrame({"word": word, "number": numbers})
    in_parts = [written(frame[start : start + 4000]) for start in range(0, len(frame), 4000)]
    assert written(frame) == b"".join(in_parts)
