"""The donors of a run, once a policy's `supply` has repeated some and given each a chance to take part."""

from collections.abc import Mapping, Sequence
from math import nan

import numpy as np
import pandas as pd

from elas_engine.interface import Floats
from elasdsl.language import limits, terms
from elasdsl.language import types as t
from elasdsl.language.diagnostics import policy_error
from elasdsl.language.facts import Fact
from elasdsl.language.resolve.geography import Geography
from elasdsl.language.resolve.supply import Supply
from elasdsl.language.terms import Constant, Term
from elasdsl.registry.derived import fact_values
from elasdsl.registry.histories import ranges


def supplied(donors: pd.DataFrame, supplies: Sequence[Supply], geography: Geography) -> pd.DataFrame:
    """Return the donors, each followed by the repeats that the supplies add.

    A supply of 250% gives three rows, whose `chance` of taking part is 1, 1 and 0.5. The column `recorded`
    holds the row of `donors` that each comes from. The id of a repeat ends in +1, +2 and so on.
    """
    donors = donors.assign(chance=1.0, recorded=np.arange(len(donors)))
    for supply in supplies:
        shares = _shares(donors, supply, geography)
        counts = np.maximum(np.ceil(shares), 1).astype(int)
        rows, repeat = ranges(np.zeros_like(counts), counts)
        donors = donors.iloc[rows].reset_index(drop=True)
        donors["chance"] *= np.clip(shares[rows] - repeat, 0, 1)
        for fact, value in supply.added:
            donors[fact.column] = np.where(repeat > 0, value / t.UNITS[fact.unit].size, donors[fact.column])
        if np.bincount(donors["recorded"]).max() > limits.SUPPLY / 100:
            message = f"together, the supplies repeat a donor more than {limits.SUPPLY // 100} times"
            raise policy_error("too-large", message, supply.syntax.span, "Merge them, or lower them.")
    if donors["recorded"].duplicated().any():
        donors["id_donor"] = _ids_of_repeats(donors)
    return donors


def _ids_of_repeats(donors: pd.DataFrame) -> "pd.Series[str]":
    """Return each row's id.

    If a recorded donor has the id that a repeat would get, repeats get ++1 instead.
    """
    ids, number = donors["id_donor"], donors.groupby("recorded").cumcount()
    is_repeat, sign = number > 0, "+"
    while (ids + sign + number.astype(str))[is_repeat].isin(ids).any():
        sign += "+"
    return ids.mask(is_repeat, ids + sign + number.astype(str))


def _shares(donors: pd.DataFrame, supply: Supply, geography: Geography) -> Floats:
    """Return the supply of each donor, where 1 stands for 100%."""
    facts = terms.facts_read(supply.share)
    columns = [fact_values(donors, fact, geography).tolist() for fact in facts]
    percentages: dict[tuple[Term, ...], float] = {}  # Donors with the same facts need only one calculation.
    shares = np.empty(len(donors))
    for row, (donor, *values) in enumerate(zip(donors["id_donor"], *columns, strict=True)):
        key = tuple(terms.constant(value, fact.type) for fact, value in zip(facts, values, strict=True))
        if key not in percentages:
            percentages[key] = _percentage(supply, dict(zip(facts, key, strict=True)), donor)
        shares[row] = percentages[key] / 100
    return shares


def _percentage(supply: Supply, values: Mapping[Fact, Term], donor: str) -> float:
    """Return the supply of a donor with these facts. Raise an error if it is missing or out of range."""
    share = terms.substitution({terms.read(fact): value for fact, value in values.items()})(supply.share)
    percentage = float(share.value) if isinstance(share, Constant) else nan
    if 0 <= percentage <= limits.SUPPLY:
        return percentage
    missing = [fact.name for fact, value in values.items() if terms.is_missing(value)]
    hint = f"Use `otherwise` to give a default for a missing `{missing[0]}`." if missing else "Bound it."
    message = f"for donor {donor}, this gives no supply from 0% to {limits.SUPPLY:,}%"
    raise policy_error("value", message, supply.syntax.span, hint)
