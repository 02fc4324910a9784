import pandas as pd
import pytest

from elasdsl.registry.read.reader import read_registry
from tests.registry.sample import SAMPLE, sample_text, save


@pytest.fixture(scope="package")
def clean():
    return read_registry(SAMPLE)


@pytest.fixture
def without(tmp_path):
    """Save the sample without one table, and return that table with its numbers and dates typed."""

    def table(stem, *dates):
        save(sample_text(), tmp_path)
        frame = pd.read_csv(tmp_path / f"{stem}.csv", parse_dates=list(dates))
        (tmp_path / f"{stem}.csv").unlink()
        return frame

    return table
