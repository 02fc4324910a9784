"""The sentences that say how far an answer can be trusted."""

from collections.abc import Collection, Iterator, Mapping, Sequence

from elasdsl.language import terms
from elasdsl.language.diagnostics import Diagnostic
from elasdsl.language.policy import Policy
from elasdsl.language.roles import ASSUMPTIONS
from elasdsl.measures.asked import matching
from elasdsl.measures.child_age import child_age_of
from elasdsl.measures.comparison import ENOUGH_FILES, PairedComparison
from elasdsl.measures.names import conventions
from elasdsl.measures.paired import RUNS_FOR_AN_INTERVAL, Effect
from elasdsl.measures.results import Arm, PolicyResult
from elasdsl.measures.summary import LEVEL, RUNS_FOR_A_RANGE
from elasdsl.report.wording import counted, joined, number
from elasdsl.simulation.scenarios import RUNS_FOR_A_VERDICT

# Under each of these settings, a part of a policy is not used.
_OVERRIDING = {"exceptions": "recorded", "acceptance": "always", "rescue": "false", "splits": "false"}
# No fixed group follows these facts, but the groups of these columns do.
_COLUMN_OF_FACT = {
    "candidate.retransplant": "retransplant",
    "candidate.time_since_transplant": "retransplant",
    "candidate.disease": "disease",
}


def about_selection(where: str | None, means: Mapping[str, float]) -> Iterator[str]:
    """Yield the cautions that keep a reader from taking an absent or empty table for a result."""
    if where is None:
        return
    # Absent discards get no caution, because no selection of candidates has them.
    tables = {"registrations": "the waiting list", "transplants": "transplants"}
    if left_out := [title for count, title in tables.items() if count not in means]:
        yield (
            f"Measures of {' and of '.join(left_out)} are left out: "
            "their table lacks a column that the selection needs."
        )
    if not any(means.get(count) for count in (*tables, "discards")):
        yield "Nobody matches the selection in any run."


def about_all_deaths(result: PolicyResult) -> str:
    """Return what the count of all deaths assumes, and where it stops."""
    failure = "a failed graft without a re-listing"
    if result.manifest["settings"]["relisting"] != "simulated":
        failure = "every failed graft, since re-listings are not simulated"
    return (
        f"“All deaths” assumes that a removal as unfit or for cancer ends in death, and so does {failure}. "
        "It stops at the end of the period, so a death that is only delayed may count as avoided."
    )


def about_chosen(chosen: Sequence[str], measured: Collection[str]) -> Iterator[str]:
    """Yield a caution for each chosen measure that the answer cannot show."""
    for name in chosen:
        if not matching(name, measured):
            yield f"`{name}` has no value: nobody is in its group, or the period is too short for it."


def about_ranges(runs: int) -> Iterator[str]:
    """Yield a caution if a simulation has too few runs to show its random variation."""
    if runs == 1:
        yield "One run does not show the random variation. For ranges, add --runs 50."
    elif runs < RUNS_FOR_A_RANGE:
        yield "With so few runs, the ranges are too narrow. For figures to rely on, use 50 runs or more."


def about_earlier_result(result: PolicyResult) -> Iterator[str]:
    """Yield a caution if an earlier result is asked again, and its figures may not come out the same."""
    if result.changed_inputs:
        yield (
            f"This repeats an earlier study, but {joined(result.changed_inputs)} changed since then. "
            "The figures can differ from that study's for this reason alone."
        )


def about_diagnostics(diagnostics: Mapping[Policy, Sequence[Diagnostic]]) -> Iterator[str]:
    """Yield each policy's first warning, for the reader who did not see the output of `check`."""
    for policy, warnings in diagnostics.items():
        if warnings:
            more = f" ({len(warnings) - 1} more)" if len(warnings) > 1 else ""
            yield f"{policy.title} has a warning from elasdsl check: {warnings[0].message}{more}."


def about_comparison(comparison: PairedComparison) -> Iterator[str]:
    """Yield the cautions about a comparison's runs, selection and policies."""
    baseline = comparison.baseline
    if not comparison.has_enough_runs:
        lacking = " or gets an interval or a p-value" if baseline.runs < RUNS_FOR_AN_INTERVAL else ""
        yield (
            f"With only {counted(baseline.runs, 'run')}, no difference is marked as clear{lacking}. "
            f"A clear difference needs at least {RUNS_FOR_A_VERDICT} runs; 50 are usual."
        )
    elif 1 < baseline.status_files < ENOUGH_FILES:
        yield (
            f"The runs share only {baseline.status_files} status files, which makes the intervals wide. "
            f"More files help more than more runs: impute {ENOUGH_FILES} copies or more."
        )
    largest: dict[str, float] = {}
    for effect in _all_effects(comparison):
        largest[effect.measure] = max(largest.get(effect.measure, 0), effect.baseline, effect.mean)
    yield from about_selection(baseline.where, largest)
    yield from about_chosen(baseline.chosen, comparison.measures)
    yield from about_earlier_result(baseline)
    yield from _about_rules(comparison.arms[0], comparison.alternatives)
    yield from _about_unseen_groups(comparison)
    for arm in comparison.alternatives:
        if caution := _about_false_effect(comparison, arm):
            yield f"{arm.title}: {caution}"


