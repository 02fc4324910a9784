"""The period of a study, who takes part in it, and its status files."""

import pytest

from elasdsl.errors import ElasError
from elasdsl.registry.problems import DataError
from elasdsl.registry.read.reader import registry_from_frames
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
    for table in (run.transplants, run.candidates, run.offers, run.obligations):
        assert table().empty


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
