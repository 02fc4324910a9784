import pytest

from elasdsl.simulation.settings import Settings
from elasdsl.synth import synthesize
from tests.measures.runs import run_of
from tests.simulation import builder as b


@pytest.fixture(scope="session")
def tables():
    return b.Runs(b.reform(), Settings(unplaced="discard"), synthesize(scale=0.05)).run(1)


@pytest.fixture(scope="session")
def one_run(tables):
    return run_of(tables)
