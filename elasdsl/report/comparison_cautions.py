"""The sentences that say how far a comparison can be trusted. A search has the same cautions."""

from collections.abc import Iterator, Mapping, Sequence

from elasdsl.analysis.phrases import counted
from elasdsl.language import terms
from elasdsl.language.diagnostics import Diagnostic
from elasdsl.language.policy import Policy
from elasdsl.language.roles import ASSUMPTIONS
from elasdsl.measures.child_age import child_age_of
from elasdsl.measures.comparison import ENOUGH_FILES, PairedComparison
from elasdsl.measures.names import conventions
from elasdsl.measures.paired import RUNS_FOR_AN_INTERVAL, Effect
from elasdsl.measures.results import Arm
from elasdsl.measures.summary import LEVEL
from elasdsl.report import what_happened
from elasdsl.report.cautions import about_chosen, about_earlier_result, about_selection
from elasdsl.report.wording import number
from elasdsl.simulation.scenarios import RUNS_FOR_A_VERDICT

# Under each of these settings, a part of a policy is not used.
_OVERRIDING = {"exceptions": "recorded", "acceptance": "always", "rescue": "false", "splits": "false"}
# No fixed group follows these facts, but the groups of these columns do.
_COLUMN_OF_FACT = {
    "candidate.retransplant": "retransplant",
    "candidate.time_since_transplant": "retransplant",
    "candidate.disease": "disease",
}


def about_comparison(
    comparison: PairedComparison, diagnostics: Mapping[Policy, Sequence[Diagnostic]] = {}
) -> Iterator[str]:
    """Yield the cautions about a comparison. `diagnostics` has what `check` said of each policy."""
    yield from _about_runs(comparison)
    largest: dict[str, float] = {}
    for effect in _all_effects(comparison):
        largest[effect.measure] = max(largest.get(effect.measure, 0), effect.baseline, effect.mean)
    yield from about_selection(comparison.baseline.where, largest)
    yield from about_chosen(comparison.baseline.chosen, comparison.measures)
    yield from about_earlier_result(comparison.baseline)
    for cautions_of in (_about_rules, _about_unseen_groups, _about_false_effect, what_happened.cautions):
        titles: dict[str, list[str]] = {}  # Policies with the same caution share it.
        for arm in comparison.alternatives:
            for caution in cautions_of(comparison, arm):
                titles.setdefault(caution, []).append(arm.title)
        yield from (f"{'; '.join(of_policies)}: {caution}" for caution, of_policies in titles.items())
    for policy, warnings in diagnostics.items():
        if warnings:
            yield _about_diagnostics(policy, warnings)


def _about_runs(comparison: PairedComparison) -> Iterator[str]:
    runs, files = comparison.baseline.runs, comparison.baseline.status_files
    if not comparison.has_enough_runs:
        lacking = " or gets an interval or a p-value" if runs < RUNS_FOR_AN_INTERVAL else ""
        yield (
            f"With only {counted(runs, 'run')}, no difference is marked as clear{lacking}. "
            f"A clear difference needs at least {RUNS_FOR_A_VERDICT} runs; 50 are usual."
        )
        if comparison.scenarios:
            yield "With so few runs, the stress test gives no verdict. Its figures are in stress.csv."
    elif 1 < files < ENOUGH_FILES:
        yield (
            f"The runs share only {files} status files, which makes the intervals wide. "
            f"More files help more than more runs: impute {ENOUGH_FILES} copies or more."
        )


def _about_diagnostics(policy: Policy, warnings: Sequence[Diagnostic]) -> str:
    """Return one of a policy's warnings, for the reader who did not see the output of `check`."""
    # A rescaled score makes every figure doubtful, so another warning must not hide it.
    shown = next((warning for warning in warnings if warning.code == "rescaled-score"), warnings[0])
    more = f" ({len(warnings) - 1} more)" if len(warnings) > 1 else ""
    return f"{policy.title} has a warning from elasdsl check: {shown.message}{more}."


def _about_rules(comparison: PairedComparison, arm: Arm) -> Iterator[str]:
    """Yield the ways in which a policy's figures do not mean the same as the baseline's."""
    policy, baseline = arm.policy, comparison.arms[0].policy
    if _assumed(policy) != _assumed(baseline):
        yield (
            "the assumptions about donors, acceptance or graft failure differ from the baseline's. "
            "The effects include that difference, which no rule can bring about."
        )
    if child_age_of(policy) != child_age_of(baseline):
        yield (
            "the age limit for children is not the baseline's. To compare the same people, "
            f"all figures count those under {child_age_of(baseline):g} as children."
        )
    if policy.digest == baseline.digest:
        yield "the rules are the same as the baseline's."
    if not arm.has_lab_score_of(comparison.arms[0]):
        yield (
            "lab-MELD is not calculated as in the baseline, so you cannot compare its means and bands. "
            "UNOS-MELD is shown instead, because it is the same under both policies."
        )
    if _exceptions(policy) != _exceptions(baseline):
        yield (
            "the exceptions differ from the baseline's, so the groups by exception contain different people. "
            "To follow the same people, use `recorded_exception`."
        )


def _assumed(policy: Policy) -> list[object]:
    return [*policy.supply, *map(policy.role, ASSUMPTIONS)]


def _exceptions(policy: Policy) -> set[tuple[object, ...]]:
    return {(rule.id, rule.name, rule.kind) for rule in policy.exceptions.rules}


