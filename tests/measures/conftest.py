import pytest

from elasdsl.registry.synth import synthesize
from elasdsl.settings import Settings
from elasdsl.simulation.inputs import set_up
from elasdsl.simulation.runs import Simulation
from elasdsl.study.plan import TABLES
from tests.simulation import builder as b


@pytest.fixture(scope="session")
def one_run():
    """A run's tables by name, and its period."""
    setup = set_up(b.reform(), Settings(unplaced="discard"), synthesize(scale=0.05))
    tables = Simulation(setup).run(1)
    return {name: getattr(tables, name)() for name in TABLES}, setup.window
