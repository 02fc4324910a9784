"""Translate the scores and the curve of a settings file into edits of the baseline's terms."""

from collections.abc import Iterator, Mapping
from math import exp, inf
from pathlib import Path

from attrs import evolve

from elasdsl.errors import did_you_mean
from elasdsl.importing.allocation import allocation_statements
from elasdsl.importing.entries import NO_LIMITS, Limits, SettingsEntry
from elasdsl.importing.formulas import RECORDED_SCORE, lab_formula
from elasdsl.importing.writing import ImportNotice, bounded, digits, listed
from elasdsl.io.yaml_files import read_figures
from elasdsl.language import types as t
from elasdsl.language.policy import Policy
from elasdsl.language.source import Source
from elasdsl.language.syntax import nodes as s
from elasdsl.language.syntax.parser import parse_expression

KEYS = (
    *("LAB_MELD", "SIMULATION_SCORES", "ALLOCATION_SCORE", "EXC_MELD10_EQUIVALENT", "EXC_SLOPE", "EXC_MAX"),
    *("MIN_MELD_SCORE", "MAX_MELD_SCORE", "DOWNMARKED_MELD", "USE_REAL_DM", "MELD_ETCOMP_THRESH"),
)
_NO_SURVIVAL = 0.001  # No table tells an equivalent this near to 100% from 100%.
# These replace the baseline's terms, so that an exception of 100% gives a score of its own.
_AT_100_PERCENT = {
    "ped_meld": "if candidate.ped_equivalent >= 100% then meld_at_100 else inherited",
    "exception_meld": "if candidate.exception_bonus == 0% and candidate.exception_equivalent >= 100% "
    "then meld_at_100 else inherited",
    "bonus_meld": "if lab_mortality + candidate.exception_bonus >= 100% then meld_at_100 else inherited",
}


def score_statements(
    settings: SettingsEntry, baseline: Policy, files: Mapping[str, Path], notices: list[ImportNotice]
) -> list[str]:
    """Return the statements for the scores and the curve, wherever they differ from the baseline's."""
    inherited = {let.name.text: let.value for let in baseline.definitions.of(s.Let)}
    usual_range = (_number(inherited["lowest_meld"], baseline), _number(inherited["highest_meld"], baseline))
    lab_score = _lab_score(settings, notices)
    lets = _lab_lets(lab_score, notices) if lab_score else {}
    lab_limits = lab_score.take_limits("score_limits") if lab_score else NO_LIMITS
    low, high = _score_range(settings, lab_limits, usual_range)
    if lab_score and lab_score.take("coef") and lab_limits != (low, high):
        overlap = (max(low, lab_limits[0]), min(high, lab_limits[1]))
        text = f"is limited to {overlap[0]:g} to {overlap[1]:g}"
        notices.append(lab_score.notice(f"{text}, by its `score_limits` and the range of scores."))
        if overlap != (low, high):
            lets["meld_formula"] = bounded(lets["meld_formula"], *overlap)
    lets = {"lowest_meld": digits(low), "highest_meld": digits(high)} | lets
    if lab_score and lab_score.take_flag("score_round"):
        lets["lab_meld"] = "round(inherited)"
    if threshold := settings.take("MELD_ETCOMP_THRESH"):
        lets["high_meld"] = digits(threshold.number())
    lets["lab_points"] = f"if candidate.marked_down then {_marked_down(settings, low, high)} else lab_meld"
    edits = [
        f"{'replace let' if name in inherited else 'let'} {name} = {text}"
        for name, text in lets.items()
        if inherited.get(name) != parse_expression(Source(Path(), text))
    ]
    allocation = allocation_statements(settings, (low, high), files, notices)
    if scores := settings.take("SIMULATION_SCORES"):
        scores.ignore_rest()  # A score that nothing reads changes no result.
    statements = ["\n".join(edits), *allocation, *_curve_statements(settings, baseline, high, notices)]
    return [statement for statement in statements if statement]


def _marked_down(settings: SettingsEntry, low: float, high: float) -> str:
    """Return the expression for a candidate's points once their lab values have lapsed."""
    given = settings.take("DOWNMARKED_MELD")
    points = digits(min(given.number(), high)) if given and given.number() > low else "lowest_meld"
    if settings.take_flag("USE_REAL_DM"):
        return f"clamp(candidate.marked_down_meld otherwise {points}, lowest_meld, highest_meld)"
    return points


