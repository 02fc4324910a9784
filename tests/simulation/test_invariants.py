"""What holds of every simulation, whatever the cohort, the policy and the settings."""

from collections import Counter

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.models.made_up import fails_after, odds, write_models
from tests.simulation.builder import reform, rows_of, simulation
from tests.simulation.generated import complete_rows
from tests.simulation.interpreter.values import DAY, moment

RECEIVERS = {"O": {"O", "A", "B", "AB"}, "A": {"A", "AB"}, "B": {"B", "AB"}, "AB": {"AB"}}
SETTINGS = st.fixed_dictionaries(
    {
        "seed": st.integers(0, 2**63 - 1),
        "acceptance": st.sampled_from(["fitted", "fitted", "always"]),
        "rescue": st.sampled_from([True, False, "staged"]),
        "splits": st.sampled_from([True, True, False]),
        "relisting": st.sampled_from(["simulated", "simulated", "recorded", "none"]),
        "exceptions": st.sampled_from(["policy", "recorded"]),
        "unplaced": st.sampled_from(["force", "discard"]),
    }
)
# Splits, rescue and re-listings are all common under these.
EVENTFUL = {
    "center": odds(0.7),
    "candidate": odds(0.3),
    "split": odds(0.6),
    "hazards": {1: 0.2, 4: 1},
    "failure": fails_after(40),
    "spread": 2,
    "relisting": [(10_000, 0.2, 0.5), (10_000, 0.6, 1)],
}


def test_invariants_of_an_eventful_run(tmp_path):
    changes = {"acceptance": "fitted", "rescue": True, "splits": True, "relisting": "simulated"}
    assert_invariants((1, 60, 40), "eurotransplant_2016", write_models(tmp_path, **EVENTFUL), changes)


@pytest.mark.slow
@settings(max_examples=12, derandomize=True, deadline=None, database=None)
@given(
    cohort=st.tuples(st.integers(0, 10**6), st.sampled_from([60, 8, 1]), st.sampled_from([40, 3])),
    policy=st.sampled_from(["eurotransplant_2016", "share_35", "continuous_score"]),
    eventful=st.sampled_from([True, True, False]),
    changes=SETTINGS,
)
def test_invariants(tmp_path_factory, cohort, policy, eventful, changes):
    folder = write_models(tmp_path_factory.mktemp("models"), **EVENTFUL) if eventful else None
    assert_invariants(cohort, policy, folder, changes)


def assert_invariants(cohort, policy, models, changes):
    rows = complete_rows(*cohort)
    study = simulation(*rows, policy=reform(base=policy), models=models, **changes)
    for number in (1, 2):
        run = study.run(number)
        transplants, candidates = run.transplants(), run.candidates()
        each_graft_is_used_once(rows, transplants, run.discards())
        each_candidate_ends_once(rows, transplants, candidates, changes["relisting"])
        each_recipient_could_be_transplanted(rows, transplants, candidates)
        nobody_both_owes_and_is_owed(run.obligations())


def each_graft_is_used_once(rows, transplants, discards):
    grafts = Counter(
        rows_of(transplants, "donor_id", "remainder") + rows_of(discards, "donor_id", "remainder")
    )
    whole = [(row.cells["id_donor"], 0) for row in rows if row.table == "donors"]
    remainders = [(donor, 1) for donor, split in rows_of(transplants, "donor_id", "split") if split]
    assert grafts == Counter(whole + remainders)


def each_candidate_ends_once(rows, transplants, candidates, relisting):
    outcomes = dict(rows_of(candidates, "registration_id", "outcome"))
    assert len(outcomes) == len(candidates)
    assert sorted(transplants["registration_id"]) == sorted(
        n for n in outcomes if outcomes[n] == "transplanted"
    )
    for row in (row for row in rows if row.table == "recipients"):
        since = row.cells.get("time_since_prev_txp")
        left_out = since and moment(row.cells["inc_date_time"]) >= since * DAY and relisting != "recorded"
        recorded = {"D": "died", "R": "removed"}[row.history[-1].cells["variable_value"]]
        assert outcomes.pop(row.cells["id_registration"], None) in (
            [None] if left_out else [recorded, "transplanted"]
        )
    assert {name.removesuffix("+") for name in outcomes} <= set(transplants["registration_id"])


def each_recipient_could_be_transplanted(rows, transplants, candidates):
    histories = {row.cells["id_registration"]: row.history for row in rows if row.table == "recipients"}
    listed = dict(rows_of(candidates, "registration_id", "listing_date"))
    for transplant in transplants.itertuples():
        assert transplant.blood_group in RECEIVERS[transplant.donor_blood_group]
        assert listed[transplant.registration_id] <= transplant.date
        assert transplant.status in ("T", "HU")
        if transplant.registration_id in histories:
            updates = [
                row.cells
                for row in histories[transplant.registration_id]
                if row.cells.get("type_status") == "URG"
            ]
            so_far = [update for update in updates if update["day"] * DAY <= moment(transplant.date)]
            assert max(so_far, key=lambda update: update["day"])["variable_value"] == transplant.status


def nobody_both_owes_and_is_owed(obligations):
    for date in obligations["insert_date"].unique():
        open_ = obligations[(obligations["insert_date"] <= date) & ~(obligations["end_date"] <= date)]
        assert not set(rows_of(open_, "debtor", "blood_group")) & set(
            rows_of(open_, "creditor", "blood_group")
        )
