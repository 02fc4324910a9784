"""The scores and the curve of a settings file, as edits of the baseline's terms."""

from collections.abc import Iterator, Mapping
from math import inf
from pathlib import Path
from typing import Any

from attrs import evolve

from elasdsl.errors import did_you_mean
from elasdsl.importing.entries import Entry
from elasdsl.importing.reference import reference
from elasdsl.importing.writing import Remark, bounded, digits, listed
from elasdsl.language import syntax as s
from elasdsl.language import types as t
from elasdsl.language.facts import FACTS
from elasdsl.language.parser import parse_expression
from elasdsl.language.policy import Policy
from elasdsl.language.source import Source

Limits = tuple[float, float]

KEYS = (
    *("LAB_MELD", "SIMULATION_SCORES", "ALLOCATION_SCORE", "EXC_MELD10_EQUIVALENT", "EXC_SLOPE", "EXC_MAX"),
    *("MIN_MELD_SCORE", "MAX_MELD_SCORE", "DOWNMARKED_MELD", "MELD_ETCOMP_THRESH"),
)
_RECORDED = "score_historic"
_OPEN = (-inf, inf)


def score_statements(settings: Entry, baseline: Policy, remarks: list[Remark]) -> list[str]:
    """One for each term that differs from the baseline's."""
    old = {let.name.text: let.value for let in baseline.definitions.of(s.Let)}
    usual = (_number(old["lowest_meld"], baseline), _number(old["highest_meld"], baseline))
    lab = _lab_score(settings, remarks)
    terms = _lab_terms(lab, remarks) if lab else {}
    own = _limits(lab, "score_limits")
    low, high = _range(settings, own, usual)
    if lab and lab.take("coef") and own != (low, high):
        held = (max(low, own[0]), min(high, own[1]))
        text = f"is held within {held[0]:g} to {held[1]:g}, by its `score_limits` and the range of scores."
        remarks.append(lab.remark(text))
        if held != (low, high):
            terms["meld_formula"] = bounded(terms["meld_formula"], *held)
    terms = {"lowest_meld": digits(low), "highest_meld": digits(high)} | terms
    if lab and (rounded := lab.take("score_round")) and rounded.flag():
        terms["lab_meld"] = "round(inherited)"
    if threshold := settings.take("MELD_ETCOMP_THRESH"):
        terms["high_meld"] = digits(threshold.number())
    points = "inherited"
    if (down := settings.take("DOWNMARKED_MELD")) and down.number() != low:
        points = f"(if candidate.marked_down then {digits(down.number())} else lab_meld)"
        low, high = min(low, down.number()), max(high, down.number())
    points, per_offer = _allocation_score(settings, points, (low, high), remarks)
    if points != "inherited":
        terms["lab_points"] = points
    edits = [
        f"{'replace let' if name in old else 'let'} {name} = {text}"
        for name, text in terms.items()
        if old.get(name) != parse_expression(Source(Path(), text))
    ]
    return ["\n".join(lines) for lines in (edits, per_offer, list(_curve(settings, baseline))) if lines]


def _number(expression: s.Expression, baseline: Policy) -> float:
    return float(baseline.scope.fixed(expression, t.NUMBER))


def _limits(entry: Entry | None, name: str) -> Limits:
    return limits.limits() if entry and (limits := entry.take(name)) else _OPEN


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
    """The score that is lab-MELD. The recorded one has no formula, only a name."""
    choice, scores = settings.take("LAB_MELD"), settings.take("SIMULATION_SCORES")
    if choice is None:
        if scores:
            remarks.append(scores.dropped("no LAB_MELD says which to use, so lab-MELD is the baseline's."))
        return None
    defined = scores.keys() if scores else {}
    for name, other in defined.items():
        if name != choice.text().upper() or name == _RECORDED.upper():
            remarks.append(other.dropped("only the formula that LAB_MELD names is worked out.", "note"))
    if choice.text().lower() == _RECORDED:
        return evolve(choice, value={})
    if scores is None or choice.text().upper() not in defined:
        names = [*(name.lower() for name in defined), _RECORDED]
        hint = did_you_mean(choice.text(), names) or f"Give one of {listed(names)}."
        raise choice.fault("is not among the SIMULATION_SCORES", hint)
    scores.need(choice.text()).need("coef")
    return scores.need(choice.text())


def _lab_terms(score: Entry, remarks: list[Remark]) -> dict[str, str]:
    if not (coefficients := score.take("coef")):
        return {"meld_formula": "candidate.recorded_meld"}
    biomarkers, products = reference()["biomarkers"], reference()["products"]
    caps, transformations = score.take("caps"), score.take("trafos")
    parts, read = {}, set[str]()
    for name in (*biomarkers, *products):
        if not (coefficient := coefficients.take(name)):
            continue
        how = transformations.take(name) if transformations else None
        if name in products:
            value = " * ".join(
                _transformed(biomarkers[one]["term"], way) for one, way in products[name].items()
            )
            value = bounded(value, *_limits(caps, name))
        elif how is None:
            raise coefficient.fault("has no transformation", "Give it log, i or rev under `trafos`.")
        else:
            value = biomarkers[name]["term"]
        if how and how.text().lower() not in ("log", "i", "rev"):
            raise how.fault("is not a transformation", "Use log, i or rev.")
        parts[_transformed(value, how.text().lower() if how else "i")] = coefficient.number()
        read |= set(products.get(name, [name]))
    _drop_terms(coefficients, f"a lab score can read {listed([*biomarkers, *products])}", remarks)
    terms = {
        about["term"]: _capped(about, _limits(caps, name), score, remarks)
        for name, about in biomarkers.items()
        if name in read
    }
    for entry in (
        *(caps.left_over() if caps else ()),
        *(transformations.left_over() if transformations else ()),
    ):
        remarks.append(entry.dropped("the score has no such term.", "note"))
    return terms | {"meld_formula": _sum(score.need("intercept").number(), parts)}


