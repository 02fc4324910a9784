from itertools import count

import pytest

from tests.simulation.made_up_models import write_models


@pytest.fixture
def models(tmp_path):
    """Writes a folder of made-up models, and returns its path."""
    numbers = count()
    return lambda **given: write_models(tmp_path / f"models{next(numbers)}", **given)
