import shutil
from pathlib import Path

import pandas as pd
import pytest

from benchmarks.fit import write_altered_models
from elasdsl.cli.synth import synth
from elasdsl.models.fit.fit import gather
from elasdsl.simulation.settings import Settings


@pytest.fixture(scope="session")
def altered(tmp_path_factory):
    return write_altered_models(tmp_path_factory.mktemp("models") / "altered")


@pytest.fixture(scope="session")
def small_export(tmp_path_factory):
    folder = tmp_path_factory.mktemp("small") / "export"
    synth(folder, years=1, scale=0.1, as_recorded=True)
    return folder


class Export:
    """A copy to change."""

    def __init__(self, source, policy):
        self.folder, self.policy = Path(shutil.copytree(source, "export")), policy
        self.offers, self.transplants = (
            pd.read_csv(self.folder / f"{name}.csv", dtype=str) for name in ("offers", "transplants")
        )

    def save(self):
        for name in ("offers", "transplants"):
            getattr(self, name).to_csv(self.folder / f"{name}.csv", index=False)

    def gather(self, terms=None):
        return gather(self.policy, Settings(data=self.folder), terms)


@pytest.fixture
def export(small_export, baseline):
    return Export(small_export, baseline)
