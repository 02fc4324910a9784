"""The report of one policy, with a validation if there is one."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from elasdsl.measures.names import measure_name
from elasdsl.measures.quantities import quantities
from elasdsl.measures.results import PolicyResult
from elasdsl.measures.summary import RUNS_FOR_A_RANGE, curves_of
from elasdsl.report import topics
from elasdsl.report.cautions import of_selection
from elasdsl.report.charts import lines
from elasdsl.report.charts.scales import Scale
from elasdsl.report.html.page import write_page
from elasdsl.report.wording import (
    against_observed,
    between,
    capital,
    column_title,
    decimals,
    group_title,
    groups_of,
    level_alone,
    measure_title,
    number,
)

Figures = Mapping[str, tuple[str, str]]  # by measure: the mean, and the range

_CARDS = ("transplants", "died", "removed_not_recovered", "active_at_end")
_OF_LIST = (
    "registrations",
    "relistings",
    "removed_unfit",
    "removed_cancer",
    "removed_recovered",
    "removed_other",
    "died_per_100_years",
    "transplants_per_100_years",
)
_OF_TRANSPLANTS = (
    "livers_split",
    "forced_transplants",
    "discards",
    "median_lab_meld",
    "median_match_meld",
    "median_days_to_transplant",
    "percent_failed_1y",
    "percent_relisted_1y",
)
_BY_GROUP = ("transplants", "died", "removed_not_recovered", "active_at_end", "median_days_to_transplant")
_BY_COUNTRY = ("transplants", "died", "died_per_100_years", "median_match_meld", "net_import")
_CHANCES = (
    "listings",
    "percent_transplanted_1y",
    "percent_died_1y",
    "percent_removed_1y",
    "median_wait_days",
)
_KNOWN_AT_LISTING = ("country", "sex", "body_size", "blood_group", "listing_meld", "listing_dialysis")
_GROUPS = ("sex", "age_group", "blood_group", "urgent", "exception_group")


def write_simulation_report(
    result: PolicyResult, validation: pd.DataFrame | None = None, notes: Sequence[str] = ()
) -> None:
    runs, curves = result.runs, [curves_of(list(result.measures))]
    figures = {name: _figure(runs, name, *values) for name, *values in result.summary.to_numpy().tolist()}
    slicing, means = result.manifest["slicing"], dict(result.summary[["measure", "mean"]].to_numpy())
    columns = dict.fromkeys([*slicing["by"], *_GROUPS])
    write_page(
        "simulation.html.jinja",
        result.folder,
        result,
        title=result.policy.title,
        policies=[(result.policy.title, result.policy.digest)],
        problems=result.problems,
        cautions=list(of_selection(slicing["where"], means)),
        few_runs=runs < RUNS_FOR_A_RANGE,
        cards=_listed(figures, _CARDS),
        outcomes=[_listed(figures, _OF_LIST), _listed(figures, _OF_TRANSPLANTS)],
        countries=_table(figures, _BY_COUNTRY, ["country"]),
        groups=_table(figures, _BY_GROUP, list(columns)),
        placements=[(column, _placements(figures, column)) for column in ("mechanism", "geography")],
        from_listing=_listed(figures, topics.FROM_LISTING),
        chances=_table(figures, _CHANCES, _KNOWN_AT_LISTING),
        incidence=list(lines.of_listings(curves)),
        equity=_listed(figures, topics.EQUITY),
        scores=list(lines.of_scores(curves)),
        over_time=list(lines.of_list(curves, result.manifest["period"])),
        post_transplant=list(lines.of_post_transplant(curves)),
        checks=[] if validation is None else list(_checks(validation)),
        notes=notes,
    )


def _figure(runs: int, name: str, mean: float, low: float, high: float) -> tuple[str, str]:
    places = decimals(name) - 1
    return number(mean, places), between(low, high, places) * (runs > 1)


def _listed(figures: Figures, names: Sequence[str]) -> list[tuple[str, ...]]:
    return [(measure_title(name), *figures[name]) for name in names if name in figures]


def _placements(figures: Figures, column: str) -> list[tuple[str, ...]]:
    groups = groups_of(figures, "transplants", [column])
    return [(capital(group_title(group)), *figures[measure_name("transplants", group)]) for group in groups]


def _table(figures: Figures, names: Sequence[str], columns: Sequence[str]) -> tuple[list[str], list[Any]]:
    """The titles of these quantities, and for each column its title and its groups' rows."""
    names = [name for name in names if name in figures]
    sections = []
    for column in columns:
        found = {name: groups_of(figures, name, [column]) for name in names}
        of_nobody = {name: ("0" if found[name] and quantities()[name].total else "", "") for name in names}
        rows = [
            (level_alone(group), [figures.get(measure_name(name, group), of_nobody[name]) for name in names])
            for group in dict.fromkeys(group for groups in found.values() for group in groups)
        ]
        if rows := [row for row in rows if any(mean not in ("", "0") for mean, _ in row[1])]:
            sections.append((column_title(column), rows))
    return [quantities()[name].title for name in names], sections


def _checks(validation: pd.DataFrame) -> Iterator[dict[str, Any]]:
    """Each row has a scale of its own, on which its range is the middle third."""
    row: Any
    for row in validation.itertuples():
        scale = Scale(row.low, row.high, 35, 65)
        place = scale(row.observed) if row.high > row.low else 50 - 50 * np.sign(row.difference)
        yield {
            "title": measure_title(row.measure),
            "figures": against_observed(row),
            "outside": row.outside,
            "place": min(max(place, 12), 92),
        }
