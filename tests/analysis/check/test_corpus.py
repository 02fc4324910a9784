"""Each policy in tests/policies/good and bad has its expected output beside it.

After a deliberate change, `UPDATE_EXPECTED=1 pytest tests/analysis` writes those files again.
"""

import os
import re

import pytest
from typer.testing import CliRunner

from elasdsl.cli.main import app
from elasdsl.language.codes import CODES
from tests.language.policies import CORPUS

POLICIES = sorted([*CORPUS.glob("good/*.elas"), *CORPUS.glob("bad/*.elas")])


def assert_current(path, text):
    if os.environ.get("UPDATE_EXPECTED"):
        path.write_text(text, encoding="utf-8", newline="\n")
    assert text == path.read_text(encoding="utf-8")


def portable(output):
    """Return the output without what depends on this machine, or on line numbers in the bundled rules."""
    output = output.replace("\\", "/")
    output = re.sub(r"(?m)^(  eurotransplant_2016/\S+?):\d+:\d+(.*)\n.*\n.*$", r"\1\2", output)
    return re.sub(r"(eurotransplant_2016/\w+\.elas):\d+", r"\1", output)


@pytest.mark.parametrize("policy", POLICIES, ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_output_is_as_expected(policy, monkeypatch):
    monkeypatch.chdir(CORPUS)
    result = CliRunner().invoke(app, ["check", "--strict", policy.relative_to(CORPUS).as_posix()])
    assert result.exit_code == (policy.parent.name == "bad"), result.output
    assert_current(policy.with_suffix(".out"), portable(re.sub(r"\x1b\[[\d;]*m", "", result.stdout)))


def test_the_corpus_shows_every_code():
    outputs = "".join(policy.with_suffix(".out").read_text(encoding="utf-8") for policy in POLICIES)
    assert set(re.findall(r"(?m)^\w+\[([\w-]+)\]", outputs)) == set(CODES)


def test_the_source_uses_no_code_outside_the_table():
    source = "".join(path.read_text(encoding="utf-8") for path in CORPUS.parents[1].glob("elasdsl/**/*.py"))
    assert set(re.findall(r'\b(?:policy_error|errors\.report|Diagnostic)\(\s*"([\w-]+)"', source)) == set(
        CODES
    )
