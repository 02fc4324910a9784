"""What a comparison or a search asks: which policies, at which values, and about whom."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import count, product
from math import prod
from pathlib import Path
from typing import Any

from attrs import evolve, frozen

from elasdsl.errors import ElasError
from elasdsl.io.folders import WINDOWS_DEVICE
from elasdsl.language.loading.load import BASELINE, bundled_policies
from elasdsl.language.parameters import stated, varied
from elasdsl.language.policy import Policy
from elasdsl.measures.arms import Arm
from elasdsl.settings import QUESTION_KEYS, find_study, flag, read_study_file
from elasdsl.study.search.space import is_range

MAX_POLICIES = 100
_MAX_NAME = 80
_OWN_FILES = (
    "comparison.csv",
    "comparison.xlsx",
    "stress.csv",
    "stress.xlsx",
    "report.html",
    "manifest.json",
)


@frozen
class Question:
    """As it is given in a study file or by flags. The first policy is the baseline."""

    question: str = ""
    policies: tuple[str, ...] = ()
    vary: tuple[str, ...] = ()
    by: tuple[str, ...] = ()
    where: str = ""
    stress: bool = False
    minimize: tuple[str, ...] = ()
    maximize: tuple[str, ...] = ()
    require: tuple[str, ...] = ()
    budget: str | None = None

    def only_policy(self) -> str:
        """For a simulation that names none. To take the baseline would pass for the reform's result."""
        if len(self.policies) > 1:
            paths = map(Path, self.policies)
            names = ", ".join(path.parent.name if path.name == "policy.elas" else path.name for path in paths)
            raise ElasError(
                f"the study file has several policies: {names}", "Name the one to simulate, or use `compare`."
            )
        return self.baseline()

    def baseline(self) -> str:
        return self.policies[0] if self.policies else BASELINE


def load_question(study: Path | str | None, **flags: str | Sequence[str] | bool | None) -> Question:
    """A flag wins over the study file."""
    values = _from_file(find_study(Path(study))) if study else {}
    values |= {key: value for key, value in flags.items() if value is not None and value not in ([], ())}
    return Question(**{key: v if isinstance(v, str | bool) else tuple(v) for key, v in values.items()})  # type: ignore[arg-type]


def _from_file(study: Path) -> dict[str, Any]:
    given, lines = read_study_file(study)
    values = {key: given[key] for key in QUESTION_KEYS if key in given}
    for key, value in values.items():
        if key == "stress":
            try:
                values[key] = flag(value)
            except ValueError as error:
                message = f"{study}, line {lines[key]}: `{key}` cannot be {str(value)[:60]!r}"
                raise ElasError(message, f"Give {error}.") from None
        elif key not in ("question", "where", "budget"):
            values[key] = [value] if isinstance(value, str) else value
        elif not isinstance(value, str):
            raise ElasError(
                f"{study}, line {lines[key]}: `{key}` cannot be a list",
                "Give one number." if key == "budget" else "Put the text in quotes.",
            )
    values["policies"] = [_beside(study, name) for name in values.get("policies", ())]
    return values


def _beside(study: Path, policy: str) -> str:
    """A policy is looked for from the study file, and then among the bundled ones: never where we stand."""
    path = study.parent / policy.replace("\\", "/")
    try:
        there = any(option.is_file() for option in (path, path / "policy.elas", Path(f"{path}.elas")))
    except OSError:
        there = False
    return str(path if there else bundled_policies().get(policy, path))


def parse_vary(texts: Sequence[str]) -> dict[str, list[str]]:
    """`NAME=V1,V2` for each name. A comma inside brackets or quotes belongs to its value."""
    vary: dict[str, list[str]] = {}
    for text in texts:
        name, _, rest = (part.strip() for part in text.partition("="))
        values, depth = [""], 0
        for piece in re.findall(r'"[^"]*"|.', rest):
            depth += (piece in "([") - (piece in ")]")
            if piece == "," and not depth:
                values.append("")
            else:
                values[-1] += piece
        values = [value.strip() for value in values]
        if not (name and all(values)):
            raise ElasError(
                f"`vary` cannot be {text[:60]!r}",
                "Give a name and its values, as in cap=25%,50%. A search also takes a range: cap=0%..50%.",
            )
        if name in vary:
            raise ElasError(f"`{name}` is varied twice", "Give all its values together.")
        vary[name] = list(dict.fromkeys(values))
    return vary


def arms_of(policies: Sequence[Policy], vary: Mapping[str, Sequence[str]] = {}) -> tuple[Arm, ...]:
    """The baseline, then each other policy at each combination of values.

    A policy that stands alone is varied, and set against itself as it is written.
    """
    if len(policies) < (1 if vary else 2):
        raise ElasError(
            "there is nothing to compare",
            "Give a baseline and another policy, a policy with --vary, or a --study that has `policies`.",
        )
    for name in (name for name, values in vary.items() if any(map(is_range, values))):
        hint = "Give a list of values, as in cap=25%,50%, or use `elasdsl search`."
        raise ElasError(f"`compare` cannot take a range for `{name}`", hint)
    baseline, others = policies[0], policies[1:] or policies
    if 1 + len(others) * prod(map(len, vary.values())) > MAX_POLICIES:
        raise ElasError(f"a comparison can have {MAX_POLICIES} policies", "Split it, or vary fewer values.")
    choices = [dict(zip(vary, values, strict=True)) for values in product(*vary.values())]
    arms = [_variant(baseline, {}), *(_variant(policy, values) for policy in others for values in choices)]
    return _told_apart(arms)


def _variant(policy: Policy, values: Mapping[str, str]) -> Arm:
    if not values:
        return Arm(policy.name, policy.title, policy)
    name = "-".join([policy.name, *(f"{name}={value}" for name, value in values.items())])
    title = f"{policy.title} ({stated(values)})"
    return Arm(re.sub(r"[^\w.=+-]+", "_", name).strip("_"), title, varied(policy, values), policy)


def _told_apart(arms: Sequence[Arm]) -> tuple[Arm, ...]:
    titles, apart = Counter(arm.title for arm in arms), dict[str, Arm]()
    for arm in arms:
        stem = arm.name[:_MAX_NAME].strip(". ") or "policy"
        stem = f"policy-{stem}" if stem.lower() in _OWN_FILES or WINDOWS_DEVICE.fullmatch(stem) else stem
        names = (stem if number == 1 else f"{stem}-{number}" for number in count(1))
        name = next(name for name in names if name.casefold() not in apart)
        apart[name.casefold()] = evolve(
            arm, name=name, title=arm.title + f" ({name})" * (titles[arm.title] > 1)
        )
    return tuple(apart.values())
