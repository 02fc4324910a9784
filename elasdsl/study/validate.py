"""A validation, which sets simulated ranges beside observed figures."""

from collections.abc import Mapping
from math import isnan
from pathlib import Path

import pandas as pd
from attrs import evolve

from elasdsl import paths
from elasdsl.errors import ElasError, did_you_mean
from elasdsl.measures.names import split_name
from elasdsl.measures.observed import read_observed, recorded_exits
from elasdsl.measures.quantities import quantities
from elasdsl.registry.tables import Registry
from elasdsl.registry.window import window_of
from elasdsl.report.answer import Answer
from elasdsl.report.simulation import validation_answer
from elasdsl.study.request import Request
from elasdsl.study.results import save_answer
from elasdsl.study.runner import run_study
from elasdsl.study.tasks import Study
from elasdsl.study.watcher import Watcher

PUBLISHED = paths.DATA / "observed_2016_2019.csv"


def validate(request: Request, watcher: Watcher, file: Path | None = None) -> Answer:
    """Simulate the request's policy, and set the result beside the observed figures in `file`.

    Without a file, those are the exits that the data record, or the paper's figures for the built-in cohort.
    """
    is_own_file = file is not None
    if file is None and request.earlier:
        file = request.earlier.observed_file
    given = _read_figures(file) if file else None  # An error in it shows before the data are read.
    request = evolve(request, observed=file)
    # A workbook is not kept in the result, since its other sheets may hold the registry.
    if file and is_own_file and file.suffix.lower() == ".csv":
        request = evolve(request, files_read={**request.files_read, file.resolve(): file.read_bytes()})
    registry = request.read_registry()
    observed, source = given or _default_figures(request, registry)
    with run_study(Study(request, request.checked_policies), watcher, registry) as (folder, (result,)):
        table = validation_table(result.summary, observed, strict=file is not None)
        answer = validation_answer(result, table, source)
        save_answer(answer, folder)
    return answer


def validation_table(
    summary: pd.DataFrame, observed: Mapping[str, float], strict: bool = True
) -> pd.DataFrame:
    """Return the table of validation.csv.

    A measure that the simulation lacks is an error if `strict`. Otherwise its group had nobody in it.
    """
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
    """Return the observed figures in a file, and a sentence that says where they are from."""
    figures, source = read_observed(file), f"The observed figures are from {file.name}."
    if empty := [name for name, figure in figures.items() if isnan(figure)]:
        source += f" It has none for {', '.join(empty)}."
    return {name: figure for name, figure in figures.items() if not isnan(figure)}, source


def _default_figures(request: Request, registry: Registry) -> tuple[dict[str, float], str]:
    """Return the observed figures to use without a file, and a sentence that says where they are from."""
    settings = request.settings
    if request.subgroups.where or request.subgroups.by:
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