def _transformed(value: str, how: str) -> str:
    return {"log": f"ln({value})", "rev": f"({digits(reference()['reverse_from'])} - {value})"}.get(
        how, value
    )


def _capped(biomarker: Mapping[str, Any], limits: Limits, score: Entry, remarks: list[Remark]) -> str:
    fact, term = biomarker["fact"], biomarker["term"]
    value = bounded(f"{fact} otherwise {biomarker['unknown']}" if "unknown" in biomarker else fact, *limits)
    if biomarker.get("often_missing"):
        text = f"reads {term}, and a simulation stops where that is empty. Write `otherwise` and a value"
        remarks.append(score.remark(f"{text} after {fact}."))
    if "capped_if" not in biomarker:
        return value
    if limits[1] == inf:
        remarks.append(
            score.remark(f"has no upper cap for {term}, so {biomarker['capped_if']} counts for nothing.")
        )
        return value
    return f"if {biomarker['capped_if']} then {digits(limits[1])} else {value}"


def _drop_terms(coefficients: Entry, reason: str, remarks: list[Remark]) -> None:
    for entry in coefficients.keys().values():
        if not entry.taken:
            entry.number()  # between braces, 1,3 reads as 1 and a key 3 without a value
            remarks.append(entry.dropped(f"the score lacks this term, since {reason}."))


def _sum(intercept: float, parts: Mapping[str, float]) -> str:
    signed = [(intercept, digits(abs(intercept)))]
    signed += [
        (c, value if c == 1 and value in ("inherited", "lab_points") else f"{digits(abs(c))} * {value}")
        for value, c in parts.items()
    ]
    text = " ".join(f"{'-' if number < 0 else '+'} {part}" for number, part in signed if number)
    return text.removeprefix("+ ") or "0"


def _allocation_score(
    settings: Entry, lab_points: str, reach: Limits, remarks: list[Remark]
) -> tuple[str, list[str]]:
    """The text of `lab_points`, and the statements for a score that differs from offer to offer."""
    if not (score := settings.take("ALLOCATION_SCORE")):
        return lab_points, []
    coefficients, intercept = score.need("coef"), score.need("intercept").number()
    own, per_offer = _score_terms()
    known = {"labmeld": lab_points} | own | per_offer
    parts = {text: entry.number() for name, text in known.items() if (entry := coefficients.take(name))}
    parts = {text: number for text, number in parts.items() if number}
    _drop_terms(coefficients, "no fact has that column. Declare it with `column`, and add it", remarks)
    if (rounded := score.take("score_round")) and not rounded.flag():
        remarks.append(rounded.dropped("the match-MELD is always rounded to a whole number."))
    low, high = _limits(score, "score_limits")
    if (intercept, parts) == (0, {lab_points: 1}) and low <= reach[0] and high >= reach[1]:
        return lab_points, []
    if parts.keys().isdisjoint(per_offer.values()):
        return bounded(_sum(intercept, parts), low, high), []
    text = "differs from offer to offer. It ranks the list, but waiting time and `high` go by lab-MELD."
    remarks.append(score.remark(text))
    parts = {"lab_points" if text == lab_points else text: number for text, number in parts.items()}
    return lab_points, [
        f"let offer_points = {bounded(_sum(intercept, parts), low, high)}",
        "replace row match_meld.at_home when inherited",
        "then round(max(offer_points, ped_meld, exception_meld))",
        "replace row match_meld.abroad otherwise then round(max(offer_points, ped_meld))",
    ]


def _score_terms() -> tuple[dict[str, str], dict[str, str]]:
    """By column, as plain numbers: what is the candidate's own, and what changes with the offer."""

    def columns(table: str) -> dict[str, str]:
        return {
            fact.column: f"({fact.name} / 1 {fact.unit.removesuffix('s')})" if fact.unit else fact.name
            for fact in FACTS.values()
            if fact.table == table and (fact.unit or fact.type in (t.FLAG, t.NUMBER))
        }

    return columns("recipients") | reference()["candidate_terms"], columns("donors") | reference()[
        "offer_terms"
    ]


def _curve(settings: Entry, baseline: Policy) -> Iterator[str]:
    assert baseline.curve
    curve = baseline.curve
    if survival := settings.take("EXC_MELD10_EQUIVALENT"):
        if not 0 < survival.number() < 1:
            raise survival.fault("is not a probability of survival", "Give a fraction between 0 and 1.")
        curve = evolve(curve, survival=float(digits(100 * survival.number())), at=reference()["curve_at"])
    for key, name in (("EXC_SLOPE", "slope"), ("EXC_MAX", "top")):
        if entry := settings.take(key):
            if entry.number() <= 0:
                raise entry.fault("must be above 0", "Check the figure.")
            curve = evolve(curve, **{name: entry.number()})
    if curve != baseline.curve:
        figures = map(digits, (curve.survival, curve.at, curve.slope, curve.top))
        yield "replace curve {{ survival {}% at {}, slope {}, top {} }}".format(*figures)
