import os
import signal
import subprocess
import sys
import time

import pandas as pd
import pytest

from elasdsl.registry.write import write_registry
from elasdsl.synth import synthesize
from tests.ctrl_c import ON_ITS_OWN
from tests.simulation import builder as b

PATIENCE = 300  # seconds: enough to compile the engine


@pytest.fixture(scope="session")
def cohort(tmp_path_factory):
    """A small registry with three status files. In the second people are sicker, and a row comes too late."""
    folder = tmp_path_factory.mktemp("cohort")
    write_registry(synthesize(years=1, scale=0.05), folder)
    first = pd.read_csv(folder / "patstat1.csv", dtype=str, keep_default_na=False)
    first.to_csv(folder / "patstat3.csv", index=False)
    second = first.assign(inr=first["inr"].where(first["inr"] == "", "3"))
    second.loc[second["type_status"] == "LAB", "variable_value"] = ""  # it would contradict that INR
    pd.concat([second, second[:1].assign(tstart="23456")]).to_csv(folder / "patstat2.csv", index=False)
    return folder


@pytest.fixture
def simulate(run, cohort):
    return lambda *arguments: run("simulate", "--data", cohort, *arguments)


@pytest.fixture
def start():
    """Starts `python -m …` in a process group of its own, and ends it after the test."""
    started = []
    # A shell's background job ignores Ctrl-C, and the processes that we start would inherit that.
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)

    def process(*arguments, env=None, **options):
        command = [sys.executable, "-m", *map(str, arguments)]
        streams = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL} | options
        started.append(subprocess.Popen(command, env=os.environ | (env or {}), **ON_ITS_OWN, **streams))
        return started[-1]

    yield process
    for one in started:
        one.kill()
        one.communicate()
    signal.signal(signal.SIGINT, handler)


def wait_until(condition, *processes):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline
        for process in processes:
            assert process.poll() is None, process.stderr and process.stderr.read()
        time.sleep(0.01)


def contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def finished_runs(out):
    return list(out.parent.glob(f"{out.name}.unfinished/*/*.zip"))


@pytest.fixture(scope="session")
def four_years(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cohort")
    write_registry(synthesize(scale=0.05), folder)
    return folder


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
