"""The main measures of a comparison, and which differences are clear and large enough to matter."""

from collections.abc import Collection, Iterable

import numpy as np
import pandas as pd

from elasdsl.measures.names import conventions, measure_name, split_name
from elasdsl.measures.paired import adjusted
from elasdsl.measures.quantities import quantity_of
from elasdsl.measures.summary import LEVEL
from elasdsl.simulation.scenarios import RUNS_FOR_A_VERDICT

PARTS_OF_ALL_DEATHS = ("died", "removed_unfit", "removed_cancer", "died_after_transplant")
# Every answer gives these, so that a gain in one of them cannot hide a loss in another.
WHOLE_RESULT = ("all_deaths", *PARTS_OF_ALL_DEATHS, "life_years_3y", "relistings", "flights", "transplants")
HEADLINES = (
    *WHOLE_RESULT,
    "died_or_removed_not_recovered",
    "discards",
    "active_at_end",
    "median_wait_days",
    "median_days_to_transplant",
    "mean_lab_meld",
    "percent_failed_1y",
)


def measured_among(wanted: Iterable[str], measured: Collection[str]) -> list[str]:
    """Return those of the wanted measures that were measured. A short period has life-years of one year."""
    substitutes = {} if "life_years_3y" in measured else {"life_years_3y": "life_years_1y"}
    names = dict.fromkeys(substitutes.get(name, name) for name in wanted)
    return [name for name in names if name in measured]


def judged(table: pd.DataFrame) -> pd.DataFrame:
    """Return a table of paired statistics with the columns `p_adjusted`, `clear` and `matters` added."""
    # The headlines are fixed beforehand, so they are corrected separately from the many other measures.
    families = table.groupby(table["measure"].isin(HEADLINES))["p_value"]
    p_adjusted = families.transform(lambda p_values: adjusted(p_values.to_numpy()))
    clear = (p_adjusted < 1 - LEVEL) & (table["runs"] >= RUNS_FOR_A_VERDICT)
    matters = clear & is_large(table)
    return table.assign(p_adjusted=p_adjusted, clear=clear.astype(int), matters=matters.astype(int))


def is_large(table: pd.DataFrame) -> "pd.Series[bool]":
    """Return whether the difference in each row is large enough to matter, if it is real."""
    baselines = dict(zip(table["measure"], table["baseline"], strict=True))
    least = {measure: _least_that_matters(measure, baselines) for measure in baselines}
    return table["difference"].abs() >= table["measure"].map(least)


def _least_that_matters(measure: str, baselines: dict[str, float]) -> float:
    limits, quantity = conventions()["matters"], quantity_of(measure)
    if quantity.name in limits["by_people"]:
        return float(limits["count"])
    for prefix, whole in limits["by_people_among"].items():
        if quantity.name.startswith(prefix):
            people = baselines.get(measure_name(whole, split_name(measure)[1]))
            return 100 * limits["count"] / people if people else np.inf
    percent = limits["percent_of"].get(quantity.name, limits["percent"])
    return float(max(percent / 100 * abs(baselines[measure]), limits["count"] if quantity.total else 0))