def _number(expression: s.Expression, baseline: Policy) -> float:
    return float(baseline.scope.fixed(expression, t.NUMBER))


def _score_range(settings: SettingsEntry, lab_limits: Limits, usual: Limits) -> Limits:
    """Return the lowest and the highest score: as given, or else the lab score's, or else the baseline's."""

    def end(given: SettingsEntry | None, side: int) -> float:
        if given:
            return given.number()
        return lab_limits[side] if abs(lab_limits[side]) < inf else usual[side]

    lowest, highest = settings.take("MIN_MELD_SCORE"), settings.take("MAX_MELD_SCORE")
    low, high = end(lowest, side=0), end(highest, side=1)
    if max(low, lab_limits[0]) >= min(high, lab_limits[1]):
        entry = lowest or highest or settings.need("SIMULATION_SCORES")
        raise entry.error("leaves no range of scores", "The lowest score must lie below the highest.")
    return low, high


def _lab_score(settings: SettingsEntry, notices: list[ImportNotice]) -> SettingsEntry | None:
    """Return the score that LAB_MELD names, if any. The recorded score has no keys below it."""
    choice, scores = settings.take("LAB_MELD"), settings.take("SIMULATION_SCORES")
    if choice is None:
        if scores:
            notices.append(scores.notice("has no LAB_MELD to choose from it, so lab-MELD is the baseline's."))
        return None
    if choice.text().lower() == RECORDED_SCORE:
        return evolve(choice, value={})
    score = scores.take(choice.text()) if scores else None
    if score is None:
        names = [*(name.lower() for name in (scores.children() if scores else ())), RECORDED_SCORE]
        hint = did_you_mean(choice.text(), names) or f"Give one of {listed(names)}."
        raise choice.error("is not among the SIMULATION_SCORES", hint)
    score.need("coef")
    return score


def _lab_lets(score: SettingsEntry, notices: list[ImportNotice]) -> dict[str, str]:
    if not score.children():
        return {"meld_formula": "candidate.recorded_meld"}
    capped, total = lab_formula(score, "", notices)
    return capped | {"meld_formula": total}


def _curve_statements(
    settings: SettingsEntry, baseline: Policy, highest_score: float, notices: list[ImportNotice]
) -> Iterator[str]:
    """Yield the statements for the curve that turns an exception's percentage into a score."""
    assert baseline.curve
    curve = baseline.curve
    if survival := settings.take("EXC_MELD10_EQUIVALENT"):
        if not 0 < survival.number() < 1:
            raise survival.error("is not a probability of survival", "Give a fraction between 0 and 1.")
        percent = float(digits(100 * survival.number()))
        curve = evolve(curve, survival=percent, at=read_figures("reference")["curve_at"])
    if slope := settings.take("EXC_SLOPE"):
        curve = evolve(curve, slope=_positive(slope))
    if top := settings.take("EXC_MAX"):
        curve = evolve(curve, top=_positive(top))
    # Our `top` also caps the curve. The reference's does not, which matters if an equivalent can pass it.
    survival_at_top = (curve.survival / 100) ** exp(min(curve.slope * (curve.top - curve.at), 100))
    if top and curve.top < highest_score and survival_at_top > _NO_SURVIVAL:
        text = "is only the score for 100%, so a lower equivalent can give more. To cap exceptions, lower"
        notices.append(top.notice(f"{text} MAX_EQUIVALENT in the exception table.", "note"))
        edits = (f"replace let {name} = {value}" for name, value in _AT_100_PERCENT.items())
        yield "\n".join([f"let meld_at_100 = {digits(curve.top)}", *edits])
        curve = evolve(curve, top=highest_score)
    if curve != baseline.curve:
        figures = map(digits, (curve.survival, curve.at, curve.slope, curve.top))
        yield "replace curve {{ survival {}% at {}, slope {}, top {} }}".format(*figures)


def _positive(entry: SettingsEntry) -> float:
    if entry.number() <= 0:
        raise entry.error("must be above 0", "Correct the value.")
    return entry.number()
