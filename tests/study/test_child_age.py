"""A study counts as children those whom its baseline does, in every arm."""

import json
from pathlib import Path

import pandas as pd
import pytest

from elasdsl.language.loading.load import BASELINE
from elasdsl.measures.child_age import child_age_of

UNTIL_60 = "replace let child_age = 60 years"  # Everyone in the tiny cohort is about 50.


@pytest.mark.parametrize(
    ("text", "age"),
    [
        ("", 16),
        ('include "eurotransplant_2025"', 18),
        ("replace let child = candidate.age < 14 years and light", 14),
        ("replace let child = light", 16),
        ("remove let child replace let pediatric = light", 16),
    ],
)
def test_the_age_is_that_at_which_the_term_child_ends(reform, text, age):
    assert child_age_of(reform(text)) == age


def children_and_those_under(age, folder):
    """Return the mean number of transplants to children in a summary, and to those under an age."""
    summary = pd.read_csv(folder / "summary.csv", index_col="measure")
    transplants = pd.read_csv(folder / "transplants.csv")
    return summary["mean"]["transplants[age_group=child]"], (transplants["age"] < age).sum() / 2


@pytest.mark.parametrize(("reform_first", "age"), [(True, 60), (False, 16)])
def test_every_arm_has_the_groups_of_the_baseline(run, reform_file, tiny, reform_first, age):
    policies = [reform_file(UNTIL_60), BASELINE]
    if not reform_first:
        policies.reverse()
    status, output, errors = run(
        "compare", *policies, *tiny, "--runs", 2, "--out", "result", "--format", "json"
    )
    assert status == 0, errors
    arms = [summary.parent for summary in Path("result").glob("*/summary.csv")]
    assert len(arms) == 2
    for arm in arms:
        counted, wanted = children_and_those_under(age, arm)
        assert counted == wanted == (3 if reform_first else 0)
    assert any(f"under {age}" in caution for caution in json.loads(output)["cautions"])
    assert f"under {age}" in Path("result/report.html").read_text(encoding="utf-8")
