"""The sentences on who gains and who loses: every country, and the other groups that change most."""

from collections.abc import Mapping, Sequence
from math import sqrt

from attrs import frozen

from elasdsl.measures.names import groups_of, measure_name, split_name
from elasdsl.measures.paired import Effect
from elasdsl.measures.quantities import FIXED_GROUPS
from elasdsl.report.wording import count_text, counted, joined, number, people

_COUNTRY = "country"
_MOST_GROUPS = 2  # This many are named that gain, and as many that lose.
# A committee always asks about these, so they are named even if other groups change more.
_ALWAYS_NAMED = {("sex", "female"), ("sex", "male"), ("body_size", "child")}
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
        if deaths and (deaths.matters or counts_however_small(deaths.measure)):
            return deaths
        if self.transplants is None or not self.transplants.matters:
            return None
        contradicted = deaths is not None and deaths.side == self.transplants.side
        return None if contradicted else self.transplants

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


def counts_however_small(measure: str) -> bool:
    """Return whether a measure is the deaths of a country, or of a group that is always named."""
    quantity, group = split_name(measure)
    if quantity != "all_deaths" or len(group) != 1:
        return False
    return group[0][0] == _COUNTRY or group[0] in _ALWAYS_NAMED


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
    if not any(country.side for country in countries):
        return "No country clearly gains or loses." if countries else ""
    sentences = []
    for verb, side in _SIDES.items():
        named = [f"{country.level} ({_changes(country)})" for country in countries if country.side == side]
        sentences.append(
            f"Countries that {verb}: {joined(named)}." if named else f"No country clearly {verb}s."
        )
    if others := sorted(country.level for country in countries if not country.side):
        sentences.append(f"No clear gain or loss: {joined(others)}.")
    return " ".join(sentences)


def about_other_groups(effects: Mapping[str, Effect]) -> str:
    """Return a paragraph on the other fixed groups that lose most, and on those that gain most."""
    groups = _other_groups(effects)
    if not any(group.side for group in groups):
        return "No other group in the report clearly gains or loses enough to matter." if groups else ""
    sentences = []
    for verb, side in _SIDES.items():
        leaders = _most_affected([group for group in groups if group.side == side])
        if named := [f"{people(group.column, group.level)} ({_changes(group)})" for group in leaders]:
            sentences.append(f"Groups that {verb} include {joined(named)}.")
        elif side < 0:
            sentences.append("No other group in the report clearly loses enough to matter.")
    return " ".join(sentences)


def who_loses(effects: Mapping[str, Effect]) -> str:
    """Return one sentence that names every country that loses, and the other groups that lose most."""
    countries, groups = _groups_in(effects, _COUNTRY), _other_groups(effects)
    losing = sorted((country for country in countries if country.side < 0), key=_size, reverse=True)
    names = [country.level for country in losing]
    losing = [group for group in groups if group.side < 0]
    leaders = _most_affected(losing)
    names += [people(group.column, group.level) for group in leaders]
    if len(leaders) < len(losing):
        names.append(f"{counted(len(losing) - len(leaders), 'more group')} in the report")
    if names:
        return f"Who loses: {joined(names)}."
    if countries:
        return "No country or group clearly loses."
    return "No group clearly loses." if groups else ""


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
