"""A settings file's ALLOCATION_SCORE, which replaces lab-MELD in the sort key and nowhere else."""

import re
from collections.abc import Mapping
from math import inf
from pathlib import Path

from attrs import define, field

from elasdsl.importing import inputs
from elasdsl.importing.entries import Entry
from elasdsl.importing.formulas import RECORDED, formula
from elasdsl.importing.reference import reference
from elasdsl.importing.writing import Remark, bounded, digits, weighted_sum
from elasdsl.language import types as t
from elasdsl.language.facts import FACTS
from elasdsl.registry.layout import Column, Kind

_NUMBER = r"(m?\d{1,12}(?:p\d{1,12})?m?)"  # p is the point, and m a minus
# What can follow a name and a hyphen, with what it makes of the value x.
_PIECES = {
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
    settings: Entry, reach: tuple[float, float], files: Mapping[str, Path], remarks: list[Remark]
) -> list[str]:
    """There are none if the score is lab-MELD itself, which has the range `reach`."""
    if not (score := settings.take("ALLOCATION_SCORE")):
        return []
    values, parts = _Values(settings, files, remarks), []
    for name, weight in score.need("coef").weights().items():
        if value := values.term(name):
            parts.append((weight.number(), value))
        else:
            reason = "it is neither a score nor a column of numbers in the table of candidates or donors."
            remarks.append(weight.dropped(f"{reason} Correct it, or give --root if a table is not found."))
    if (rounded := score.take("score_round")) and not rounded.flag():
        remarks.append(rounded.dropped("the match-MELD is always rounded to a whole number."))
    total = weighted_sum(score.need("intercept").number(), parts)
    low, high = score.limits_of("score_limits")
    if total == "lab_meld" and low <= reach[0] and high >= reach[1]:
        return []
    own = f"let allocation_score = if candidate.marked_down then lab_points else {bounded(total, low, high)}"
    return ["\n".join([*values.definitions.values(), own]), _SORT_KEY]


@define
class _Values:
    """What the names in a score stand for, and the definitions that those need."""

    settings: Entry
    files: Mapping[str, Path]
    remarks: list[Remark]
    definitions: dict[str, str] = field(factory=dict)  # by the name in the settings file

    def term(self, name: str) -> str | None:
        """A number or a condition. None if something in it is unknown."""
        if fact := _facts().get(name):
            return fact[0]
        stem, _, piece = name.rpartition("-")
        for pattern, text in _PIECES.items():
            if (match := re.fullmatch(pattern, piece)) and (x := self._number(stem)):
                return text.format(*map(_knot, match.groups()), x=x)
        if own := self._score(name) or self._column(name):
            return own
        first, minus, second = name.partition("_minus_")
        if minus and (a := self._number(first)) and (b := self._number(second)):
            return f"({a} - {b})"
        return None

    def _number(self, name: str) -> str | None:
        """A condition counts as 1 or 0 only in a product."""
        if "-" in name or name.count("_minus_") > 1:
            return None
        value, is_flag = _facts().get(name) or (self.term(name), False)
        return f"(1 * {value})" if is_flag else value

    def _score(self, name: str) -> str | None:
        choice, scores = self.settings.take("LAB_MELD"), self.settings.take("SIMULATION_SCORES")
        if choice and choice.text().lower() == name:
            return "lab_meld"
        if name == RECORDED:
            return "(if candidate.has_labs then candidate.recorded_meld else lowest_meld)"
        if not (scores and re.fullmatch(r"\w+", name, re.ASCII) and (score := scores.take(name))):
            return None
        term = f"{name}_points" if name.startswith("score_") else f"score_{name}"
        if name not in self.definitions:
            terms, total = formula(score, f"{term}_", self.remarks)
            low, high = score.limits_of("score_limits")
            total, lowest = bounded(total, low, high), digits(low) if low > -inf else "lowest_meld"
            if (rounded := score.take("score_round")) and rounded.flag():
                total = f"round({total})"
            terms[term] = f"if candidate.has_labs then {total} else {lowest}"
            self.definitions[name] = "\n".join(f"let {one} = {text}" for one, text in terms.items())
        return term

    def _column(self, name: str) -> str | None:
        for key, owner in _OWNERS.items():
            fact = f"{owner}.{name}"
            is_free = re.fullmatch(r"[a-z]\w*", name, re.ASCII) and fact not in FACTS
            if is_free and inputs.column(self.files.get(key), Column(name, Kind.NUMBER)) is not None:
                self.definitions[name] = f"column {fact}: number"
                return fact
        return None


def _facts() -> dict[str, tuple[str, bool]]:
    """By the reference's name: the fact without its unit, and whether it is a condition."""
    columns = {
        fact.column: (
            f"({fact.name} / 1 {fact.unit.removesuffix('s')})" if fact.unit else fact.name,
            fact.type == t.FLAG,
        )
        for fact in FACTS.values()
        if fact.table in ("recipients", "donors") and (fact.unit or fact.type in (t.FLAG, t.NUMBER))
    }
    numbers = {name: (text, False) for name, text in reference()["numbers"].items()}
    return columns | numbers | {name: (text, True) for name, text in reference()["conditions"].items()}


def _knot(text: str) -> str:
    return digits(float(text.strip("m").replace("p", ".")) * (-1 if "m" in text else 1))
