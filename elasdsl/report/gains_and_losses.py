"""The sentences on who gains and who loses: every country, and the other groups that change most."""

from collections.abc import Mapping, Sequence
from math import sqrt

from attrs import frozen

from elasdsl.analysis.phrases import joined
from elasdsl.measures.names import conventions, groups_of, measure_name, split_name
from elasdsl.measures.paired import Effect
from elasdsl.measures.quantities import FIXED_GROUPS
from elasdsl.report.wording import count_text, number, people

_COUNTRY = "country"
_MOST_GROUPS = 2  # This many are named that gain, and as many that lose.
# A committee always asks about these, so they are named even if other groups change more.
_ALWAYS_NAMED = {("sex", "female"), ("sex", "male"), ("body_size", "child")}
_MOST_IN_BRIEF = 3  # A brief names this many groups that lose, and a report as many with a small loss.
_SIDES = {"lose": -1, "gain": 1}


@frozen
class GroupEffects:
    """A policy's effects on one fixed group of candidates."""

    column: str
    level: str
    deaths: Effect | None
    transplants: Effect | None

    @property
    def deciding(self) -> Effect | None:
        """The effect by which the group gains or loses. More transplants do not make up for more deaths.

        A clear change in deaths that is too small to decide still keeps transplants from deciding the other
        way.
        """
        deaths = self.deaths if self.deaths and self.deaths.clear else None
        if deaths and (deaths.matters or is_named_change(deaths)):
            return deaths
        if self.transplants is None or not self.transplants.matters:
            return None
        contradicted = deaths is not None and deaths.side == self.transplants.side
        return None if contradicted else self.transplants

    @property
    def name(self) -> str:
        return self.level if self.column == _COUNTRY else people(self.column, self.level)

    @property
    def is_always_named(self) -> bool:
        return (self.column, self.level) in _ALWAYS_NAMED

    @property
    def side(self) -> int:
        """1 if the group gains, −1 if it loses, and otherwise 0."""
        if self.deciding is None:
            return 0
        more = 1 if self.deciding.difference > 0 else -1
        return -more if self.deciding is self.deaths else more

    @property
    def small_side(self) -> int:
        """1 or −1 if the group has a clear gain or loss that is too small for a `side`, and otherwise 0."""
        if self.side:
            return 0
        if self.deaths and self.deaths.clear:
            return -self.deaths.side
        return self.transplants.side if self.transplants and self.transplants.clear else 0


def is_named_change(effect: Effect) -> bool:
    """Return whether the deaths of a country, or of a group that is always named, clearly change enough."""
    quantity, group = split_name(effect.measure)
    is_named = len(group) == 1 and (group[0][0] == _COUNTRY or group[0] in _ALWAYS_NAMED)
    is_large = abs(effect.difference) >= conventions()["matters"]["deaths_of_a_named_group"]
    return quantity == "all_deaths" and is_named and is_large and effect.clear


def _groups_in(effects: Mapping[str, Effect], column: str) -> list[GroupEffects]:
    """Return the effects on each group of a column. If a selection has left only one, there are none."""
    with_anybody = [name for name, effect in effects.items() if effect.baseline or effect.mean]
    groups = groups_of(with_anybody, ("all_deaths", "transplants"), [column])
    if len(groups) == 1:
        return []
    return [
        GroupEffects(
            column,
            level=group[0][1],
            deaths=effects.get(measure_name("all_deaths", group)),
            transplants=effects.get(measure_name("transplants", group)),
        )
        for group in groups
    ]


def about_countries(effects: Mapping[str, Effect]) -> str:
    """Return a paragraph that names every country, as one that loses, gains or does neither."""
    countries = sorted(_groups_in(effects, _COUNTRY), key=_size, reverse=True)
    others = sorted(country.level for country in countries if not (country.side or country.small_side))
    if len(others) == len(countries):
        return "No country clearly gains or loses." if countries else ""
    sentences = []
    for verb, side in _SIDES.items():
        large = [country for country in countries if country.side == side]
        small = [country for country in countries if country.small_side == side]
        if large:
            sentences.append(f"Countries that {verb}: {_with_changes(large)}.")
        if small:
            sentences.append(f"Countries that clearly {verb} a little: {_with_changes(small)}.")
        if not (large or small):
            sentences.append(f"No country clearly {verb}s.")
    if others:
        sentences.append(f"No clear gain or loss: {joined(others)}.")
    return " ".join(sentences)


