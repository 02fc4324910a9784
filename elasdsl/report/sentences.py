"""A comparison in a few plain sentences, ready to paste into the minutes of a meeting."""

from collections.abc import Mapping
from math import isnan, sqrt
from typing import Any

from attrs import frozen

from elasdsl.measures.arms import Arm
from elasdsl.measures.comparison import RUNS_FOR_A_VERDICT, Comparison
from elasdsl.measures.names import Group, measure_name
from elasdsl.measures.quantities import FIXED_GROUPS
from elasdsl.report.wording import capital, counted, groups_of, number, people, period_text

Effect = Any  # a row of comparison.csv

_LOST = "died_or_removed_not_recovered"
_ALWAYS = {"died": "deaths on the list", _LOST: "deaths and dropouts", "transplants": "transplants"}
_IF_THEY_MATTER = {"discards": "discarded grafts", "imported": "grafts that cross a border"}
_OF_GROUPS = {_LOST: "deaths or dropouts", "transplants": "transplants"}
_SIDES = {"gain": 1, "lose": -1}
_MOST_GROUPS = 2  # that gain, and that lose
_NEARLY_A_YEAR = 0.95  # a period runs from the first donor to the last, so one calendar year falls short


@frozen
class Yearly:
    """Turns a count for the whole period into a count per year. A shorter period is not scaled up."""

    years: float

    @property
    def unit(self) -> str:
        return "a year" if self.years >= _NEARLY_A_YEAR else "in the period"

    def __call__(self, count: float, signed: bool = False) -> str:
        value = count / self.years if self.years >= _NEARLY_A_YEAR else count
        return number(
            value, 0 if abs(value) >= 99.95 or not value else 1 if abs(value) >= 0.095 else 2, signed
        )


def answer(comparison: Comparison, arm: Arm) -> list[str]:
    """Paragraphs on one policy: what changes overall, who gains, and who loses."""
    effects, yearly = comparison.effects[arm.name], Yearly(comparison.years)
    judged = comparison.runs >= RUNS_FOR_A_VERDICT
    nouns = _ALWAYS | {name: noun for name, noun in _IF_THEY_MATTER.items() if _matters(effects.get(name))}
    sentences = [
        _change(noun, effects[name], yearly, judged) for name, noun in nouns.items() if name in effects
    ]
    groups = [
        group
        for column in FIXED_GROUPS
        for group in _groups_within(effects, column)
        if group[0][1] not in ("no", "unknown")  # nearly everyone, or nobody in particular
    ]
    gains, losses = (_most_affected(effects, groups, verb, yearly) for verb in _SIDES)
    if judged and groups and not (gains or losses):
        sentences.append("No group of candidates clearly gains or loses enough to matter.")
    return list(filter(None, (" ".join(sentences), gains, losses)))


def how_sure(comparison: Comparison) -> str:
    """The limits of the answer, which must stay with it when it is copied."""
    manifest, where = comparison.results[0].manifest, comparison.slicing.where
    period = period_text(manifest)
    baseline, runs = comparison.arms[0].title, counted(comparison.runs, "simulation")
    sentences = (
        "A dropout is a removal from the list for any reason but recovery.",
        f"The figures include only this selection: {where}." if where else "",
        f"All changes are compared with “{baseline}”, in {runs} of {period}.",
        "The intervals cover only the random variation between simulations. "
        "They do not cover other years, or errors in the models."
        if comparison.runs >= RUNS_FOR_A_VERDICT
        else "That is too few to separate an effect from chance.",
        "The cohort is synthetic, so this is not evidence about real patients."
        if manifest["synthetic"]
        else "",
    )
    return " ".join(filter(None, sentences))


def _change(noun: str, effect: Effect, yearly: Yearly, judged: bool) -> str:
    subject, usual = noun.capitalize(), yearly(effect.baseline)
    if not any(abs(it) > 0 for it in (effect.difference, effect.low, effect.high)):
        return f"{subject} stay at {usual} {yearly.unit}."
    if not judged or isnan(effect.low):
        return f"{subject} differ by {yearly(effect.difference, signed=True)} {yearly.unit}, from {usual}."
    if not effect.clear:
        interval = f"{yearly(effect.low, signed=True)} to {yearly(effect.high, signed=True)}"
        why = ", not significant after correction for multiple testing" * bool(effect.low * effect.high > 0)
        return f"{subject} show no clear change from {usual} {yearly.unit} (95% interval {interval}{why})."
    verb = ("rise" if effect.difference > 0 else "fall") + ("" if effect.matters else " only slightly,")
    interval = " to ".join(map(yearly, sorted((abs(effect.low), abs(effect.high)))))
    size = f"{yearly(abs(effect.difference))} {yearly.unit}"
    return f"{subject} {verb} by {size} (95% interval {interval}), from {usual}."


def _groups_within(effects: Mapping[str, Effect], column: str) -> list[Group]:
    """None if a selection leaves only one, which is then everyone."""
    groups = dict.fromkeys(
        group
        for name in _OF_GROUPS
        for group in groups_of(effects, name, [column])
        if effects[measure_name(name, group)].baseline
    )
    return list(groups) if len(groups) > 1 else []


def _most_affected(effects: Mapping[str, Effect], groups: list[Group], verb: str, yearly: Yearly) -> str:
    """The groups that gain or lose most, at most one of each column. Deaths count before transplants."""
    found = []
    for group in groups:
        own = {name: effects[key] for name in _OF_GROUPS if (key := measure_name(name, group)) in effects}
        if decisive := next((name for name, effect in own.items() if effect.matters), None):
            gain = own[decisive].difference * (-1 if decisive == _LOST else 1)
            # By the root of the baseline, so that neither the largest groups nor the smallest always lead.
            if (size := _SIDES[verb] * gain / sqrt(max(own[decisive].baseline, 1))) > 0:
                found.append(((decisive == _LOST, size), group[0], own))
    by_column: dict[str, tuple[str, str]] = {}
    for _, (column, level), own in sorted(found, key=lambda it: it[0], reverse=True):
        changes = (_more_or_fewer(_OF_GROUPS[name], it, yearly) for name, it in own.items() if it.clear)
        by_column.setdefault(column, (people(column, level), " and ".join(changes)))
    forms = (f"{{}} {verb}: {{}} {yearly.unit}.", f"{{}} also {verb}: {{}}.")
    chosen = list(by_column.values())[:_MOST_GROUPS]
    return " ".join(capital(forms[bool(place)].format(*it)) for place, it in enumerate(chosen))


def _more_or_fewer(noun: str, effect: Effect, yearly: Yearly) -> str:
    return f"{yearly(abs(effect.difference))} {'more' if effect.difference > 0 else 'fewer'} {noun}"


def _matters(effect: Effect | None) -> bool:
    return bool(effect and effect.matters)
