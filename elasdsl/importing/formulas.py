"""One of a settings file's SIMULATION_SCORES, as terms over the lab values."""

from collections.abc import Mapping
from itertools import product
from math import inf
from typing import Any

from elasdsl.importing.entries import Entry
from elasdsl.importing.reference import reference
from elasdsl.importing.writing import Remark, bounded, digits, listed, weighted_sum

RECORDED = "score_historic"  # the score that has no formula, only a name


def formula(score: Entry, prefix: str, remarks: list[Remark]) -> tuple[dict[str, str], str]:
    """The terms for the capped lab values, whose names start with `prefix`, and the sum over them."""
    coefficients, caps, transformations = score.need("coef"), score.take("caps"), score.take("trafos")
    biomarkers, products = reference()["biomarkers"], reference()["products"]
    known = [*biomarkers, *products]
    term = {name: prefix + about["term"] for name, about in biomarkers.items()}
    weights, parts, read = coefficients.weights(), [], set[str]()
    for name in known:
        how = transformations.take(name) if transformations else None
        limits = caps.limits_of(name) if caps else (-inf, inf)
        if not (weight := weights.pop(name, None)):
            continue
        if name in products:
            value = " * ".join(_transformed(term[one], way) for one, way in products[name].items())
            value = bounded(value, *limits)
        elif how is None:
            raise weight.fault("has no transformation", "Give it log, i or rev under `trafos`.")
        else:
            value = term[name]
        if how and how.text().lower() not in ("log", "i", "rev"):
            raise how.fault("is not a transformation", "Use log, i or rev.")
        parts.append((weight.number(), _transformed(value, how.text().lower() if how else "i")))
        read |= set(products.get(name, [name]))
    remarks += [entry.dropped(f"a lab score can read only {listed(known)}.") for entry in weights.values()]
    for other, name in product(filter(None, (caps, transformations)), coefficients.keys()):
        other.take(name)  # of a term that has no weight, or that is named above
    terms = {
        term[name]: _capped(about, caps.limits_of(name) if caps else (-inf, inf), score, remarks)
        for name, about in biomarkers.items()
        if name in read
    }
    return terms, weighted_sum(score.need("intercept").number(), parts)


def _transformed(value: str, how: str) -> str:
    return {"log": f"ln({value})", "rev": f"({digits(reference()['reverse_from'])} - {value})"}.get(
        how, value
    )


def _capped(
    biomarker: Mapping[str, Any], limits: tuple[float, float], score: Entry, remarks: list[Remark]
) -> str:
    fact, term = biomarker["fact"], biomarker["term"]
    value = bounded(f"{fact} otherwise {biomarker['unknown']}" if "unknown" in biomarker else fact, *limits)
    if biomarker.get("often_missing"):
        text = f"reads {term}, and a simulation stops where that is empty. Write `otherwise` and a value"
        remarks.append(score.remark(f"{text} after {fact}."))
    if "capped_if" not in biomarker:
        return value
    if limits[1] == inf:
        remarks.append(
            score.remark(f"has no upper cap for {term}, so {biomarker['capped_if']} has no effect.")
        )
        return value
    return f"if {biomarker['capped_if']} then {digits(limits[1])} else {value}"
