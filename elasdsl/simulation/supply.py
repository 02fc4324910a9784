"""The donors of a run, once a policy's `supply` has repeated some and given each a chance to take part."""

from collections.abc import Sequence
from math import nan

import numpy as np
import pandas as pd

from elas_engine.interface import Floats
from elasdsl.language import limits, terms
from elasdsl.language import types as t
from elasdsl.language.diagnostics import fault
from elasdsl.language.resolve.geography import Geography
from elasdsl.language.resolve.supply import Supply
from elasdsl.language.terms import Constant
from elasdsl.registry.derived import fact_values


def supplied(donors: pd.DataFrame, supplies: Sequence[Supply], geography: Geography) -> pd.DataFrame:
    """Adds the columns `chance`, and `recorded` for the row that each comes from and follows."""
    donors = donors.assign(chance=1.0, recorded=np.arange(len(donors)), added=False)
    for supply in supplies:
        share = _shares(donors, supply, geography)
        counts = np.maximum(np.ceil(share), 1).astype(int)
        rows = np.repeat(np.arange(len(donors)), counts)
        repeat = np.arange(len(rows)) - np.repeat(np.cumsum(counts) - counts, counts)
        donors = donors.iloc[rows].reset_index(drop=True)
        donors["chance"] *= np.clip(share[rows] - repeat, 0, 1)
        donors["added"] |= repeat > 0
        for fact, value in supply.added:
            donors[fact.column] = np.where(repeat > 0, value / t.UNITS[fact.unit].size, donors[fact.column])
        if np.bincount(donors["recorded"]).max() > limits.SUPPLY / 100:
            message = f"together, the supplies repeat a donor more than {limits.SUPPLY // 100} times"
            raise fault("too-large", message, supply.syntax.span, "Merge them, or lower them.")
    if donors.pop("added").any():
        repeat = donors.groupby("recorded").cumcount()
        donors["id_donor"] = donors["id_donor"].where(
            repeat == 0, donors["id_donor"] + "+" + repeat.astype(str)
        )
    return donors


def _shares(donors: pd.DataFrame, supply: Supply, geography: Geography) -> Floats:
    """1 stands for 100%."""
    facts = terms.facts_read(supply.share)
    columns = [fact_values(donors, fact, geography).tolist() for fact in facts]
    found: dict[tuple[terms.Term, ...], float] = {}
    shares = np.empty(len(donors))
    for row, (donor, *values) in enumerate(zip(donors["id_donor"], *columns, strict=True)):
        key = tuple(terms.constant(value, fact.type) for fact, value in zip(facts, values, strict=True))
        if key not in found:
            share = terms.substitution(dict(zip(map(terms.read, facts), key, strict=True)))(supply.share)
            found[key] = float(share.value) if isinstance(share, Constant) else nan
            if not 0 <= found[key] <= limits.SUPPLY:
                lacking = [
                    f"`{fact.name}`" for fact, it in zip(facts, key, strict=True) if terms.is_missing(it)
                ]
                hint = (
                    f"Use `otherwise` to give a default for a missing {lacking[0]}."
                    if lacking
                    else "Bound it."
                )
                message = f"for donor {donor}, this gives no supply from 0% to {limits.SUPPLY:,}%"
                raise fault("value", message, supply.syntax.span, hint)
        shares[row] = found[key] / 100
    return shares
