"""A comparison in a few plain sentences, ready to paste into the minutes of a meeting."""

from collections.abc import Iterator, Mapping, Sequence
from math import isnan, sqrt

from attrs import frozen

from elasdsl.measures.comparison import PairedComparison
from elasdsl.measures.names import groups_of, measure_name
from elasdsl.measures.paired import Effect
from elasdsl.measures.quantities import FIXED_GROUPS
from elasdsl.measures.results import Arm
from elasdsl.report.wording import Yearly, capital, counted, measure_title, people, period_text

STRESS_QUESTION = "Would the effects hold in other years, or if the models are somewhat wrong?"

_LOST = "died_or_removed_not_recovered"
_ALWAYS_NAMED = {"died": "Deaths on the list", _LOST: "Deaths and dropouts", "transplants": "Transplants"}
_NAMED_IF_THEY_MATTER = {"discards": "Discarded grafts", "imported": "Grafts that cross a border"}
_NAMED_FOR_GROUPS = {_LOST: "deaths or dropouts", "transplants": "transplants"}
_MOST_GROUPS = 2  # This many are named that gain, and as many that lose.
_CHANGES = {1: "rise", -1: "fall"}


def what_changes(comparison: PairedComparison, arm: Arm) -> list[str]:
    """Return paragraphs on one policy: what changes overall, who gains, and who loses."""
    effects, yearly = comparison.effects[arm.name], Yearly(comparison.years)
    overall = [
        _change(subject, effects[name], yearly, comparison.has_enough_runs)
        for name, subject in (_ALWAYS_NAMED | _NAMED_IF_THEY_MATTER).items()
        if name in effects and (name in _ALWAYS_NAMED or effects[name].matters)
    ]
    groups = list(_fixed_groups(effects))
    gains = _most_affected([group for group in groups if group.gain > 0], "gain", yearly)
    losses = _most_affected([group for group in groups if group.gain < 0], "lose", yearly)
    if comparison.has_enough_runs and groups and not (gains or losses):
        overall.append("No group of candidates clearly gains or loses enough to matter.")
    return [paragraph for paragraph in (" ".join(overall), gains, losses) if paragraph]


def how_sure(comparison: PairedComparison) -> str:
    """Return the limits of the answer, which must stay with it when it is copied."""
    baseline = comparison.baseline
    sentences = ["A dropout is a removal from the list for any reason but recovery or a living donor."]
    if baseline.where:
        sentences.append(f"The figures include only this selection: {baseline.where}.")
    sentences.append(
        f"All changes are compared with “{comparison.arms[0].title}”, "
        f"in {counted(baseline.runs, 'simulation')} of {period_text(baseline.manifest)}."
    )
    if comparison.has_enough_runs:
        sentences.append("The intervals cover only the random variation between simulations.")
        sentences.append("They do not cover other years, or errors in the models.")
    else:
        sentences.append("That is too few to separate an effect from chance.")
    if baseline.manifest["synthetic"]:
        sentences.append("The cohort is synthetic, so this is not evidence about real patients.")
    return " ".join(sentences)


def verdicts(comparison: PairedComparison, arm: Arm, measures: Sequence[str]) -> list[str]:
    """Return a sentence for each measure, on whether its effect holds in the stress test.

    There are none without a stress test, or with too few runs to judge.
    """
    if comparison.stress is None or not comparison.has_enough_runs:
        return []
    effects = comparison.effects[arm.name]
    titles = [scenario.title for scenario in comparison.scenarios]
    sentences = []
    for measure in measures:
        if measure in effects:
            scenarios = dict(zip(titles, comparison.stressed(arm, measure), strict=True))
            sentences.append(f"{measure_title(measure)}: {_verdict(effects[measure], scenarios)}")
    return sentences


def _change(subject: str, effect: Effect, yearly: Yearly, has_enough_runs: bool) -> str:
    usual = yearly(effect.baseline)
    if not effect.differs:
        return f"{subject} stay at {usual} {yearly.unit}."
    if not has_enough_runs or isnan(effect.low):
        return f"{subject} differ by {yearly(effect.difference, signed=True)} {yearly.unit}, from {usual}."
    if not effect.clear:
        interval = yearly.between(effect.low, effect.high)
        why = ", not significant after correction for multiple testing" if effect.side else ""
        return f"{subject} show no clear change from {usual} {yearly.unit} (95% interval {interval}{why})."
    verb = "rise" if effect.difference > 0 else "fall"
    if not effect.matters:
        verb += " only slightly,"
    least, most = sorted((abs(effect.low), abs(effect.high)))
    size = f"{yearly(abs(effect.difference))} {yearly.unit}"
    return f"{subject} {verb} by {size} (95% interval {yearly(least)} to {yearly(most)}), from {usual}."


