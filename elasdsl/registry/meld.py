"""UNOS-MELD from lab values, and which column is wrong when the recorded score differs."""

from collections.abc import Iterator, Mapping
from functools import cache
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from elas_engine.interface import Floats
from elasdsl.io.yaml_files import read_figures
from elasdsl.registry.problems import TableChecker
from elasdsl.registry.window import Mask

COLUMNS = ("crea", "bili", "inr", "dial_biweekly")  # The score is calculated from these.
SHARE_OF_TYPOS = 0.01  # Up to this share of odd values is put down to rare patients and typing errors.
_ROWS_TRIED = 1000
_FEWEST_ROWS = 8  # With fewer rows, some factor would fit by chance.
_EXPLAINED = 0.8  # A repair must remove this share of the contradictions.
_FACTORS = 10 ** (np.arange(-60, 61) / 20)  # These run from 0.001 to 1,000.


class _LabRepair(NamedTuple):
    """A guess at what went wrong in an export, with the lab values that would then be right."""

    column: str
    hint: str
    values: Mapping[str, Floats]


def unos_meld(labs: Mapping[str, Any]) -> Floats:
    """Return the unrounded score from an array for each of the COLUMNS, or NaN where a value is missing."""
    formula = _figures()
    most = formula["most_crea"]
    values = {**labs, "crea": np.where(labs["dial_biweekly"], most, np.minimum(labs["crea"], most))}
    terms = [weight * np.log(np.maximum(values[name], 1)) for name, weight in formula["per_log"].items()]
    meld: Floats = np.clip(formula["intercept"] + sum(terms), *formula["range"])
    return meld


def unos_meld_of(updates: pd.DataFrame) -> Floats:
    """Return the unrounded score of each status update, or NaN where it lacks a lab value."""
    return unos_meld({name: updates[name].to_numpy() for name in COLUMNS})


def check_recorded_meld(table: TableChecker, rows: Mask) -> None:
    """Warn if more of these rows than typing errors explain record a MELD unlike that of their lab values."""
    updates = table.rows
    figures = _figures()
    recorded = updates["variable_value"].to_numpy().clip(*figures["range"])
    excess = np.where(rows, recorded - unos_meld_of(updates), np.nan)
    may_be_meld_na = (excess > 0) & (updates["sodium"].to_numpy() < figures["normal_sodium"])
    wrong = (np.abs(excess) > figures["tolerance"]) & ~may_be_meld_na
    compared = np.count_nonzero(~np.isnan(excess))
    if wrong.sum() <= SHARE_OF_TYPOS * compared:
        return
    stride = 1 + wrong.sum() // _ROWS_TRIED
    tried = np.flatnonzero(wrong)[::stride]
    column, hint = _likeliest_cause(
        {name: updates[name].to_numpy()[tried] for name in COLUMNS}, recorded[tried]
    )
    message = f"the lab values contradict the recorded MELD in {wrong.sum() / compared:.0%} of the LAB rows"
    table.warn(wrong, column, message, hint)


def _likeliest_cause(labs: Mapping[str, Floats], recorded: Floats) -> tuple[str, str]:
    """Return the column and hint of the repair that explains the most rows, or general ones if none does."""

    def explained(repair: _LabRepair) -> float:
        return float(np.mean(np.abs(unos_meld({**labs, **repair.values}) - recorded) <= 1))

    best = max(_repairs(labs), key=explained)
    if explained(best) >= _EXPLAINED:
        return best.column, best.hint
    return "variable_value", (
        "Check crea and bili (mg/dl), inr and dial_biweekly. "
        "Policies calculate MELD from these values, not from the recorded score."
    )


def _repairs(labs: Mapping[str, Floats]) -> Iterator[_LabRepair]:
    """Yield a repair for each way in which an export goes wrong, the simplest first."""
    column = "dial_biweekly"
    hint = f"The scores agree if {column} is reversed in these rows. It is 1 for dialysis twice a week."
    yield _LabRepair(column, hint, {column: 1 - labs[column]})
    for one, other in combinations(_figures()["per_log"], 2):
        hint = f"The scores agree if {one} and {other} are swapped. Check the names of those columns."
        yield _LabRepair(one, hint, {one: labs[other], other: labs[one]})
    if len(labs["inr"]) < _FEWEST_ROWS:
        return
    for name in _figures()["per_log"]:
        for factor in _FACTORS:
            way = "higher" if factor > 1 else "lower"
            hint = f"The scores agree if {name} is {way}. Check its unit and decimal mark."
            yield _LabRepair(name, hint, {name: labs[name] * factor})


@cache
def _figures() -> dict[str, Any]:
    return read_figures("unos_meld")