def _about_unseen_groups(comparison: PairedComparison, arm: Arm) -> Iterator[str]:
    """Yield a caution if a reform singles out candidates whose gain or loss the answer does not show."""
    baseline = comparison.baseline
    asked_for = " ".join([*baseline.by, *baseline.chosen, baseline.where or ""])
    for column in sorted(_columns_read(arm.policy) - _columns_read(comparison.arms[0].policy)):
        if column not in asked_for:
            yield (
                f"the rules tell candidates apart by `{column}`, but the groups that gain or lose here do "
                f"not. To see what happens to those candidates, compare with --by {column}."
            )


def _columns_read(policy: Policy) -> set[str]:
    parts = set(terms.parts(*policy.all_terms))
    return {column for fact, column in _COLUMN_OF_FACT.items() if terms.read(fact) in parts}


def _about_false_effect(comparison: PairedComparison, arm: Arm) -> Iterator[str]:
    """Yield a caution if a policy's result could be mistaken for an effect, or for the lack of one."""
    baseline, effects = comparison.arms[0].policy, comparison.effects[arm.name]
    settings = comparison.baseline.manifest["settings"]
    counts = [effects[name] for name in ("registrations", "transplants") if name in effects]
    if settings["exceptions"] == "recorded" and arm.policy.exceptions.rules != baseline.exceptions.rules:
        yield (
            "the setting `exceptions` is `recorded`, so exceptions keep their recorded values, whatever the "
            "policy says. To see the effect of a reform of exceptions, remove that setting."
        )
    elif arm.policy.digest != baseline.digest and not any(effect.differs for effect in effects.values()):
        yield f"every run gives exactly the same result as the baseline. {_why_no_effect(settings)}"
    elif any(count.baseline for count in counts) and not any(count.mean for count in counts):
        yield (
            "nobody matches the selection under this policy, so its differences are not real gains or losses."
        )


def _why_no_effect(settings: Mapping[str, object]) -> str:
    given = [
        f"`{name}: {value}`" for name, value in _OVERRIDING.items() if str(settings[name]).lower() == value
    ]
    if given:
        return f"The setting {' or '.join(given)} may override the change, or the change affects nobody."
    return "Perhaps the change affects nobody in these data. For example, nobody may have a new exception."


def narrowing(comparison: PairedComparison) -> str:
    """Return how many times as wide the interval for deaths would be without pairing, or "" if unknown."""
    factors = comparison.table.loc[comparison.table["measure"] == "all_deaths", "narrowing"]
    return " to ".join(dict.fromkeys([number(factors.min()), number(factors.max())]))


def role_of_chance(comparison: PairedComparison) -> str:
    """Return how many p-values are small, and how many of those chance alone could explain."""
    effects = _all_effects(comparison)
    # An effect in which no run differs cannot come out small by chance, and a few runs give no p-value.
    tested = [effect for effect in effects if effect.differs and effect.runs >= RUNS_FOR_AN_INTERVAL]
    small = sum(effect.p_value < 1 - LEVEL for effect in tested)
    clear = sum(effect.clear for effect in effects)
    large = f", {sum(effect.matters for effect in effects):,} of them large enough to matter" if clear else ""
    return (
        f"In {small:,} of {counted(len(tested), 'comparison')}, p is below 0.05; chance alone could give "
        f"{len(tested) * (1 - LEVEL):,.0f}. Correction for multiple testing leaves "
        f"{counted(clear, 'clear difference')}{large}."
    )


def deaths_that_matter() -> str:
    """Return the limits from which a clear change in deaths is called better or worse."""
    limits = conventions()["matters"]
    return (
        f"A clear change in deaths matters from {limits['count']} people, "
        f"or from {limits['deaths_of_a_named_group']} for a country, women, men or children."
    )


def statistical_limitations(comparison: PairedComparison) -> Iterator[str]:
    """Yield paragraphs on how the differences were tested, and when they are said to matter."""
    pairing = (
        "Every policy gets the same random numbers. "
        "A paired t-test compares each run with the same run of the baseline."
    )
    if 1 < comparison.baseline.status_files < comparison.baseline.runs:
        pairing += " Runs that share a status file count together as one observation."
    if factor := narrowing(comparison):
        pairing += f" Without this pairing, the interval for deaths would be {factor} times as wide."
    yield pairing
    if comparison.has_enough_runs:
        yield (
            f"{role_of_chance(comparison)} Of the differences called clear, at most about 1 in 20 is "
            "expected to be due to chance. The correction is that of Benjamini and Hochberg, applied "
            "separately to the main effects and to the other measures in `comparison.csv`. "
            "The intervals and p-values shown are not corrected."
        )
    limits = conventions()["matters"]
    percent_of = limits["percent_of"]
    yield (
        "With enough runs, any real difference becomes clear. So a difference is called better, worse or "
        "different only if it is also large enough to matter. For deaths and failed grafts that is "
        f"{limits['count']} people, wherever they are. It is {percent_of['transplants']}% of the baseline "
        f"for transplants, {percent_of['life_years_3y']}% for life-years and {limits['percent']}% for most "
        f"other measures, and a count must also differ by {limits['count']} or more. These limits are a "
        "convention; a committee may judge otherwise."
    )


def _all_effects(comparison: PairedComparison) -> list[Effect]:
    return [effect for effects in comparison.effects.values() for effect in effects.values()]