@frozen
class _GroupEffects:
    """A policy's effects on one fixed group of candidates."""

    column: str
    level: str
    effects: Mapping[str, Effect]  # They are by quantity.

    @property
    def by_deaths(self) -> bool:
        """Return whether the change in deaths and dropouts matters. If so, transplants do not count."""
        return _LOST in self.effects and self.effects[_LOST].matters

    @property
    def gain(self) -> float:
        """Return how much the group gains: below 0 if it loses, and 0 if no effect on it matters."""
        effect = self.effects.get(_LOST if self.by_deaths else "transplants")
        if effect is None or not effect.matters:
            return 0
        gain = -effect.difference if self.by_deaths else effect.difference
        # With the root of the baseline, neither the largest groups nor the smallest always lead.
        return gain / sqrt(max(effect.baseline, 1))


def _fixed_groups(effects: Mapping[str, Effect]) -> Iterator[_GroupEffects]:
    """Yield the groups that are worth naming."""
    with_anybody = [name for name, effect in effects.items() if effect.baseline]
    for column in FIXED_GROUPS:
        groups = groups_of(with_anybody, _NAMED_FOR_GROUPS, [column])
        if len(groups) == 1:  # A selection has left only this group, so it is everyone.
            continue
        for group in groups:
            ((_, level),) = group
            if level not in ("no", "unknown"):  # These are nearly everyone, or nobody in particular.
                measures = {quantity: measure_name(quantity, group) for quantity in _NAMED_FOR_GROUPS}
                found = {quantity: effects[name] for quantity, name in measures.items() if name in effects}
                yield _GroupEffects(column, level, found)


def _most_affected(groups: Sequence[_GroupEffects], verb: str, yearly: Yearly) -> str:
    """Return sentences on the groups that change most, with at most one group of each column."""
    leaders: dict[str, _GroupEffects] = {}
    for group in sorted(groups, key=lambda group: (group.by_deaths, abs(group.gain)), reverse=True):
        leaders.setdefault(group.column, group)
    sentences: list[str] = []
    for group in list(leaders.values())[:_MOST_GROUPS]:
        subject = capital(people(group.column, group.level))
        changes = " and ".join(
            _more_or_fewer(_NAMED_FOR_GROUPS[quantity], effect, yearly)
            for quantity, effect in group.effects.items()
            if effect.clear
        )
        if sentences:
            sentences.append(f"{subject} also {verb}: {changes}.")
        else:
            sentences.append(f"{subject} {verb}: {changes} {yearly.unit}.")
    return " ".join(sentences)


def _more_or_fewer(noun: str, effect: Effect, yearly: Yearly) -> str:
    return f"{yearly(abs(effect.difference))} {'more' if effect.difference > 0 else 'fewer'} {noun}"


def _verdict(effect: Effect, scenarios: Mapping[str, Effect]) -> str:
    """Return whether an effect holds in the scenarios. One without an interval leaves it in doubt."""
    if all(each.low == each.high == 0 for each in (effect, *scenarios.values())):
        return "no change in any scenario."

    def on_side(side: int) -> str:
        return _listed([title for title, stressed in scenarios.items() if stressed.side == side])

    if not effect.clear:
        seen = [f"a {change} with {on_side(side)}" for side, change in _CHANGES.items() if on_side(side)]
        if not seen:
            return "no clear change in any scenario."
        return f"no clear change in the main comparison, but {', and '.join(seen)}."
    side = 1 if effect.difference > 0 else -1
    subject = f"the {_CHANGES[side]}"
    holding, uncertain, opposite = on_side(side), on_side(0), on_side(-side)
    if opposite:
        doubt = f" It is uncertain with {uncertain}." if uncertain else ""
        return f"{subject} turns into a {_CHANGES[-side]} with {opposite}.{doubt}"
    if not uncertain:
        return f"{subject} holds in every scenario."
    if not holding:
        return f"{subject} is uncertain in every scenario."
    return f"{subject} is uncertain with {uncertain}. In the other scenarios it holds."


def _listed(titles: Sequence[str]) -> str:
    if len(titles) < 2:
        return "".join(titles)
    return f"{', with '.join(titles[:-1])} and with {titles[-1]}"
