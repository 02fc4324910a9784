"""A condition that uses the one before it twice doubles with each level, if it is written out as a tree.

At this depth, an analysis that visited a shared part once for each use would never finish.
"""

import pytest

from elasdsl.analysis.check.checker import errors_and_warnings
from elasdsl.analysis.diff import diff_policies
from elasdsl.analysis.explain import explain_pair
from elasdsl.language.loading.load import BASELINE
from tests.analysis.test_explain import ordinary_pair, terms_explained
from tests.language.policies import load_reform

DEPTH = 40
LEVELS = range(DEPTH)
NESTED_CALLS = f"let flip(x) = if hu then x else not x let deep = {'flip(' * DEPTH}child{')' * DEPTH}"
CHAIN_OF_LETS = " ".join(
    [
        f"let a0 = child let deep = a{DEPTH}",
        *(f"let a{level + 1} = if hu then a{level} else not a{level}" for level in LEVELS),
    ]
)
CHAIN_OF_FUNCTIONS = " ".join(
    [
        f"let f0(x) = x let deep = f{DEPTH}(child)",
        *(f"let f{level + 1}(x) = if hu then f{level}(x) else not f{level}(x)" for level in LEVELS),
    ]
)
# An even number of levels comes to `child`, so the second exclusion is shadowed by the first.
USES = """
exclusions more {
    nested when deep and donor.age > 90 years
    plain when child and donor.age > 90 years
}
insert key deep or light first after layer
grant hcc when deep
"""


@pytest.mark.parametrize(
    "nesting", [NESTED_CALLS, CHAIN_OF_LETS, CHAIN_OF_FUNCTIONS], ids=["calls", "lets", "functions"]
)
def test_deeply_nested_conditions_are_analysed_completely(baseline, nesting):
    policy = load_reform(nesting + USES, BASELINE)

    warnings = errors_and_warnings(policy)
    assert [(warning.code, warning.span.text) for warning in warnings] == [("shadowed", "plain")]

    side_effects = diff_policies(baseline, policy).side_effects
    assert "(HU) candidates will be ordered by “deep” or “light”" in side_effects[0]

    conclusions = explain_pair(ordinary_pair(policy))
    names = terms_explained(step for conclusion in conclusions for step in conclusion.steps)
    assert "deep" in names
    assert len(names) == len(set(names))
