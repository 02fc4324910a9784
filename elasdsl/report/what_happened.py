"""What a reform did in the runs: how often its rules applied, and what decided who got each liver."""

from collections.abc import Iterator, Sequence

import pandas as pd

from elasdsl.analysis.phrases import joined
from elasdsl.measures.comparison import PairedComparison
from elasdsl.measures.coverage import Coverage, RuleCount
from elasdsl.measures.names import Group, conventions, groups_of, measure_name
from elasdsl.measures.results import Arm
from elasdsl.report.answer import AnswerTable, Figure, RowGroup, TableRow, Topic
from elasdsl.report.wording import number

_MOST_NAMED = 5  # A sentence names so many idle rules.
_MOST_COUNTRIES = 3  # It names so many countries in which force takes over.
_DECIDERS = {"rank": "By rank", "center": "By a centre", "rescue": "In rescue", "force": "By force"}


def topics(comparison: PairedComparison) -> Iterator[Topic]:
    """Yield the sections of the report on the rules, and on how livers were placed."""
    reforms = [arm for arm in comparison.alternatives if _coverage(comparison, arm).rules]
    everyone = " These counts are for everyone, not only the selection." if comparison.baseline.where else ""
    yield Topic(
        "How often each changed rule applied",
        "A rule applies to a donor and a candidate if it gives them another result than in the baseline. "
        "It touched a match list if it applied to anyone on that list, or kept anyone off it. A transplant "
        "went through it if it applied to the recipient, who might have got the liver in any case. "
        f"Lists are counted in the first run only. Transplants are means over all runs.{everyone}",
        [_rules_table(comparison, reforms)] if reforms else [],
        on_one_page=True,
        anchor="applied",
    )
    yield Topic(
        "How livers were placed",
        "Percentages of the transplants in each country. A centre that gets a centre offer chooses among its "
        "own candidates. After many refusals, rescue puts the rest of the list in another order. A liver "
        "that nobody accepts is placed by force, whatever the profiles say.",
        [_placement_table(comparison)] if _shares(comparison, comparison.alternatives[0], ()) else [],
        anchor="placed",
        folded=True,
    )


def rules_data(comparison: PairedComparison) -> pd.DataFrame:
    """Return the table changed_rules.csv, with a row for each policy and changed rule."""
    rows = [
        (arm.name, rule.title, rule.edit, rule.lists, coverage.lists, rule.transplants, int(rule.is_idle))
        for arm in comparison.alternatives
        for coverage in [_coverage(comparison, arm)]
        for rule in coverage.rules
    ]
    columns = ["policy", "rule", "edit", "lists", "all_lists", "transplants", "never_applied"]
    return pd.DataFrame(rows, columns=columns).astype({"lists": float, "transplants": float})


def cautions(comparison: PairedComparison, arm: Arm) -> Iterator[str]:
    """Yield the ways in which a reform did less than it says."""
    coverage = _coverage(comparison, arm)
    return filter(
        None, [_idle_rules(coverage), _unreached_holders(coverage), _rise_in_force(comparison, arm)]
    )


def where_score_hardly_decides(comparison: PairedComparison, arm: Arm) -> str:
    """Return a paragraph on the countries in which a new order of the list can do little, or "" for none."""
    shares = [f"{share:.0f}% in {country}" for country, share in unranked_shares(comparison, arm).items()]
    if not shares:
        return ""
    return (
        "In some countries the score hardly decides, so a new score or order does less there. The share of "
        f"{livers(comparison)} that go by a centre's own choice, or by force, is {joined(shares)}."
    )


def unranked_shares(comparison: PairedComparison, arm: Arm) -> dict[str, float]:
    """Return the percentage of livers that no rank decides, where it is high and a reform changes ranks."""
    # If every offer is accepted, a centre takes its first candidate on the list.
    if comparison.baseline.manifest["settings"]["acceptance"] == "always":
        return {}
    reordered, found = _coverage(comparison, arm).reordered_countries, {}
    for group in _countries(comparison):
        country, shares = group[0][1], _shares(comparison, arm, group)
        # Rescue is left out, since its offers still go down a ranked list.
        unranked = shares["center"] + shares["force"] if shares else 0
        if country in reordered and unranked > most_unranked():
            found[country] = unranked
    return found


def most_unranked() -> float:
    """Return the percentage of unranked livers above which the score hardly decides."""
    return float(conventions()["placement"]["score_hardly_decides_above"])


def livers(comparison: PairedComparison) -> str:
    return "livers in the selection" if comparison.baseline.where else "livers"


def _coverage(comparison: PairedComparison, arm: Arm) -> Coverage:
    return comparison.results[comparison.arms.index(arm)].coverage


def _countries(comparison: PairedComparison) -> list[Group]:
    return groups_of(comparison.measures, ["transplants"], ["country"])


