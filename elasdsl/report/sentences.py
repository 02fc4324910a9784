"""A comparison in a few plain sentences, ready to paste into the minutes of a meeting."""

from collections.abc import Mapping, Sequence
from math import isnan

from elasdsl.analysis.phrases import counted, joined
from elasdsl.measures.comparison import PairedComparison
from elasdsl.measures.judgement import WHOLE_RESULT
from elasdsl.measures.names import conventions
from elasdsl.measures.paired import Effect
from elasdsl.measures.quantities import quantity_of
from elasdsl.measures.results import Arm
from elasdsl.report.cautions import about_all_deaths
from elasdsl.report.effect_tables import gain_in
from elasdsl.report.gains_and_losses import about_countries, about_other_groups, who_loses_and_gains
from elasdsl.report.what_happened import where_score_hardly_decides
from elasdsl.report.wording import (
    count_text,
    decimals,
    duration_text,
    in_sentence,
    measure_title,
    number,
    period_text,
)

_PARTS = {
    "on the list": ("died",),
    "after removal as unfit or for cancer": ("removed_unfit", "removed_cancer"),
    "after a transplant": ("died_after_transplant",),
}
_ALWAYS_NAMED = ("life_years_3y", "relistings", "flights", "transplants")
_NAMED_IF_THEY_MATTER = {"discards": "Discarded grafts", "imported": "Grafts that cross a border"}
_VERBS = {
    "same": "stay",
    "untested": "differ",
    "unclear": "show no clear change",
    "more": "rise",
    "less": "fall",
}
# A chosen measure's title can be singular or plural, so no verb follows it.
_AFTER_A_TITLE = {
    "same": "unchanged",
    "untested": "different",
    "unclear": "no clear change",
    "more": "up",
    "less": "down",
}
_CHANGES = {1: "rise", -1: "fall"}


def what_changes(comparison: PairedComparison, arm: Arm) -> list[str]:
    """Return paragraphs on one policy: the chosen measures, the whole result, and who gains and who loses."""
    effects = comparison.effects[arm.name]
    chosen = [] if comparison.chosen == ["all_deaths"] else comparison.chosen  # That one leads anyway.
    subjects = {name: measure_title(name) for name in comparison.headlines(_ALWAYS_NAMED) if name in effects}
    for name, subject in _NAMED_IF_THEY_MATTER.items():
        if name in effects and effects[name].matters:
            subjects[name] = subject
    paragraphs = [
        " ".join(
            _titled(comparison, effects[name], with_interval=True) for name in chosen if name in effects
        ),
        _all_deaths(comparison, effects) if "all_deaths" in effects else "",
        " ".join(f"{subject} {_change(comparison, effects[name])}." for name, subject in subjects.items()),
    ]
    if comparison.has_enough_runs:
        paragraphs += [about_countries(effects), about_other_groups(effects)]
    return list(filter(None, [*paragraphs, where_score_hardly_decides(comparison, arm)]))


def main_paragraphs(comparison: PairedComparison, arm: Arm) -> list[str]:
    """Return those paragraphs of `what_changes` on all deaths, and on who gains and who loses."""
    effects = comparison.effects[arm.name]
    deaths = _all_deaths(comparison, effects) if "all_deaths" in effects else ""
    groups = [about_countries(effects), about_other_groups(effects)] if comparison.has_enough_runs else []
    return list(filter(None, [deaths, *groups, where_score_hardly_decides(comparison, arm)]))


def in_brief(comparison: PairedComparison, arm: Arm) -> str:
    """Return a policy's effect on the first chosen measure and on all deaths, its harms, and who loses."""
    effects = comparison.effects[arm.name]
    # A name with `*` has no effect of its own, and no one of its groups should lead.
    leading = [
        name for name in dict.fromkeys([*comparison.baseline.chosen[:1], "all_deaths"]) if name in effects
    ]
    sentences = [
        f"All deaths {_change(comparison, effects[name])}."
        if name == "all_deaths"
        else _titled(comparison, effects[name])
        for name in leading
    ]
    others = (effects.get(name) for name in comparison.headlines(WHOLE_RESULT) if name not in leading)
    if harms := [_harm(effect) for effect in others if effect and effect.clear and gain_in(effect) < 0]:
        sentences.append(f"Clearly worse: {joined(harms)}.")
    if comparison.has_enough_runs:
        sentences.append(who_loses_and_gains(effects))
    if comparison.baseline.where:
        sentences.append("Those outside the selection are not counted, and may lose.")
    if stressed := verdicts(comparison, arm, leading):
        sentences += ["Stress test –", *stressed]
    return " ".join(filter(None, sentences))