def about_other_groups(effects: Mapping[str, Effect]) -> str:
    """Return a paragraph on the other fixed groups that lose most, and on those that gain most."""
    groups = _other_groups(effects)
    losing, gaining = ([group for group in groups if group.side == side] for side in _SIDES.values())
    small_losses = _small_losses(groups)
    if not (losing or gaining or small_losses):
        return "No other group in the report clearly gains or loses enough to matter." if groups else ""
    sentences = []
    if losing:
        sentences.append(f"Groups that lose include {_with_changes(_most_affected(losing))}.")
    if small_losses:
        sentences.append(f"Groups that clearly lose a little: {joined(_first_few(small_losses))}.")
    if not (losing or small_losses):
        sentences.append("No other group in the report clearly loses enough to matter.")
    if gaining:
        sentences.append(f"Groups that gain include {_with_changes(_most_affected(gaining))}.")
    return " ".join(sentences)


def who_loses_and_gains(effects: Mapping[str, Effect]) -> str:
    """Return the sentences of a brief. Countries get no figures, since the brief has a table of them."""
    countries = sorted(_groups_in(effects, _COUNTRY), key=_size, reverse=True)
    groups = sorted(_other_groups(effects), key=_size, reverse=True)
    losing, gaining = ([group for group in groups if group.side == side] for side in _SIDES.values())
    losers = [country.name for country in countries if country.side < 0] + _first_few(losing)
    small = [country.name for country in _small_losses(countries)]
    if not losing:  # Beside larger losses, these are left to the report.
        small += _first_few(_small_losses(groups))
    gainers = [one.name for one in (*countries, *_most_affected(gaining)) if one.side > 0]
    lists = {"Who loses": losers, "Who clearly loses a little": small, "Who gains most": gainers}
    sentences = [f"{heading}: {joined(names)}." for heading, names in lists.items() if names]
    if (countries or groups) and not (losers or small):
        sentences.insert(0, "No country or group clearly loses." if countries else "No group clearly loses.")
    return " ".join(sentences)


def _small_losses(groups: Sequence[GroupEffects]) -> list[GroupEffects]:
    """Return the groups with a small but clear loss. Those with more deaths come first."""
    losing = [group for group in groups if group.small_side < 0]
    return sorted(losing, key=lambda group: not (group.deaths and group.deaths.clear))


def _first_few(groups: Sequence[GroupEffects]) -> list[str]:
    """Return the first groups and those that are always named, with their changes, and count the rest."""
    named = [group for place, group in enumerate(groups) if place < _MOST_IN_BRIEF or group.is_always_named]
    if len(groups) - len(named) <= 1:
        return [_with_changes([group]) for group in groups]
    return [
        *(_with_changes([group]) for group in named),
        f"{len(groups) - len(named)} more groups in the report",
    ]


def _with_changes(groups: Sequence[GroupEffects]) -> str:
    return joined([f"{group.name} ({_changes(group)})" for group in groups])


def _other_groups(effects: Mapping[str, Effect]) -> list[GroupEffects]:
    return [
        group
        for column in FIXED_GROUPS
        if column != _COUNTRY
        for group in _groups_in(effects, column)
        if group.level not in ("no", "unknown")  # These are nearly everyone, or nobody in particular.
    ]


def _most_affected(groups: Sequence[GroupEffects]) -> list[GroupEffects]:
    """Return the groups to name: the leaders of a few columns, and those that are always named."""
    ranked = sorted(groups, key=_size, reverse=True)
    leaders: dict[str, GroupEffects] = {}
    for group in ranked:
        leaders.setdefault(group.column, group)
    first = list(leaders.values())[:_MOST_GROUPS]
    return [group for group in ranked if group in first or group.is_always_named]


def _size(group: GroupEffects) -> tuple[bool, float]:
    """Return a key by which groups are ranked. Any change in deaths goes before one in transplants."""
    effect = group.deciding
    if effect is None:
        return False, 0
    # With the root of the baseline, neither the largest groups nor the smallest always lead.
    return effect is group.deaths, abs(effect.difference) / sqrt(max(effect.baseline, 1))


def _changes(group: GroupEffects) -> str:
    """Return the clear changes in a group's deaths and transplants. A country also gets the percentage."""
    changes = []
    if group.deaths and group.deaths.clear:
        deaths = f"deaths {count_text(group.deaths.difference, signed=True)}"
        if group.column == _COUNTRY and group.deaths.baseline:
            deaths += f" or {number(100 * group.deaths.difference / group.deaths.baseline, signed=True)}%"
        changes.append(deaths)
    if group.transplants and group.transplants.clear:
        changes.append(f"transplants {count_text(group.transplants.difference, signed=True)}")
    return ", ".join(changes)
