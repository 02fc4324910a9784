"""Simulated ranges beside observed figures."""

from collections.abc import Iterator, Mapping
from math import isnan
from pathlib import Path

import pandas as pd
from attrs import field, frozen

from elasdsl import paths
from elasdsl.errors import ElasError, did_you_mean
from elasdsl.measures.names import split_name
from elasdsl.measures.observed import read_observed, recorded_exits
from elasdsl.measures.quantities import quantities
from elasdsl.measures.results import PolicyResult
from elasdsl.measures.summary import LEVEL, RUNS_FOR_A_RANGE
from elasdsl.registry.tables import Registry
from elasdsl.registry.window import window_of
from elasdsl.report.html.simulation import write_simulation_report
from elasdsl.report.wording import counted
from elasdsl.study.request import Request
from elasdsl.study.results import save_measures
from elasdsl.study.runner import run_study
from elasdsl.study.tasks import Study
from elasdsl.study.watcher import Watcher

PUBLISHED = paths.DATA / "observed_2016_2019.csv"


@frozen(eq=False)
class Validation:
    result: PolicyResult
    table: pd.DataFrame = field(repr=False)
    notes: tuple[str, ...]  # the verdict first


def validate(request: Request, watcher: Watcher, file: Path | None = None) -> Validation:
    """Simulate the request's policy, and set the result beside the observed figures in `file`.

    Without a file, those are the exits that the data record, or the paper's figures for the built-in cohort.
    """
    given = _read_figures(file) if file else None  # an error in the file shows before the data are read
    registry = request.read_registry()
    observed, source = given or _default_figures(request, registry)
    with run_study(Study(request, request.checked_policies), watcher, registry) as (folder, (result,)):
        table = validation_table(result.summary, observed, strict=file is not None)
        validation = Validation(result, table, (*_verdict(table, request.runs), source))
        save_measures(table, folder / "validation.csv")
        write_simulation_report(result, table, validation.notes)
    return validation


def validation_table(
    summary: pd.DataFrame, observed: Mapping[str, float], strict: bool = True
) -> pd.DataFrame:
    """A measure that the simulation lacks is an error if `strict`. If not, it had nobody in it."""
    simulated = summary.set_index("measure")
    lacking = [name for name in observed if name not in simulated.index]
    if lacking and strict:
        hint = (
            did_you_mean(lacking[0], simulated.index)
            or "To measure a group that is not a standard one, add --by."
        )
        raise ElasError(f"the simulation has no measure `{lacking[0]}`", hint)
    counts = [name for name in observed if name not in lacking or quantities()[split_name(name)[0]].total]
    table = simulated.reindex(counts, fill_value=0).reset_index()
    table.insert(1, "observed", [observed[name] for name in counts])
    table["difference"] = table["mean"] - table["observed"]
    return table.assign(outside=(~table["observed"].between(table["low"], table["high"])).astype(int))


def _read_figures(file: Path) -> tuple[dict[str, float], str]:
    figures, source = read_observed(file), f"The observed figures are from {file.name}."
    if empty := [name for name, figure in figures.items() if isnan(figure)]:
        source += f" It has none for {', '.join(empty)}."
    return {name: figure for name, figure in figures.items() if not isnan(figure)}, source


def _default_figures(request: Request, registry: Registry) -> tuple[dict[str, float], str]:
    settings = request.settings
    if request.slicing.where or request.slicing.by:
        raise ElasError("`by` and `where` need figures for those groups", "Give them with --observed.")
    if settings.data is not None:
        exits = recorded_exits(registry, request.checked_policies[0], window_of(registry, settings))
        return exits, "The observed figures are the exits that the data record."
    if settings.start or settings.end:
        raise ElasError("the published figures are for the whole period", "Give your own with --observed.")
    return read_observed(PUBLISHED), (
        "The observed figures are Eurotransplant's for 2016 to 2019, from de Ferrante et al. "
        "The synthetic cohort was tuned to them, so agreement is not an independent validation."
    )


def _verdict(table: pd.DataFrame, runs: int) -> Iterator[str]:
    # One more draw falls outside a range made from n runs with about this chance.
    chance = 1 - LEVEL * (runs - 1) / (runs + 1)
    yield (
        f"Outside the simulated range: {table['outside'].sum():,} of {counted(len(table), 'figure')}. "
        f"Chance alone would put about {chance * len(table):,.0f} there."
    )
    if runs < RUNS_FOR_A_RANGE:
        yield f"With only {counted(runs, 'run')} the ranges are too narrow. Use at least {RUNS_FOR_A_RANGE}."
