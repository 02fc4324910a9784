import signal
import subprocess
import sys
from pathlib import Path

import pytest

from elasdsl.registry.write import write_registry
from elasdsl.synth import synthesize
from tests.ctrl_c import ON_ITS_OWN

PATIENCE = 300  # seconds: enough to compile the engine on a busy machine
REFORM = """policy "Capped" extends eurotransplant_2016
let cap = 25 points  # the cap
amend exceptions where country == Germany and kind != PED { limit = max(cap, start) }
"""


def save(name, text):
    Path(name).write_text(text, encoding="utf-8")


@pytest.fixture(scope="session")
def cohort(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cohort")
    write_registry(synthesize(years=1, scale=0.1), folder)
    return folder


@pytest.fixture
def preview(cohort):
    """Starts the command on the small cohort, and stops it after the test. The process has its `address`."""
    started = []
    # If the tests run in the background, the command would inherit that Ctrl-C is ignored.
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)

    def start(*arguments):
        command = [sys.executable, "-m", "elasdsl", "preview", "--no-browser", "--jobs", "1"]
        process = subprocess.Popen(
            [*command, "--data", str(cohort), *map(str, arguments)],
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
            **ON_ITS_OWN,
        )
        started.append(process)
        process.address = process.stdout.readline().strip()
        assert process.address, process.stderr.read()
        return process

    yield start
    for process in started:
        process.terminate()
        process.communicate(timeout=PATIENCE)
    signal.signal(signal.SIGINT, handler)
