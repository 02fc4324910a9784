"""The scores and the curve of a settings file, as edits of the baseline's terms."""

from collections.abc import Iterator, Mapping
from math import exp, inf
from pathlib import Path
from typing import Any

from attrs import evolve

from elasdsl.errors import did_you_mean
from elasdsl.importing.allocation import allocation_statements
from elasdsl.importing.entries import Entry
from elasdsl.importing.formulas import RECORDED, formula
from elasdsl.importing.reference import reference
from elasdsl.importing.writing import Remark, bounded, digits, listed
from elasdsl.language import types as t
from elasdsl.language.policy import Policy
from elasdsl.language.source import Source
from elasdsl.language.syntax import nodes as s
from elasdsl.language.syntax.parser import parse_expression

Limits = tuple[float, float]

KEYS = (
    *("LAB_MELD", "SIMULATION_SCORES", "ALLOCATION_SCORE", "EXC_MELD10_EQUIVALENT", "EXC_SLOPE", "EXC_MAX"),
    *("MIN_MELD_SCORE", "MAX_MELD_SCORE", "DOWNMARKED_MELD", "USE_REAL_DM", "MELD_ETCOMP_THRESH"),
)
_NO_SURVIVAL = 0.001  # no table tells an equivalent this near to 100% from 100%
# Where an exception is 100%, as terms of the baseline.
_CERTAIN = {
    "ped_meld": "if candidate.ped_equivalent >= 100% then meld_at_100 else inherited",
    "exception_meld": "if candidate.exception_bonus == 0% and candidate.exception_equivalent >= 100% "
    "then meld_at_100 else inherited",
    "bonus_meld": "if lab_mortality + candidate.exception_bonus >= 100% then meld_at_100 else inherited",
}


def score_statements(
    settings: Entry, baseline: Policy, files: Mapping[str, Path], remarks: list[Remark]
) -> list[str]:
    """One for each term that differs from the baseline's."""
    old = {let.name.text: let.value for let in baseline.definitions.of(s.Let)}
    usual = (_number(old["lowest_meld"], baseline), _number(old["highest_meld"], baseline))
    lab = _lab_score(settings, remarks)
    terms = _lab_terms(lab, remarks) if lab else {}
    own = lab.limits_of("score_limits") if lab else (-inf, inf)
    low, high = _range(settings, own, usual)
    if lab and lab.take("coef") and own != (low, high):
        held = (max(low, own[0]), min(high, own[1]))
        text = f"is limited to {held[0]:g} to {held[1]:g}, by its `score_limits` and the range of scores."
        remarks.append(lab.remark(text))
        if held != (low, high):
            terms["meld_formula"] = bounded(terms["meld_formula"], *held)
    terms = {"lowest_meld": digits(low), "highest_meld": digits(high)} | terms
    if lab and (rounded := lab.take("score_round")) and rounded.flag():
        terms["lab_meld"] = "round(inherited)"
    if threshold := settings.take("MELD_ETCOMP_THRESH"):
        terms["high_meld"] = digits(threshold.number())
    terms["lab_points"] = f"if candidate.marked_down then {_marked_down(settings, low, high)} else lab_meld"
    edits = [
        f"{'replace let' if name in old else 'let'} {name} = {text}"
        for name, text in terms.items()
        if old.get(name) != parse_expression(Source(Path(), text))
    ]
    allocation = allocation_statements(settings, (low, high), files, remarks)
    if scores := settings.take("SIMULATION_SCORES"):
        scores.ignore_rest()  # a score that nothing reads changes no result
    statements = ["\n".join(edits), *allocation, *_curve(settings, baseline, high, remarks)]
    return list(filter(None, statements))


def _marked_down(settings: Entry, low: float, high: float) -> str:
    """What the lab values count for once they have lapsed."""
    given, real = settings.take("DOWNMARKED_MELD"), settings.take("USE_REAL_DM")
    points = digits(min(given.number(), high)) if given and given.number() > low else "lowest_meld"
    if real and real.flag():
        return f"clamp(candidate.marked_down_meld otherwise {points}, lowest_meld, highest_meld)"
    return points


def _number(expression: s.Expression, baseline: Policy) -> float:
    return float(baseline.scope.fixed(expression, t.NUMBER))


def _range(settings: Entry, own: Limits, usual: Limits) -> Limits:
    """As given, or else that of the lab score, or else the baseline's."""
    given = [settings.take("MIN_MELD_SCORE"), settings.take("MAX_MELD_SCORE")]
    low, high = (
        entry.number() if entry else end if abs(end) < inf else fallback
        for entry, end, fallback in zip(given, own, usual, strict=True)
    )
    if max(low, own[0]) >= min(high, own[1]):
        entry = given[0] or given[1] or settings.need("SIMULATION_SCORES")
        raise entry.fault("leaves no range of scores", "The lowest score must lie below the highest.")
    return low, high


def _lab_score(settings: Entry, remarks: list[Remark]) -> Entry | None:
    """The score that is lab-MELD."""
    choice, scores = settings.take("LAB_MELD"), settings.take("SIMULATION_SCORES")
    if choice is None:
        if scores:
            remarks.append(scores.remark("has no LAB_MELD to choose from it, so lab-MELD is the baseline's."))
        return None
    if choice.text().lower() == RECORDED:
        return evolve(choice, value={})
    if not (score := scores and scores.take(choice.text())):
        names = [*(name.lower() for name in (scores.keys() if scores else ())), RECORDED]
        hint = did_you_mean(choice.text(), names) or f"Give one of {listed(names)}."
        raise choice.fault("is not among the SIMULATION_SCORES", hint)
    score.need("coef")
    return score


def _lab_terms(score: Entry, remarks: list[Remark]) -> dict[str, str]:
    terms, total = formula(score, "", remarks) if score.keys() else ({}, "candidate.recorded_meld")
    return terms | {"meld_formula": total}


def _curve(settings: Entry, baseline: Policy, highest: float, remarks: list[Remark]) -> Iterator[str]:
    assert baseline.curve
    curve = baseline.curve
    if survival := settings.take("EXC_MELD10_EQUIVALENT"):
        if not 0 < survival.number() < 1:
            raise survival.fault("is not a probability of survival", "Give a fraction between 0 and 1.")
        curve = evolve(curve, survival=float(digits(100 * survival.number())), at=reference()["curve_at"])
    for key, name in (("EXC_SLOPE", "slope"), ("EXC_MAX", "top")):
        if entry := settings.take(key):
            if entry.number() <= 0:
                raise entry.fault("must be above 0", "Correct the value.")
            figure: Any = {name: entry.number()}
            curve = evolve(curve, **figure)
    # Our `top` also caps the curve. The reference's does not, which matters if an equivalent can pass it.
    at_top = (curve.survival / 100) ** exp(min(curve.slope * (curve.top - curve.at), 100))
    if (top := settings.take("EXC_MAX")) and curve.top < highest and at_top > _NO_SURVIVAL:
        text = "is only the score for 100%, so a lower equivalent can give more. To cap exceptions, lower"
        remarks.append(top.remark(f"{text} MAX_EQUIVALENT in the exception table.", "note"))
        edits = (f"replace let {name} = {value}" for name, value in _CERTAIN.items())
        yield "\n".join([f"let meld_at_100 = {digits(curve.top)}", *edits])
        curve = evolve(curve, top=highest)
    if curve != baseline.curve:
        figures = map(digits, (curve.survival, curve.at, curve.slope, curve.top))
        yield "replace curve {{ survival {}% at {}, slope {}, top {} }}".format(*figures)
