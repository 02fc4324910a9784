import re
import shutil
import subprocess
import sys
from datetime import date
from pathlib import Path

import pandas as pd
import pytest

import elasdsl
from elasdsl.paths import RULES
from tests.study.conftest import contents

DOCS = RULES.parent / "docs"


def test_importing_loads_nothing():
    code = (
        "import sys, elasdsl; print([m for m in sys.modules if m.startswith(('elasdsl.', 'numpy', 'lark'))])"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout.strip() == "[]"
    with pytest.raises(AttributeError):
        _ = elasdsl.run_study


@pytest.mark.real_path
def test_simulating_gives_what_the_command_does(simulate, cohort):
    simulate("share_35", "--runs", 2, "--end", "2016-10-01", "--tables", "parquet", "--out", "command")
    policy, data = elasdsl.load_policy("share_35"), elasdsl.load_data(cohort)
    with pytest.warns(UserWarning, match="patstat2.csv") as warned:
        result = elasdsl.simulate(policy, data=data, runs=2, end=date(2016, 10, 1), out="python")
    assert warned[0].filename == __file__
    assert contents(Path("python")) == contents(Path("command"))
    assert result.table("transplants").equals(pd.read_parquet("command/transplants.parquet"))
    pd.testing.assert_frame_equal(result.summary, pd.read_csv("command/summary.csv"))
    assert result.manifest["hashes"]["policy"] == policy.digest


def test_without_out_nothing_is_saved(cohort):
    result = elasdsl.simulate(data=cohort, snapshots=[date(2016, 6, 1)])
    assert set(result.table("snapshots")["date"]) == {pd.Timestamp("2016-06-01")}
    assert not list(Path().iterdir())
    with pytest.raises(elasdsl.ElasError, match="no table `offers`"):
        result.table("offers")


@pytest.mark.filterwarnings("ignore:patstat2")
@pytest.mark.real_path
def test_comparing_gives_what_the_command_does(run, cohort, reform_file):
    policy = reform_file("let least = 35\ninsert tier very_high after combined when lab_meld >= least")
    flags = ("--vary", "least=20,35", "--by", "sex", "--runs", 3, "--tables", "none", "--data", cohort)
    assert run("compare", policy, *flags, "--out", "command")[0] == 0
    with pytest.warns(UserWarning, match="least = 20.*bare-tier"):
        found = elasdsl.compare(policy, vary={"least": [20, 35]}, by="sex", runs=3, data=cohort, out="python")
    assert contents(Path("python")) == contents(Path("command"))
    _, lowered, same = found.results
    changes = found.differences.set_index("policy")["difference"].dropna()
    assert changes[lowered].any()
    assert not changes[same].any()


@pytest.mark.filterwarnings("ignore:.*absent")
@pytest.mark.parametrize(
    ("function", "load"), [("simulate", str), ("compare", elasdsl.load_policy), ("search", str)]
)
def test_python_gives_the_warnings_that_the_command_gives(run, reform_file, tiny, function, load):
    path = reform_file("let spare = 1\nlet bonus = 1\nreplace let lab_points = inherited + bonus")
    options = {"data": tiny[1], "runs": 2, "acceptance": "always", "relisting": "none"}
    if function != "simulate":
        options["vary"] = {"bonus": [0, 2]}
    if function == "search":
        options |= {"minimize": "died", "budget": 20}
    with pytest.warns(UserWarning, match=r"reform1\.elas:2") as warned:
        getattr(elasdsl, function)(load(path), **options)
    in_python = [code for one in warned for code in re.findall(r"\[([a-z-]+)\]", str(one.message))]
    assert in_python == re.findall(r"warning\[([a-z-]+)\]", run("simulate", path, *tiny)[2]) == ["unused"]
    assert {one.filename for one in warned} == {__file__}


def test_data_are_read_again_once_their_files_change(cohort):
    data = elasdsl.load_data(shutil.copytree(cohort, "data"))
    before = elasdsl.simulate(data=data, tables=False).manifest
    pd.read_csv("data/donors.csv", dtype=str)[:-5].to_csv("data/donors.csv", index=False)
    after = elasdsl.simulate(data=data, tables=False).manifest
    assert after["counts"][0]["read"] == before["counts"][0]["read"] - 5
    assert after["hashes"]["data"] != before["hashes"]["data"]


def test_mistakes_come_with_their_remedy():
    with pytest.raises(elasdsl.ElasError, match="Did you mean `share_35`"):
        elasdsl.simulate("share35")
    with pytest.raises(TypeError, match="Did you mean `runs`"):
        elasdsl.simulate(run=3)
    with pytest.raises(elasdsl.ElasError, match="`runs` cannot be"):
        elasdsl.simulate(runs=0)
    with pytest.raises(TypeError, match="a list of values"):
        elasdsl.compare("share_35", vary={"least": "35"})


def test_the_manual_has_every_public_name():
    page = (DOCS / "reference/python.md").read_text(encoding="utf-8")
    assert all(f"`{name}" in page for name in elasdsl.__all__)


def test_the_manual_names_every_column_and_key(cohort):
    page = "".join((DOCS / f"reference/{name}.md").read_text("utf-8") for name in ("simulating", "results"))
    result = elasdsl.simulate(data=cohort, offers=True, snapshots="monthly")
    tables = [
        result.table(path.removesuffix(".parquet")) for path in result.manifest["files"] if ".parq" in path
    ]
    names = {name for keyed in (*tables, result.summary, result.manifest["settings"]) for name in keyed}
    assert len(tables) == 6
    assert [name for name in sorted({*names, *result.manifest}) if f"`{name}`" not in page] == []