def _shares(comparison: PairedComparison, arm: Arm, group: Group) -> dict[str, float]:
    """Return the percentage of a group's transplants for each decider, or nothing if there are none."""
    is_baseline = arm is comparison.arms[0]
    effects = comparison.effects[(comparison.alternatives[0] if is_baseline else arm).name]
    counts = {}
    for decider in _DECIDERS:
        effect = effects.get(measure_name("transplants", [*group, ("decided_by", decider)]))
        if effect is None:
            return {}
        counts[decider] = effect.baseline if is_baseline else effect.mean
    total = sum(counts.values())
    return {decider: 100 * count / total for decider, count in counts.items()} if total else {}


def _idle_rules(coverage: Coverage) -> str:
    idle = [f"`{rule.title}`" for rule in coverage.rules if rule.is_idle]
    if not idle:
        return ""
    if len(idle) > _MOST_NAMED + 1:
        idle = [*idle[:_MOST_NAMED], f"{len(idle) - _MOST_NAMED} more rules"]
    subject = "this change" if len(idle) == 1 else "these changes"
    return (
        f"{subject} never applied, on any match list of the first run or to any transplant: {joined(idle)}. "
        "Perhaps nobody in these data meets the condition, or an earlier rule always comes first."
    )


def _unreached_holders(coverage: Coverage) -> str:
    if not coverage.unreached_holders:
        return ""
    return (
        f"the new `start` does not reach {coverage.unreached_holders:,} of the {coverage.holders:,} holders "
        "of these exceptions. Their grant is from before the period, so it begins at its recorded value. "
        "To give them the new value too, set `earlier_grants` to `policy` (--earlier-grants policy)."
    )


def _rise_in_force(comparison: PairedComparison, arm: Arm) -> str:
    """Return a caution if far more livers are placed by force, in all or in some country."""
    limits = conventions()["placement"]
    in_countries = {
        group: _forced_shares(comparison, arm, group, limits["force_rises_in_a_country"])
        for group in _countries(comparison)
    }
    risen = {group[0][1]: shares for group, shares in in_countries.items() if shares}
    in_all = _forced_shares(comparison, arm, (), limits["force_rises"])
    if not (in_all or risen):
        return ""
    forced = comparison.effects[arm.name][measure_name("transplants", [("decided_by", "force")])]
    caution = f"forced placements go from {number(forced.baseline, 0)} to {number(forced.mean, 0)} a run"
    if in_all:
        caution += f", or from {number(in_all[0])}% to {number(in_all[1])}% of all {livers(comparison)}"
    if risen:
        highest = sorted(risen, key=lambda country: -risen[country][1])[:_MOST_COUNTRIES]
        places = [f"{number(risen[country][1], 0)}% in {country}" for country in highest]
        caution += f". Their share rises to {joined(places)}"
    return (
        f"{caution}. Force places a liver that nobody accepts, whatever the profiles say. "
        "Only an exclusion forbids a transplant."
    )


def _forced_shares(
    comparison: PairedComparison, arm: Arm, group: Group, least_rise: float
) -> tuple[float, float] | None:
    """Return a group's percentage of forced placements before and after, or None unless it rises so much."""
    before, after = _shares(comparison, comparison.arms[0], group), _shares(comparison, arm, group)
    if not (before and after) or after["force"] - before["force"] < least_rise:
        return None
    forced = comparison.effects[arm.name][measure_name("transplants", [*group, ("decided_by", "force")])]
    if forced.mean - forced.baseline < conventions()["matters"]["count"]:
        return None
    return before["force"], after["force"]


def _rules_table(comparison: PairedComparison, reforms: Sequence[Arm]) -> AnswerTable:
    groups = []
    for arm in reforms:
        coverage = _coverage(comparison, arm)
        rows = [_rule_row(rule, coverage) for rule in coverage.rules]
        groups.append(RowGroup(arm.title if len(comparison.alternatives) > 1 else "", rows))
    return AnswerTable("rules", groups, columns=("match lists touched", "transplants through it"))


def _rule_row(rule: RuleCount, coverage: Coverage) -> TableRow:
    if rule.lists is None or rule.transplants is None:
        return TableRow(rule.edit, [Figure(), Figure(), Figure("A run cannot count this.")], code=rule.title)
    note = Figure()
    if rule.is_idle:
        note = Figure("Never applied.", tone="worse")
    elif rule.acted_earlier:
        note = Figure("It applied only earlier in the wait.")
    lists = Figure(f"{rule.lists:,}", _percent(rule.lists, coverage.lists))
    transplants = Figure(number(rule.transplants), _percent(rule.transplants, coverage.transplants))
    return TableRow(rule.edit, [lists, transplants, note], code=rule.title)


def _percent(part: float, whole: float) -> str:
    return f"{number(100 * part / whole)}%" if whole else ""


def _placement_table(comparison: PairedComparison) -> AnswerTable:
    """Return a row for each country and policy."""
    groups = []
    for group in [(), *_countries(comparison)]:
        rows = []
        for position, arm in enumerate(comparison.arms):
            title = arm.title if len(comparison.arms) > 2 else ("baseline", "policy")[position]
            if shares := _shares(comparison, arm, group):
                rows.append(TableRow(title, [Figure(f"{number(share)}%") for share in shares.values()]))
        if rows:
            groups.append(RowGroup(group[0][1] if group else "All countries", rows))
    return AnswerTable("groups", groups, columns=tuple(_DECIDERS.values()))
