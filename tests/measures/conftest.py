import pytest

from elasdsl.registry.synth import synthesize
from elasdsl.settings import Settings
from elasdsl.study.plan import TABLES
from tests.simulation import builder as b


@pytest.fixture(scope="session")
def one_run():
    """A run's tables by name, and its period."""
    runs = b.Runs(b.reform(), Settings(unplaced="discard"), synthesize(scale=0.05))
    tables = runs.run(1)
    return {name: getattr(tables, name)() for name in TABLES}, runs.cohorts[0].inputs.window
