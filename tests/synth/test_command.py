import json

import pytest

from elasdsl.registry.read.reader import read_registry
from elasdsl.synth import synthesize
from tests.registry.sample import unfinished

SMALL = ("--years", 1, "--scale", 0.05)


@pytest.fixture
def out(tmp_path):
    return tmp_path / "cohort"


@pytest.fixture
def synth(run, out):
    return lambda *arguments: run("synth", "--out", out, *SMALL, *arguments)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_it_writes_the_cohort_that_was_asked_for(synth, out):
    status, results, _ = synth("--seed", 7, "--supply", "de=2", "--supply", "Belgium = 0.5")
    expected, written = synthesize(7, 1, 0.05, {"Germany": 2, "Belgium": 0.5}), read_registry(out)
    assert status == 0
    assert f"{len(expected.donors)} donors" in results
    assert written.warnings == ()
    assert written.donors["d_date"].equals(expected.donors["d_date"])
    assert written.recipients["r_dob"].equals(expected.recipients["r_dob"])
    assert json.loads((out / "synthetic.json").read_text("utf-8"))["supply"] == {"Germany": 2, "Belgium": 0.5}


def test_it_replaces_an_earlier_cohort_only_when_asked(synth, out):
    synth()
    first = contents(out)
    assert synth("--seed", 2)[0] == 2
    assert contents(out) == first
    assert synth("--seed", 2, "--overwrite")[0] == 0
    assert contents(out) != first
    synth("--overwrite")
    assert contents(out) == first


@pytest.mark.parametrize(
    "change", [lambda out: (out / "synthetic.json").unlink(), lambda out: (out / "notes.txt").touch()]
)
def test_it_never_replaces_what_may_be_somebodys_own(synth, out, change):
    synth()
    change(out)
    before = contents(out)
    status, _, messages = synth("--overwrite")
    assert (status, contents(out)) == (2, before)
    assert "did not write" in messages


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--supply", "Germany"], "COUNTRY=FACTOR"),
        (["--supply", "Germany=1,5"], "COUNTRY=FACTOR"),
        (["--supply", "Germany=1", "--supply", "DE=2"], "Germany twice"),
        (["--supply", "Germny=1"], "Did you mean `Germany`"),
        (["--scale", "1e9"], "0.01 to 15"),
    ],
)
def test_a_bad_option_is_explained_and_leaves_nothing(synth, out, arguments, words):
    status, results, messages = synth(*arguments)
    assert (status, results) == (2, "")
    assert words in messages
    assert not list(out.parent.iterdir())


def test_as_recorded_stops_histories_at_a_runs_transplants(synth, out):
    status, _, messages = synth("--as-recorded")
    registry = read_registry(out)
    statuses = registry.status_files[0].read()
    transplanted = statuses.updates.query("urgency == 'FU'")["registration"]
    assert (status, statuses.warnings) == (0, ())
    assert "elasdsl impute" in messages
    assert len(transplanted) == pytest.approx(len(registry.donors), rel=0.1)
    assert unfinished(registry, statuses)[transplanted].all()
    relisted_within_days = registry.recipients["time_since_prev_txp"][transplanted] <= 14
    assert relisted_within_days.any()