def how_sure(comparison: PairedComparison) -> str:
    """Return the limits of the answer, which must stay with it when it is copied."""
    baseline = comparison.baseline
    sentences = [about_all_deaths(baseline)] if "all_deaths" in comparison.measures else []
    if baseline.where:
        sentences.append(f"The figures include only this selection: {baseline.where}.")
    sentences.append(
        f"All changes are compared with “{comparison.arms[0].title}”, "
        f"in {counted(baseline.runs, 'simulation')} of {period_text(baseline.manifest)}. "
        "Counts are totals for that period."
    )
    if comparison.has_enough_runs:
        sentences.append("The intervals cover only the random variation between simulations.")
        sentences.append("They do not cover other years, or errors in the models.")
    else:
        sentences.append("The simulations are too few to separate an effect from chance.")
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


def _all_deaths(comparison: PairedComparison, effects: Mapping[str, Effect]) -> str:
    """Return the change in all deaths, and the change in each of its parts."""
    change = _change(comparison, effects["all_deaths"], with_interval=True)
    total = f"Over {duration_text(comparison.years)}, all deaths {change}."
    parts = {place: [effects[name] for name in names] for place, names in _PARTS.items()}
    if not any(effect.differs for part in parts.values() for effect in part):
        return total
    phrases = []
    for place, part in parts.items():
        difference = sum(effect.difference for effect in part)
        in_doubt = comparison.has_enough_runs and difference and not any(effect.clear for effect in part)
        doubt = " (could be chance)" if in_doubt else ""
        size = f"{count_text(abs(difference))} {'more' if difference > 0 else 'fewer'}"
        phrases.append(f"{size if difference else 'no change'} {place}{doubt}")
    return f"{total} That is {joined(phrases)}."


def _harm(effect: Effect) -> str:
    return f"{in_sentence(measure_title(effect.measure))} {count_text(effect.difference, signed=True)}"


def _titled(comparison: PairedComparison, effect: Effect, with_interval: bool = False) -> str:
    """Return a sentence that is a measure's title, followed by what happens to it."""
    return f"{measure_title(effect.measure)}: {_change(comparison, effect, with_interval, _AFTER_A_TITLE)}."


def _change(
    comparison: PairedComparison,
    effect: Effect,
    with_interval: bool = False,
    verbs: Mapping[str, str] = _VERBS,
) -> str:
    """Return what happens to a measure, such as "fall by 12, from 400"."""

    def text(value: float, signed: bool = False) -> str:
        if quantity_of(effect.measure).total:
            return count_text(value, signed)
        return number(value, decimals(effect.measure), signed)

    usual = text(effect.baseline)
    if not effect.differs:
        return f"{verbs['same']} at {usual}"
    if not comparison.has_enough_runs or isnan(effect.low):
        return f"{verbs['untested']} by {text(effect.difference, signed=True)}, from {usual}"
    if not effect.clear:
        ends = f"{text(effect.low, signed=True)} to {text(effect.high, signed=True)}"
        why = ", not significant after correction for multiple testing" if effect.side else ""
        interval = f" (95% interval {ends}{why})" if with_interval else ""
        return f"{verbs['unclear']} from {usual}{interval}"
    verb = verbs["more" if effect.difference > 0 else "less"]
    # In a small selection, a change of a few people is too small to matter but can be a large share.
    large_change = conventions()["matters"]["percent"] / 100 * abs(effect.baseline)
    if not effect.matters and abs(effect.difference) < large_change:
        verb += " only slightly,"
    least, most = sorted((abs(effect.low), abs(effect.high)))
    interval = f" (95% interval {text(least)} to {text(most)})" if with_interval else ""
    return f"{verb} by {text(abs(effect.difference))}{interval}, from {usual}"


def _verdict(effect: Effect, scenarios: Mapping[str, Effect]) -> str:
    """Return whether an effect holds in the scenarios. One that is not clear leaves it in doubt."""
    if all(each.low == each.high == 0 for each in (effect, *scenarios.values())):
        return "no change in any scenario."

    def side_of(stressed: Effect) -> int:
        # An effect that the main comparison did not find must also be large before it is reported.
        counts = stressed.clear if effect.clear else stressed.matters
        return stressed.side if counts else 0

    def on_side(side: int) -> str:
        return joined([f"with {title}" for title, stressed in scenarios.items() if side_of(stressed) == side])

    if not effect.clear:
        seen = [f"a {change} {on_side(side)}" for side, change in _CHANGES.items() if on_side(side)]
        if not seen:
            return "no clear change that matters in any scenario."
        return f"no clear change in the main comparison, but {', and '.join(seen)}."
    side = 1 if effect.difference > 0 else -1
    subject = f"the {_CHANGES[side]}"
    holding, uncertain, opposite = on_side(side), on_side(0), on_side(-side)
    if opposite:
        doubt = f" It is uncertain {uncertain}." if uncertain else ""
        return f"{subject} turns into a {_CHANGES[-side]} {opposite}.{doubt}"
    if not uncertain:
        return f"{subject} holds in every scenario."
    if not holding:
        return f"{subject} is uncertain in every scenario."
    return f"{subject} is uncertain {uncertain}. In the other scenarios it holds."
