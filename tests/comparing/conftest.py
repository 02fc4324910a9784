import pandas as pd
import pytest

from elasdsl.registry.synth import synthesize
from elasdsl.registry.write import write_registry
from elasdsl.study.inputs.setup import set_up
from elasdsl.study.running.plan import TABLES
from elasdsl.study.settings import Settings
from elasdsl.study.simulation.runs import Simulation
from tests.simulation import builder as b


@pytest.fixture(scope="session")
def registry():
    return synthesize(scale=0.05)


@pytest.fixture(scope="session")
def cohort(registry, tmp_path_factory):
    folder = tmp_path_factory.mktemp("cohort")
    write_registry(registry, folder)
    return folder


@pytest.fixture(scope="session")
def one_run(registry):
    """A run's tables by name, and its period."""
    setup = set_up(b.reform(), Settings(unplaced="discard"), registry)
    tables = Simulation(setup).run(1)
    return {name: getattr(tables, name)() for name in TABLES}, setup.window


@pytest.fixture
def tiny(tmp_path):
    """Flags for a cohort without chance. The livers go to ann, bob and, with no German left, fay.

    In reality they went to bob and dan, while ann died and fay recovered.
    """
    folder = b.write_folder(
        tmp_path / "tiny",
        b.candidate("ann", meld=30, leaves=(20, "D"), patient_sex="Female"),
        b.candidate("bob", b.BERLIN, b.urgency(10, "FU"), meld=20),
        b.candidate("cas", meld=12, leaves=(50, "D")),
        b.candidate(
            "dan",
            b.BERLIN,
            b.urgency(30, "FU"),
            b.urgency(200, "R", removal_reason="Unfit"),
            meld=8,
            leaves=None,
        ),
        b.candidate("eve", status="NT", patient_sex="Female"),
        b.candidate(
            "fay",
            b.GHENT,
            b.urgency(600, "R", removal_reason="Recovered"),
            meld=25,
            leaves=None,
            patient_sex="Female",
        ),
        *b.donors_on(10, 30, 400),
    )
    period = ("--start", b.START.date(), "--end", b.date(b.END).date())
    return ("--data", folder, *period, "--acceptance", "always", "--splits", "no", "--relisting", "none")


def read(path, *index):
    return pd.read_csv(path, index_col=list(index or ["measure"]), encoding="utf-8")
