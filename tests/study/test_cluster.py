"""A study gives the same result on a Dask cluster as on one computer."""

import json
import os
import pickle
import socket
import subprocess
from pathlib import Path

import pytest

from elasdsl.models.load import load_models
from elasdsl.registry.read.reader import read_registry
from elasdsl.study.request import Request
from elasdsl.study.tasks import Series, Study, Task
from elasdsl.study.worker import Worker
from tests.models.made_up import odds, write_models
from tests.study.conftest import PATIENCE, contents, finished_runs, wait_until

pytest.importorskip("distributed")

OUT, PLAIN = Path("out"), Path("plain")
LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
# This runs first in each process. It allows only loopback sockets, and hides the study's files from workers.
FENCE = """
import os, sys

def fence(event, arguments):
    if event in ("socket.connect", "socket.bind", "socket.sendto") and isinstance(arguments[1], tuple):
        refused = arguments[1][0] not in ("127.0.0.1", "::1")
    else:
        refused = event == "open" and str(arguments[0]).startswith(hidden)
    if refused:
        with open(os.environ["REFUSED"], "a", encoding="utf-8") as log:
            print(event, arguments, file=log)
        raise PermissionError(event)

hidden = tuple(filter(None, os.environ.get("HIDDEN", "").split(os.pathsep)))
sys.addaudithook(fence)
"""


@pytest.mark.slow
def test_a_cluster_that_loses_a_worker_gives_the_same_bytes(simulate, run, start, cohort, tmp_path):
    models = write_models(tmp_path / "models", candidate=odds(0.3))
    flags = ("share_35", "--models", models, "--runs", 24)
    assert simulate(*flags, "--jobs", 1, "--out", PLAIN)[0] == 0

    (tmp_path / "sitecustomize.py").write_text(FENCE, encoding="utf-8")
    refused, found = tmp_path / "refused.txt", tmp_path / "scheduler.json"
    search = os.pathsep.join([str(tmp_path), *filter(None, [os.environ.get("PYTHONPATH")])])
    env = {"PYTHONPATH": search, "REFUSED": str(refused), "DASK_TEMPORARY_DIRECTORY": str(tmp_path)}
    apart = env | {"HIDDEN": os.pathsep.join(map(str, (cohort, models)))}
    scheduler = start("dask", "scheduler", *LOOPBACK, "--port", 0, "--scheduler-file", found, env=apart)
    wait_until(lambda: found.exists() and found.read_bytes().rstrip().endswith(b"}"), scheduler)
    address = json.loads(found.read_bytes())["address"]

    def worker():
        return start("dask", "worker", address, *LOOPBACK, "--no-nanny", "--nthreads", 2, env=apart)

    # The only worker dies, so whatever it alone held must come from the scheduler again.
    doomed = worker()
    command = ("elasdsl", "simulate", "--data", cohort, *flags, "--out", OUT, "--scheduler", address)
    study = start(*command, env=env, stderr=subprocess.PIPE, text=True)
    wait_until(lambda: len(finished_runs(OUT)) >= 3, study, doomed)
    doomed.kill()
    assert len(finished_runs(OUT)) < 24
    worker()
    worker()
    messages = study.communicate(timeout=PATIENCE)[1]
    assert study.returncode == 0, messages
    assert contents(OUT) == contents(PLAIN)

    goal = ("--vary", "shared_from=15..35", "--minimize", "died")
    flags = ("share_35", *goal, "--budget", 20, "--data", cohort)
    search = start("elasdsl", "search", *flags, "--out", "searched", "--scheduler", address, env=env)
    assert run("search", *flags, "--jobs", 1, "--out", "plainly")[0] == search.wait(PATIENCE) == 0
    assert contents(Path("searched")) == contents(Path("plainly"))
    assert not refused.exists(), refused.read_text(encoding="utf-8")


def test_an_address_without_a_scheduler_is_refused(simulate, monkeypatch):
    monkeypatch.setattr("elasdsl.study.cluster._CONNECT_SECONDS", 0.2)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        status, _, messages = simulate("--scheduler", f"tcp://127.0.0.1:{silent.getsockname()[1]}")
    assert status == 2
    assert "No Dask scheduler answers" in messages
    assert not list(Path().iterdir())


def test_no_path_travels_as_one_of_this_system(cohort, baseline):
    from elasdsl.study.cluster import _shipment

    worker = Worker(Study(Request(data=cohort), [baseline]), read_registry(cohort), load_models(None))
    sent = _shipment(worker).worker
    assert b"pathlib" not in sent
    assert pickle.loads(sent).study.request.data == cohort


def test_a_worker_with_other_versions_says_so():
    from elasdsl.study.cluster import _perform, _Shipment

    _, error = _perform(
        _Shipment("old", "elasdsl 0.1.0 with pandas 1.5", b""),
        b"",
        pickle.dumps(Task(Series(0, range(1, 2)), 1)),
    )
    assert "this computer has elasdsl 0.1.0 with pandas 1.5" in str(pickle.loads(error))
