"""Translate a settings file's ALLOCATION_SCORE, which replaces lab-MELD in the sort key and nowhere else."""

import re
from collections.abc import Mapping
from functools import cache
from math import inf
from pathlib import Path

from attrs import define, field

from elasdsl.importing import inputs
from elasdsl.importing.entries import Limits, SettingsEntry
from elasdsl.importing.formulas import RECORDED_SCORE, lab_formula
from elasdsl.importing.writing import ImportNotice, bounded, digits, weighted_sum
from elasdsl.io.yaml_files import read_figures
from elasdsl.language import types as t
from elasdsl.language.facts import FACTS
from elasdsl.registry.layout import ColumnKind, ColumnLayout

_NUMBER = r"(m?\d{1,12}(?:p\d{1,12})?m?)"  # The reference writes p for the point and m for a minus.
# A name can end in a hyphen and one of these suffixes, which makes this expression of its value x.
_SUFFIXES = {
    rf"under_{_NUMBER}": "({x} <= {0})",
    rf"over_{_NUMBER}": "({x} > {0})",
    rf"between_{_NUMBER}_{_NUMBER}": "({x} >= {0} and {x} <= {1})",
    rf"lt{_NUMBER}": "under({x}, {0})",
    rf"gt{_NUMBER}": "over({x}, {0})",
    rf"lt{_NUMBER}_min{_NUMBER}": "under(max({x}, {1}), {0})",
    rf"gt{_NUMBER}_max{_NUMBER}": "over(min({x}, {1}), {0})",
}
_OWNERS = {"PATH_RECIPIENTS": "candidate", "PATH_DONORS": "donor"}
_SORT_KEY = (
    "replace row match_meld.at_home when inherited\n"
    "then round(max(allocation_score, ped_meld, exception_meld))\n"
    "replace row match_meld.abroad otherwise then round(max(allocation_score, ped_meld))"
)


def allocation_statements(
    settings: SettingsEntry, lab_range: Limits, files: Mapping[str, Path], notices: list[ImportNotice]
) -> list[str]:
    """Return the statements that sort by the allocation score, or none if that is simply lab-MELD."""
    score = settings.take("ALLOCATION_SCORE")
    if score is None:
        return []
    translator = _NameTranslator(settings, files, notices)
    parts = []
    for name, weight in score.need("coef").take_weights().items():
        if value := translator.expression(name):
            parts.append((weight.number(), value))
        else:
            reason = "it is neither a score nor a column of numbers in the table of candidates or donors."
            notices.append(weight.drop(f"{reason} Correct it, or give --root if a table is not found."))
    rounding = score.take("score_round")
    if rounding and not rounding.flag():
        notices.append(rounding.drop("the match-MELD is always rounded to a whole number."))
    total = weighted_sum(score.need("intercept").number(), parts)
    low, high = score.take_limits("score_limits")
    if total == "lab_meld" and low <= lab_range[0] and high >= lab_range[1]:
        return []
    let = f"let allocation_score = if candidate.marked_down then lab_points else {bounded(total, low, high)}"
    return ["\n".join([*translator.definitions.values(), let]), _SORT_KEY]


@define
class _NameTranslator:
    """Turns the names in a score into expressions, and collects the definitions that those need."""

    settings: SettingsEntry
    files: Mapping[str, Path]
    notices: list[ImportNotice]
    definitions: dict[str, str] = field(factory=dict)  # The keys are names in the settings file.

    def expression(self, name: str) -> str | None:
        """Return the number or condition that a name stands for, or None if a part of it is unknown."""
        numbers, conditions = _facts()
        if fact := conditions.get(name) or numbers.get(name):
            return fact
        return self._with_suffix(name) or self._score(name) or self._column(name) or self._difference(name)

    def _with_suffix(self, name: str) -> str | None:
        stem, _, suffix = name.rpartition("-")
        for pattern, template in _SUFFIXES.items():
            if match := re.fullmatch(pattern, suffix):
                value = self._number(stem)
                return template.format(*map(_decoded, match.groups()), x=value) if value else None
        return None

    def _difference(self, name: str) -> str | None:
        if "_minus_" not in name:
            return None
        first_name, _, second_name = name.partition("_minus_")
        first = self._number(first_name)
        second = self._number(second_name) if first else None
        return f"({first} - {second})" if second else None

    def _number(self, name: str) -> str | None:
        """Return a part of a name as a number. A condition counts as 1 or 0 only in a product."""
        if "-" in name or name.count("_minus_") > 1:
            return None
        _, conditions = _facts()
        return f"(1 * {conditions[name]})" if name in conditions else self.expression(name)

    def _score(self, name: str) -> str | None:
        lab_choice, scores = self.settings.take("LAB_MELD"), self.settings.take("SIMULATION_SCORES")
        if lab_choice and lab_choice.text().lower() == name:
            return "lab_meld"
        if name == RECORDED_SCORE:
            return "(if candidate.has_labs then candidate.recorded_meld else lowest_meld)"
        score = scores.take(name) if scores and re.fullmatch(r"\w+", name, re.ASCII) else None
        if score is None:
            return None
        term = f"{name}_points" if name.startswith("score_") else f"score_{name}"
        if name not in self.definitions:
            self.definitions[name] = self._score_definitions(score, term)
        return term

    def _score_definitions(self, score: SettingsEntry, term: str) -> str:
        lets, total = lab_formula(score, f"{term}_", self.notices)
        low, high = score.take_limits("score_limits")
        total = bounded(total, low, high)
        if score.take_flag("score_round"):
            total = f"round({total})"
        lowest = digits(low) if low > -inf else "lowest_meld"
        lets[term] = f"if candidate.has_labs then {total} else {lowest}"
        return "\n".join(f"let {name} = {text}" for name, text in lets.items())

    def _column(self, name: str) -> str | None:
        if not re.fullmatch(r"[a-z]\w*", name, re.ASCII):
            return None
        column = ColumnLayout(name, ColumnKind.NUMBER)
        for key, owner in _OWNERS.items():
            fact = f"{owner}.{name}"
            if fact not in FACTS and inputs.read_column(self.files.get(key), column) is not None:
                self.definitions[name] = f"column {fact}: number"
                return fact
        return None


@cache
def _facts() -> tuple[dict[str, str], dict[str, str]]:
    """Return the numbers and the conditions that a score can read, by the reference's names for them."""
    numbers, conditions = {}, {}
    for fact in FACTS.values():
        if fact.table not in ("recipients", "donors"):
            continue
        if fact.unit:
            numbers[fact.column] = f"({fact.name} / 1 {fact.unit.removesuffix('s')})"
        elif fact.type == t.NUMBER:
            numbers[fact.column] = fact.name
        elif fact.type == t.FLAG:
            conditions[fact.column] = fact.name
    reference = read_figures("reference")
    return numbers | reference["numbers"], conditions | reference["conditions"]


def _decoded(number: str) -> str:
    """Return a number such as `m2p5` in our spelling, `-2.5`."""
    size = float(number.strip("m").replace("p", "."))
    return digits(-size if "m" in number else size)
