"""Every draw is settled by the seed, the run, its purpose and whom it concerns."""

import pandas as pd
import pytest

from elasdsl.registry.read.reader import registry_from_frames
from tests.models.made_up import odds
from tests.simulation.builder import Runs, candidate, donor, frames, reform, rows_of, settings, simulation
from tests.simulation.generated import complete_rows

ROWS = complete_rows(seed=1, candidates=200, donors=120)
CHANCE = {"acceptance": "fitted", "splits": True, "relisting": "simulated"}


def everything(run):
    return [
        table().astype(str).to_numpy().tolist()
        for table in (run.transplants, run.candidates, run.obligations)
    ]


@pytest.fixture(scope="module")
def three_runs():
    study = simulation(*ROWS, **CHANCE)
    assert study.run(1).candidates()["simulated"].any()
    return {run: everything(study.run(run)) for run in (1, 2, 3)}


def test_a_run_is_the_same_whatever_ran_before(three_runs):
    study = simulation(*ROWS, **CHANCE)
    for run in (3, 1, 1, 2):
        assert everything(study.run(run)) == three_runs[run]


def test_a_runs_tables_cannot_be_read_after_the_next_run():
    study = simulation(candidate("a"), donor("d"))
    earlier, _ = study.run(1), study.run(2)
    with pytest.raises(RuntimeError):
        earlier.candidates()


def test_runs_and_seeds_differ(three_runs):
    runs = [*three_runs.values(), everything(simulation(*ROWS, **CHANCE, seed=2).run(1))]
    assert len({str([row[1:3] for row in transplants]) for transplants, _, _ in runs}) == 4


def test_the_order_of_rows_changes_nothing(three_runs):
    shuffled = {name: frame.sample(frac=1, random_state=1) for name, frame in frames(*ROWS).items()}
    study = Runs(reform(), settings(**CHANCE), registry_from_frames(**shuffled))
    assert everything(study.run(2)) == three_runs[2]


def test_people_who_play_no_part_change_nothing(three_runs):
    bystanders = [candidate("gone", listed=-900, leaves=(-800, "D")), donor("too early", day=-5)]
    assert everything(simulation(*bystanders, *ROWS, **CHANCE).run(2)) == three_runs[2]


def test_a_pair_draws_the_same_under_any_policy(models):
    folder = models(candidate=odds(0.2), failure={"intercept": 5}, spread=1)
    rows = []
    for day in range(1, 101):
        rows += [
            candidate(f"{day}-{n}", meld=10 + n, listed=day - 0.5, leaves=(day + 0.5, "R")) for n in range(4)
        ]
        rows.append(donor(f"d{day}", day=day))
    policies = (reform(), reform("replace key match_meld with lowest match_meld"))
    runs = [simulation(*rows, policy=policy, models=folder, unplaced="discard").run(1) for policy in policies]
    for table, column in (("offers", "answer"), ("transplants", "failure_date")):
        both = pd.merge(*[getattr(run, table)() for run in runs], on=["donor_id", "registration_id"])
        assert both[f"{column}_x"].nunique() > 1
        assert rows_of(both, f"{column}_x") == rows_of(both, f"{column}_y")
