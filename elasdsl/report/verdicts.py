"""Whether each effect holds in the scenarios of a stress test, in a sentence."""

from collections.abc import Sequence
from typing import Any

from elasdsl.measures.arms import Arm
from elasdsl.measures.comparison import RUNS_FOR_A_VERDICT, Comparison
from elasdsl.report.wording import measure_title

Effect = Any  # a row of comparison.csv or stress.csv

STRESS_QUESTION = "Would the effects hold in other years, or if the models are somewhat wrong?"
_CHANGES = {1: "rise", -1: "fall"}


def verdicts(comparison: Comparison, arm: Arm, names: Sequence[str]) -> list[str]:
    """One for each of these measures. None without a stress test, or with too few runs to judge."""
    if comparison.stress is None or comparison.runs < RUNS_FOR_A_VERDICT:
        return []
    effects, stressed = comparison.effects[arm.name], comparison.stressed[arm.name]
    titles = [scenario.title for scenario in comparison.scenarios]
    return [
        f"{measure_title(name)}: {_verdict(effects[name], dict(zip(titles, stressed[name], strict=True)))}"
        for name in names
        if name in effects
    ]


def side(effect: Effect) -> int:
    """1 if the whole interval lies above 0, −1 if below, and otherwise 0."""
    return int(effect.low > 0) - int(effect.high < 0)


def _verdict(effect: Effect, scenarios: dict[str, Effect]) -> str:
    """A scenario without an interval leaves the effect in doubt."""
    if all(it.low == it.high == 0 for it in (effect, *scenarios.values())):
        return "no change in any scenario."
    where = {
        sign: _listed([title for title, it in scenarios.items() if side(it) == sign]) for sign in (1, 0, -1)
    }
    if not effect.clear:
        seen = ", and ".join(
            f"a {change} with {where[sign]}" for sign, change in _CHANGES.items() if where[sign]
        )
        return (
            f"no clear change in the main comparison, but {seen}."
            if seen
            else "no clear change in any scenario."
        )
    sign = 1 if effect.difference > 0 else -1
    subject = f"the {_CHANGES[sign]}"
    if where[-sign]:
        doubt = f" It is uncertain with {where[0]}." * bool(where[0])
        return f"{subject} turns into a {_CHANGES[-sign]} with {where[-sign]}.{doubt}"
    if not where[0]:
        return f"{subject} holds in every scenario."
    if not where[sign]:
        return f"{subject} is uncertain in every scenario."
    return f"{subject} is uncertain with {where[0]}. In the other scenarios it holds."


def _listed(titles: Sequence[str]) -> str:
    return " and with ".join(filter(None, (", with ".join(titles[:-1]), *titles[-1:])))
