"""What was released keeps working. Files in tests/released are added to, and never changed."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest
from typer.main import get_command

from elasdsl.cli.main import app

RELEASES = sorted((Path(__file__).parent / "released").iterdir())


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
def test_no_command_or_flag_is_gone(release):
    commands = get_command(app).commands
    for name, *flags in map(str.split, (release / "commands.txt").read_text(encoding="utf-8").splitlines()):
        assert set(flags) <= {flag for parameter in commands[name].params for flag in parameter.opts}


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
def test_a_stored_study_gives_all_that_its_result_had(release, run):
    old, new = release / "result", Path(shutil.copytree(release / "result", "result"))
    flags = ("--offers", "--snapshots", "yearly", "--out", new, "--overwrite")
    assert run("simulate", "--study", release / "study.yaml", *flags)[0] == 0
    for table in old.glob("*.csv"):
        assert set(pd.read_csv(table)) <= set(pd.read_csv(new / table.name))
    measures = [set(pd.read_csv(folder / "summary.csv")["measure"]) for folder in (old, new)]
    manifests = [set(json.loads((folder / "manifest.json").read_bytes())) for folder in (old, new)]
    assert measures[0] <= measures[1]
    assert manifests[0] <= manifests[1]