def _about_rules(baseline: Arm, alternatives: Sequence[Arm]) -> Iterator[str]:
    def exceptions(arm: Arm) -> set[tuple[object, ...]]:
        return {(rule.id, rule.name, rule.kind) for rule in arm.policy.exceptions.rules}

    same_rules = [arm.title for arm in alternatives if arm.policy.digest == baseline.policy.digest]
    other_score = [arm.title for arm in alternatives if not arm.has_lab_score_of(baseline)]
    other_exceptions = [arm.title for arm in alternatives if exceptions(arm) != exceptions(baseline)]
    other_world = [arm.title for arm in alternatives if _assumed(arm.policy) != _assumed(baseline.policy)]
    if other_world:
        yield (
            f"{'; '.join(other_world)}: the assumptions about donors, acceptance or graft failure differ "
            "from the baseline's. The effects include that difference, which no rule can bring about."
        )
    child_age = child_age_of(baseline.policy)
    other_age = [arm.title for arm in alternatives if child_age_of(arm.policy) != child_age]
    if other_age:
        yield (
            f"{'; '.join(other_age)}: the age limit for children is not the baseline's. To compare the same "
            f"people, all figures count those under {child_age:g} as children."
        )
    if same_rules:
        yield f"{'; '.join(same_rules)}: the rules are the same as the baseline's."
    if other_score:
        yield (
            f"{'; '.join(other_score)}: lab-MELD is not calculated as in the baseline, so you cannot compare "
            "its means and bands. UNOS-MELD is shown instead, because it is the same under both policies."
        )
    if other_exceptions:
        yield (
            f"{'; '.join(other_exceptions)}: the exceptions differ from the baseline's, so the groups by "
            "exception contain different people. To follow the same people, use `recorded_exception`."
        )


def _about_unseen_groups(comparison: PairedComparison) -> Iterator[str]:
    """Yield a caution if a reform singles out candidates whose gain or loss the answer does not show."""

    def columns_read(arm: Arm) -> set[str]:
        parts = set(terms.parts(*arm.policy.all_terms))
        return {column for fact, column in _COLUMN_OF_FACT.items() if terms.read(fact) in parts}

    baseline = comparison.baseline
    asked_for = " ".join([*baseline.by, *baseline.chosen, baseline.where or ""])
    of_baseline, titles = columns_read(comparison.arms[0]), dict[str, list[str]]()
    for arm in comparison.alternatives:
        for column in sorted(columns_read(arm) - of_baseline):
            if column not in asked_for:
                titles.setdefault(column, []).append(arm.title)
    for column, of_policies in titles.items():
        yield (
            f"{'; '.join(of_policies)}: the rules tell candidates apart by `{column}`, but the groups that "
            f"gain or lose here do not. To see what happens to those candidates, add --by {column}."
        )


def _assumed(policy: Policy) -> list[object]:
    return [*policy.supply, *map(policy.role, ASSUMPTIONS)]


def _about_false_effect(comparison: PairedComparison, arm: Arm) -> str | None:
    """Return a caution if a policy's result could be mistaken for an effect, or for the lack of one."""
    baseline, effects = comparison.arms[0].policy, comparison.effects[arm.name]
    settings = comparison.baseline.manifest["settings"]
    if settings["exceptions"] == "recorded" and arm.policy.exceptions.rules != baseline.exceptions.rules:
        return (
            "the setting `exceptions` is `recorded`, so exceptions keep their recorded values, whatever the "
            "policy says. To see the effect of a reform of exceptions, remove that setting."
        )
    if arm.policy.digest != baseline.digest and not any(effect.differs for effect in effects.values()):
        return f"every run gives exactly the same result as the baseline. {_why_no_effect(settings)}"
    counts = [effects[name] for name in ("registrations", "transplants") if name in effects]
    if any(count.baseline for count in counts) and not any(count.mean for count in counts):
        return (
            "nobody matches the selection under this policy, so its differences are not real gains or losses."
        )
    return None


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


def model_limitations(result: PolicyResult) -> list[str]:
    """Return the paragraphs on what every simulation assumes."""
    imputed = ", and in the imputed histories" if result.status_files > 1 else ""
    return [
        f"Runs differ by chance in who accepts an offer and in what happens after a transplant{imputed}. "
        "The same donors and candidates arrive in every run, and the fitted models are assumed to be "
        "correct. The real uncertainty is therefore greater than shown.",
        "The model assumes that centres list candidates and answer offers in the same way "
        "under every policy.",
        "This is a model for research, based on de Ferrante et al. "
        "It is not Eurotransplant's software, and not for clinical decisions.",
    ]


def _all_effects(comparison: PairedComparison) -> list[Effect]:
    return [effect for effects in comparison.effects.values() for effect in effects.values()]
