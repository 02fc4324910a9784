"""The arms of a comparison: the baseline, and each other policy at each combination of varied values."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import count, product
from math import prod

from attrs import evolve

from elasdsl.errors import ElasError
from elasdsl.io.folders import WINDOWS_DEVICE
from elasdsl.language.parameters import stated, varied
from elasdsl.language.policy import Policy
from elasdsl.measures.results import Arm
from elasdsl.study.search.space import is_range
from elasdsl.study.stored_result import MANIFEST, POLICIES, YOUR_FILES, result_around

MAX_POLICIES = 100
_MAX_NAME = 80
# An arm's folder lies beside these files and folders, so it cannot have one of their names.
_OWN_FILES = (
    "comparison.csv",
    "comparison.xlsx",
    "changed_rules.csv",
    "changed_rules.xlsx",
    "stress.csv",
    "stress.xlsx",
    "report.html",
    "brief.html",
    MANIFEST,
    POLICIES,
    YOUR_FILES,
)


def arms_of(policies: Sequence[Policy], vary: Mapping[str, Sequence[str]] = {}) -> tuple[Arm, ...]:
    """Return the baseline, and then each other policy at each combination of values.

    A policy that stands alone is varied, and set against itself as it is written.
    """
    if len(policies) < (1 if vary else 2):
        raise ElasError(
            "there is nothing to compare",
            "Give a baseline and another policy, a policy with --vary, or a --study that has `policies`.",
        )
    for name, values in vary.items():
        if any(map(is_range, values)):
            hint = "Give a list of values, as in cap=25%,50%, or use `elasdsl search`."
            raise ElasError(f"`compare` cannot take a range for `{name}`", hint)
    baseline, others = policies[0], policies[1:] or policies
    if 1 + len(others) * prod(map(len, vary.values())) > MAX_POLICIES:
        raise ElasError(f"a comparison can have {MAX_POLICIES} policies", "Split it, or vary fewer values.")
    combinations = [dict(zip(vary, values, strict=True)) for values in product(*vary.values())]
    arms = [_arm(baseline, {}), *(_arm(policy, values) for policy in others for values in combinations)]
    return _with_distinct_names(_with_saved_versions_marked(arms))


def _arm(policy: Policy, values: Mapping[str, str]) -> Arm:
    if not values:
        return Arm(policy.name, policy.title, policy)
    name = "-".join([policy.name, *(f"{name}={value}" for name, value in values.items())])
    title = f"{policy.title} ({stated(values)})"
    return Arm(re.sub(r"[^\w.=+-]+", "_", name).strip("_"), title, varied(policy, values), policy)


def _with_saved_versions_marked(arms: Sequence[Arm]) -> list[Arm]:
    """Name its result in the title of a saved policy, if a version from elsewhere has the same title."""
    files = {arm: arm.policy.definitions.path for arm in arms}
    results = {file: result_around(file) for file in set(files.values())}  # Varied arms share their file.
    saved_in = {arm: result.folder for arm in arms if (result := results[files[arm]])}
    marked = []
    for arm in arms:
        places = {saved_in.get(other) for other in arms if other.title == arm.title}
        if arm in saved_in and len(places) > 1:
            marked.append(evolve(arm, title=f"{arm.title} (as saved in {saved_in[arm].name})"))
        else:
            marked.append(arm)
    return marked


def _with_distinct_names(arms: Sequence[Arm]) -> tuple[Arm, ...]:
    """Give each arm a title of its own, and a name that can be a folder on any system."""
    titles = Counter(arm.title for arm in arms)
    named: dict[str, Arm] = {}
    for arm in arms:
        stem = arm.name[:_MAX_NAME].strip(". ") or "policy"
        if stem.lower() in _OWN_FILES or WINDOWS_DEVICE.fullmatch(stem):
            stem = f"policy-{stem}"
        numbered = (stem if number == 1 else f"{stem}-{number}" for number in count(1))
        name = next(name for name in numbered if name.casefold() not in named)
        title = f"{arm.title} ({name})" if titles[arm.title] > 1 else arm.title
        named[name.casefold()] = evolve(arm, name=name, title=title)
    return tuple(named.values())
