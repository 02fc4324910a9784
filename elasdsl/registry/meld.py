"""UNOS-MELD from lab values, and which column is at fault when the recorded score differs."""

from collections.abc import Iterator, Mapping
from functools import cache
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from elasdsl.io.yaml_files import read_figures

Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]

COLUMNS = ("crea", "bili", "inr", "dial_biweekly")
_TYPOS = 0.01  # up to this share of contradictions, they are typing errors and no fault of the export
_ROWS_TRIED = 1000
_FEWEST_ROWS = 8  # with fewer, some factor fits by chance
_EXPLAINED = 0.8  # the share of the contradictions that a cause must remove
_FACTORS = 10 ** (np.arange(-60, 61) / 20)


class Cause(NamedTuple):
    column: str
    hint: str
    repair: Mapping[str, Floats]


def unos_meld(labs: Mapping[str, Any]) -> Floats:
    """Unrounded, from arrays of the COLUMNS. NaN where a value is missing."""
    formula = _figures()
    most = formula["most_crea"]
    values = {**labs, "crea": np.where(labs["dial_biweekly"], most, np.minimum(labs["crea"], most))}
    terms = [weight * np.log(np.maximum(values[name], 1)) for name, weight in formula["per_log"].items()]
    meld: Floats = np.clip(formula["intercept"] + sum(terms), *formula["range"])
    return meld


def contradictions(updates: pd.DataFrame, rows: Mask) -> tuple[Mask, str, str, str]:
    """Those of the rows whose recorded MELD is not that of their lab values; a column, message and hint."""
    figures, labs = _figures(), {name: updates[name].to_numpy() for name in COLUMNS}
    recorded = updates["variable_value"].to_numpy().clip(*figures["range"])
    excess = np.where(rows, recorded - unos_meld(labs), np.nan)
    for_sodium = (excess > 0) & (updates["sodium"].to_numpy() < figures["normal_sodium"])
    wrong = (np.abs(excess) > figures["tolerance"]) & ~for_sodium
    compared = np.count_nonzero(~np.isnan(excess))
    if wrong.sum() <= _TYPOS * compared:
        return np.zeros_like(wrong), "", "", ""
    tried = np.flatnonzero(wrong)[:: 1 + wrong.sum() // _ROWS_TRIED]
    column, hint = _likeliest({name: values[tried] for name, values in labs.items()}, recorded[tried])
    message = f"the lab values contradict the recorded MELD in {wrong.sum() / compared:.0%} of the LAB rows"
    return wrong, column, message, hint


def _likeliest(labs: Mapping[str, Floats], recorded: Floats) -> tuple[str, str]:
    def explained(cause: Cause) -> float:
        return float(np.mean(np.abs(unos_meld({**labs, **cause.repair}) - recorded) <= 1))

    best = max(_causes(labs), key=explained)
    if explained(best) >= _EXPLAINED:
        return best.column, best.hint
    return "variable_value", (
        "Check crea and bili (mg/dl), inr and dial_biweekly. "
        "Policies calculate MELD from these values, not from the recorded score."
    )


def _causes(labs: Mapping[str, Floats]) -> Iterator[Cause]:
    """The ways in which an export goes wrong, simplest first, with the values that would then be right."""
    column = "dial_biweekly"
    hint = f"The scores agree if {column} is reversed in these rows. It is 1 for dialysis twice a week."
    yield Cause(column, hint, {column: 1 - labs[column]})
    for one, other in combinations(_figures()["per_log"], 2):
        hint = f"The scores agree if {one} and {other} are swapped. Check the names of those columns."
        yield Cause(one, hint, {one: labs[other], other: labs[one]})
    if len(labs["inr"]) < _FEWEST_ROWS:
        return
    for name in _figures()["per_log"]:
        for factor in _FACTORS:
            way = "higher" if factor > 1 else "lower"
            hint = f"The scores agree if {name} is {way}. Check its unit and decimal mark."
            yield Cause(name, hint, {name: labs[name] * factor})


@cache
def _figures() -> dict[str, Any]:
    return read_figures("unos_meld")
