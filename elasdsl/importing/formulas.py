"""Translate one of a settings file's SIMULATION_SCORES into expressions over the lab values."""

from collections.abc import Mapping
from math import inf
from typing import Any

from elasdsl.importing.entries import NO_LIMITS, Limits, SettingsEntry
from elasdsl.importing.writing import ImportNotice, bounded, digits, listed, weighted_sum
from elasdsl.io.yaml_files import read_figures

RECORDED_SCORE = "score_historic"  # This score has no formula: the registry records it.


def lab_formula(score: SettingsEntry, prefix: str, notices: list[ImportNotice]) -> tuple[dict[str, str], str]:
    """Return the capped lab values that a score reads, by name, and the weighted sum over them.

    The name of each capped value starts with `prefix`.
    """
    coefficients, caps, transformations = score.need("coef"), score.take("caps"), score.take("trafos")
    reference = read_figures("reference")
    biomarkers, products = reference["biomarkers"], reference["products"]
    known = [*biomarkers, *products]
    term_names = {name: prefix + biomarker["term"] for name, biomarker in biomarkers.items()}
    weights = coefficients.take_weights()
    parts = []
    biomarkers_read: set[str] = set()
    for name in known:
        transformation = transformations.take(name) if transformations else None
        limits = _limits(caps, name)
        weight = weights.pop(name, None)
        if weight is None:
            continue
        if name in products:
            factors = (_transformed(term_names[factor], how) for factor, how in products[name].items())
            value = bounded(" * ".join(factors), *limits)
        elif transformation is None:
            raise weight.error("has no transformation", "Give it log, i or rev under `trafos`.")
        else:
            value = term_names[name]
        parts.append((weight.number(), _transformed(value, _transformation_name(transformation))))
        biomarkers_read.update(products.get(name, [name]))
    notices += [entry.drop(f"a lab score can read only {listed(known)}.") for entry in weights.values()]
    # A term without a weight, or one that was just dropped, needs no notice for its cap or transformation.
    for section in filter(None, (caps, transformations)):
        for name in coefficients.children():
            section.take(name)
    capped = {
        term_names[name]: _capped(biomarker, _limits(caps, name), score, notices)
        for name, biomarker in biomarkers.items()
        if name in biomarkers_read
    }
    return capped, weighted_sum(score.need("intercept").number(), parts)


def _limits(caps: SettingsEntry | None, name: str) -> Limits:
    return caps.take_limits(name) if caps else NO_LIMITS


def _transformation_name(entry: SettingsEntry | None) -> str:
    """Return `log`, `rev`, or `i` for the identity."""
    if entry is None:
        return "i"
    if entry.text().lower() not in ("log", "i", "rev"):
        raise entry.error("is not a transformation", "Use log, i or rev.")
    return entry.text().lower()


def _transformed(value: str, transformation: str) -> str:
    if transformation == "log":
        return f"ln({value})"
    if transformation == "rev":
        return f"({digits(read_figures('reference')['reverse_from'])} - {value})"
    return value


def _capped(
    biomarker: Mapping[str, Any], limits: Limits, score: SettingsEntry, notices: list[ImportNotice]
) -> str:
    """Return the expression for a lab value within its caps. data/reference.yaml describes `biomarker`."""
    fact, term = biomarker["fact"], biomarker["term"]
    value = bounded(f"{fact} otherwise {biomarker['unknown']}" if "unknown" in biomarker else fact, *limits)
    if biomarker.get("often_missing"):
        text = f"reads {term}, and a simulation stops where that is empty. Write `otherwise` and a value"
        notices.append(score.notice(f"{text} after {fact}."))
    condition, upper_cap = biomarker.get("capped_if"), limits[1]
    if condition is None:
        return value
    if upper_cap == inf:
        notices.append(score.notice(f"has no upper cap for {term}, so {condition} has no effect."))
        return value
    return f"if {condition} then {digits(upper_cap)} else {value}"
