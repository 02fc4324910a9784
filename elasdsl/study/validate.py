"""A validation, which sets simulated ranges beside observed figures."""

from collections.abc import Mapping, Sequence
from math import isnan
from pathlib import Path

import pandas as pd
from attrs import evolve, frozen

from elasdsl import paths
from elasdsl.analysis.phrases import counted
from elasdsl.errors import ElasError, did_you_mean
from elasdsl.language.policy import Policy
from elasdsl.measures.names import split_name
from elasdsl.measures.observed import followed_transplants, read_observed, recorded_exits, recorded_follow_up
from elasdsl.measures.quantities import quantities
from elasdsl.registry.layout import TRANSPLANTS
from elasdsl.registry.problems import DataError, TableChecker
from elasdsl.registry.read.reader import read_allocations
from elasdsl.registry.tables import Registry
from elasdsl.registry.window import Window, window_of
from elasdsl.report.answer import Answer
from elasdsl.report.simulation import validation_answer
from elasdsl.study.request import Request
from elasdsl.study.results import save_answer
from elasdsl.study.runner import run_study
from elasdsl.study.tasks import Study
from elasdsl.study.watcher import Watcher

PUBLISHED = paths.DATA / "observed_2016_2019.csv"
PUBLISHED_FOLLOW_UP = paths.DATA / "observed_after_transplant.csv"


@frozen
class ObservedFigures:
    """The figures to set a simulation beside, by measure."""

    figures: Mapping[str, float]
    source: str  # These sentences say where they are from.
    cautions: Sequence[str] = ()

    def joined(self, other: "ObservedFigures") -> "ObservedFigures":
        return ObservedFigures(
            {**self.figures, **other.figures},
            f"{self.source} {other.source}",
            [*self.cautions, *other.cautions],
        )


def validate(request: Request, watcher: Watcher, file: Path | None = None) -> Answer:
    """Simulate the request's policy, and set the result beside the observed figures in `file`.

    Without a file, those are what the data record, or the published figures for the built-in cohort.
    """
    is_own_file = file is not None
    if file is None and request.earlier:
        file = request.earlier.observed_file
    given = _read_figures(file) if file else None  # An error in it shows before the data are read.
    request = evolve(request, observed=file, has_published_groups=file is None and request.data is None)
    # A workbook is not kept in the result, since its other sheets may hold the registry.
    if file and is_own_file and file.suffix.lower() == ".csv":
        request = evolve(request, files_read={**request.files_read, file.resolve(): file.read_bytes()})
    registry = request.read_registry()
    observed = given or _default_figures(request, registry)
    with run_study(Study(request, request.checked_policies), watcher, registry) as (folder, (result,)):
        table = validation_table(result.summary, observed.figures, strict=file is not None)
        answer = validation_answer(result, table, observed.source, observed.cautions)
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


def _read_figures(file: Path) -> ObservedFigures:
    figures, source = read_observed(file), f"The observed figures are from {file.name}."
    if empty := [name for name, figure in figures.items() if isnan(figure)]:
        source += f" It has none for {', '.join(empty)}."
    return ObservedFigures({name: figure for name, figure in figures.items() if not isnan(figure)}, source)


def _default_figures(request: Request, registry: Registry) -> ObservedFigures:
    """Return the observed figures to use without a file."""
    settings, policy = request.settings, request.checked_policies[0]
    if request.subgroups.where or request.subgroups.by:
        raise ElasError("`by` and `where` need figures for those groups", "Give them with --observed.")
    if settings.data is not None:
        window = window_of(registry, settings)
        exits = ObservedFigures(
            recorded_exits(registry, policy, window),
            "The observed figures are the exits that the data record.",
        )
        try:
            return exits.joined(_follow_up_in(settings.data, settings.date_order, registry, policy, window))
        except DataError as error:  # The exits do not depend on that table, so they can still be checked.
            first = error.problems[0]
            return exits.joined(_published_follow_up([f"Not used: {first}. {first.hint}"]))
    if settings.start or settings.end:
        raise ElasError("the published figures are for the whole period", "Give your own with --observed.")
    source = (
        "The observed figures are Eurotransplant's for 2016 to 2019, from de Ferrante et al. "
        "The synthetic cohort was tuned to them, so agreement is not an independent validation."
    )
    return ObservedFigures(read_observed(PUBLISHED), source).joined(_published_follow_up())


def _follow_up_in(
    folder: Path, date_order: str | None, registry: Registry, policy: Policy, window: Window
) -> ObservedFigures:
    """Return graft failure and re-listing from a folder's table of transplants, or else as published."""
    recorded = read_allocations(folder, date_order, [TRANSPLANTS.name])
    if recorded.transplants is None:
        return _published_follow_up()
    table = TableChecker(recorded.transplants, recorded.files[TRANSPLANTS.name], list(recorded.warnings))
    followed = followed_transplants(table, registry, window)
    if followed.empty:
        return _published_follow_up([f"Not used: {table.file} follows up no transplant from {window}."])
    return ObservedFigures(
        recorded_follow_up(followed, registry, policy, window),
        f"Graft failure and re-listing are from {counted(len(followed), 'transplant')} in {table.file}.",
        [f"{problem}. {problem.hint}" for problem in table.problems],
    )


def _published_follow_up(cautions: Sequence[str] = ()) -> ObservedFigures:
    source = (
        "The data have no usable table of transplants. So graft failure and re-listing are Eurotransplant's "
        "for 2016 to 2019, read to about 1 point from the charts in de Ferrante's thesis."
    )
    return ObservedFigures(read_observed(PUBLISHED_FOLLOW_UP), source, cautions)
