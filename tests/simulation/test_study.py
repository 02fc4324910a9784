"""The period of a study, its status files, and its study file."""

from datetime import datetime

import pytest

from elasdsl.errors import ElasError
from elasdsl.registry.problems import DataError
from elasdsl.registry.read.reader import registry_from_frames
from elasdsl.simulation.settings import Settings
from elasdsl.study.request import MAX_FILE_BYTES, read_request
from tests.simulation.builder import (
    BERLIN,
    END,
    Runs,
    candidate,
    donor,
    donors_on,
    frames,
    reform,
    rows_of,
    settings,
    simulate,
    update,
    urgency,
)


def test_who_takes_part_and_how_each_ends():
    run = simulate(
        candidate("left at the start", leaves=(0, "D")),
        candidate("transplanted before", BERLIN, urgency(-1, "FU")),
        candidate("listed after the end", listed=END + 1),
        candidate("dies as the liver comes", meld=40, leaves=(10, "D")),
        candidate("listed as the liver comes", meld=30, listed=10),
        candidate("transplanted in reality", BERLIN, urgency(5, "FU"), update(50, "SURG", "D"), leaves=None),
        candidate("removed at the end", leaves=(END, "R")),
        candidate("never active", status=None, meld=40),
        candidate("listed at the end", listed=END),
        *donors_on(-1, 10, END + 1),
    )
    assert rows_of(run.transplants(), "donor_id", "registration_id") == [("d2", "listed as the liver comes")]
    assert set(rows_of(run.candidates(), "registration_id", "outcome", "active", "days_at_risk")) == {
        ("dies as the liver comes", "died", 0, 10),
        ("listed as the liver comes", "transplanted", 0, 0),
        ("transplanted in reality", "died", 0, 50),
        ("removed at the end", "removed", 0, END),
        ("never active", "waiting", 0, END),
        ("listed at the end", "waiting", 1, 0),
    }


def test_the_period_defaults_to_the_span_of_the_donors():
    people = [candidate(name, meld=20) for name in "abc"]
    run = simulate(*people, candidate("gone", leaves=(5, "D")), *donors_on(10, 40), start=None, end=None)
    assert rows_of(run.candidates(), "registration_id", "days_at_risk") == [("a", 0), ("b", 30), ("c", 30)]


def test_a_period_without_donors_is_refused():
    with pytest.raises(ElasError, match="no donor is reported from 2016-01-01 to"):
        simulate(candidate("a"), donor("d", day=-5))


def test_a_period_without_candidates_discards_every_liver():
    run = simulate(candidate("gone", leaves=(-1, "D")), *donors_on(1, 2))
    assert rows_of(run.discards(), "donor_id") == ["d1", "d2"]
    assert [len(table()) for table in (run.transplants, run.candidates, run.offers, run.obligations)] == [
        0
    ] * 4


def test_a_history_must_end():
    with pytest.raises(
        DataError, match=r"line 3, column id_registration: .* does not end in a death or removal"
    ):
        simulate(candidate("a"), candidate("b", leaves=None), donor("d"))


def test_runs_cycle_through_the_status_files():
    first, second = (frames(candidate("a", meld=a), candidate("b", meld=20), donor("d")) for a in (30, 10))
    registry = registry_from_frames(**first | {"statuses": [first["statuses"], second["statuses"]]})
    study = Runs(reform(), settings(), registry)
    assert [rows_of(study.run(run).transplants(), "run", "registration_id") for run in (1, 2, 3, 6)] == [
        [(1, "a")],
        [(2, "b")],
        [(3, "a")],
        [(6, "b")],
    ]


def study_file(folder, text):
    (folder / "study.yaml").write_text(text, encoding="utf-8")
    return folder / "study.yaml"


def load_settings(study, flags=None):
    return read_request("simulate", flags or {}, study).settings


def test_a_study_file_sets_everything_and_a_flag_wins(tmp_path):
    text = """
        data: registry
        models: ..\\published
        start: 2016-01-01
        end: 2020-01-01 12:00
        runs: 5
        seed: 7
        acceptance: always
        rescue: no
        splits: False
        relisting: none
        exceptions: Recorded
        unplaced: discard
    """
    assert load_settings(study_file(tmp_path, text), {"runs": "50", "seed": None}) == Settings(
        data=tmp_path / "registry",
        models=tmp_path / ".." / "published",
        start=datetime(2016, 1, 1),
        end=datetime(2020, 1, 1, 12),
        runs=50,
        seed=7,
        acceptance="always",
        rescue=False,
        splits=False,
        relisting="none",
        exceptions="recorded",
        unplaced="discard",
    )


def test_an_empty_study_file_leaves_the_defaults(tmp_path):
    assert load_settings(study_file(tmp_path, "# nothing yet\nruns:\n")) == Settings()


@pytest.mark.parametrize(
    ("text", "message", "hint"),
    [
        ("seed: 1\nrnus: 3", "line 2: `rnus` is not a setting", "`runs`"),
        ("jobs: 2", "line 1: `jobs` is not a setting", "--jobs"),
        ("runs: 1\nvary: cap", "line 2: `vary` cannot be", "cap=25%"),
        ("runs: 0", "line 1: `runs` cannot be '0'", "whole number"),
        ("runs: 2.5", "`runs` cannot be '2.5'", "whole number"),
        ("runs: [1, 2]", "`runs` cannot be", "whole number"),
        ("seed: -1", "`seed` cannot be", "whole number"),
        ("start: 01/02/2016", "`start` cannot be", "2016-01-31"),
        ("end: 2016-02-30", "`end` cannot be", "2016-01-31"),
        ("rescue: maybe", "`rescue` cannot be", "true or false"),
        ("unplaced: keep", "`unplaced` cannot be", "force or discard"),
        ("runs: 1\nruns: 2", "line 2: `runs` is already set on line 1", "Keep one"),
        ("data: {a: b}", "line 1: this is not a plain value", "setting: value"),
        ("- runs", "these are not settings", "setting: value"),
        ("runs: 1\nseed 2", "line 2", "setting: value"),
        pytest.param("#" * (MAX_FILE_BYTES + 1), "is larger than", "setting: value", id="too large"),
    ],
)
def test_a_faulty_study_file(tmp_path, text, message, hint):
    with pytest.raises(ElasError, match=message) as caught:
        load_settings(study_file(tmp_path, text))
    assert "study.yaml" in str(caught.value)
    assert hint in caught.value.hint


def test_a_study_file_that_is_not_there(tmp_path):
    with pytest.raises(ElasError, match=r"cannot read .*nowhere\.yaml"):
        load_settings(tmp_path / "nowhere.yaml")
