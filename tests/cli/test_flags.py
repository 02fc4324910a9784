"""A flag means the same in every command that has it."""

import json
from pathlib import Path

import pytest

from elasdsl.language.loading.load import BASELINE
from elasdsl.paths import DATA

SAMPLE = DATA / "sample"


def study(*policies):
    text = f"policies: [{', '.join(policies)}]\ndata: {SAMPLE.as_posix()}\n"
    Path("study.yaml").write_text(text, encoding="utf-8")
    return "--study", "study.yaml"


def test_h_is_short_for_help(run):
    assert run("check", "-h") == run("check", "--help")


def test_diff_takes_its_two_policies_from_a_study(run):
    status, out, _ = run("diff", *study(BASELINE, "share_35"), "--format", "json")
    found = json.loads(out)
    assert (status, found["version"], found["after"]["title"]) == (1, 1, "Share 35")


@pytest.mark.parametrize(("named", "in_study"), [([], 1), (["share_35"], 2)])
def test_diff_never_guesses_which_two_are_meant(run, named, in_study):
    status, _, said = run("diff", *named, *study(*[BASELINE, "share_35", "share_15"][:in_study]))
    assert (status, "needs two policies" in said) == (2, True)


def test_match_takes_its_policy_from_a_study(run):
    text = run("match", *study("share_35"), "--donor", 701, "--format", "text")
    assert text == run("match", "share_35", "--data", SAMPLE, "--donor", 701, "--format", "table")
    assert text[1].startswith("Share 35")
    assert run("match", *study(BASELINE, "share_35"), "--donor", 701)[0] == 2


def test_check_takes_the_period_and_the_models(run):
    _, out, _ = run("check", "--data", SAMPLE, "--end", "2016-06-01", "--format", "json")
    donors, *_ = json.loads(out)["policies"][0]["data"]["counts"]
    assert 0 < donors["used"] < donors["read"]
    assert run("check", "--data", SAMPLE, "--models", "absent")[0] != 0
    assert "`--end` is for data" in run("check", BASELINE, "--end", "2016-06-01")[2]
