"""Comparisons of made-up runs, held in memory with no folder behind them."""

import numpy as np

from elasdsl.measures.comparison import compare_results
from elasdsl.measures.results import Arm, PolicyResult
from elasdsl.measures.summary import summarize
from tests.measures.test_statistics import runs_of
from tests.simulation import builder as b


def compared(changes, runs=20, end="2020-01-01", where=None, reform="", exceptions="policy", measure=()):
    """Return a comparison. `changes` has each measure's baseline, its difference, and how far that swings."""
    swings = np.resize([1, -1], runs)
    before = {name: np.full(runs, base) for name, (base, _, _) in changes.items()}
    after = {name: base + shift + swing * swings for name, (base, shift, swing) in changes.items()}
    manifest = {
        "program": "elasdsl",
        "version": "1",
        "period": {"start": "2016-01-01", "end": end},
        "synthetic": True,
        "status_files": ["patstat1.csv"],
        "settings": {
            "acceptance": "fitted",
            "exceptions": exceptions,
            "relisting": "simulated",
            "runs": runs,
            "seed": 1,
            "data": None,
            "models": None,
        },
        "slicing": {"by": [], "where": where, "measure": measure},
        "hashes": {"data": "0", "models": "0"},
    }
    arms = (Arm("old", "Today", b.reform()), Arm("new", "Tomorrow", b.reform(reform)))
    results = [
        PolicyResult(arm.policy, runs, measures, summarize(measures), (), (), manifest)
        for arm, measures in zip(arms, (runs_of(**before), runs_of(**after)), strict=True)
    ]
    return compare_results(arms, results)
