"""A comparison from start to end, as both `elasdsl compare` and the Python function make it."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from elasdsl.measures.arms import Arm
from elasdsl.measures.comparison import Comparison, comparison_table
from elasdsl.measures.run_measures import Slicing
from elasdsl.measures.stress import stress_table
from elasdsl.registry.tables import Registry
from elasdsl.report.html.comparison import write_comparison_report
from elasdsl.settings import Settings
from elasdsl.simulation.scenarios import stress_scenarios
from elasdsl.study.options import Running, Watcher
from elasdsl.study.plan import Saving, Study
from elasdsl.study.results import save_measures
from elasdsl.study.runner import run_study


@contextmanager
def comparing(
    arms: Sequence[Arm],
    settings: Settings,
    slicing: Slicing,
    saving: Saving,
    running: Running,
    watcher: Watcher,
    registry: Registry | None = None,
    question: str = "",
    stress: bool = False,
) -> Iterator[Comparison]:
    """The results' files can be read inside the block. When it ends, they move to `running.out`."""
    scenarios = stress_scenarios(settings) if stress else ()
    study = Study(
        [arm.policy for arm in arms], settings, slicing, saving, [arm.name for arm in arms], scenarios
    )
    with run_study(study, running, watcher, registry) as finished:
        results = dict(zip(study.folders, finished.results, strict=True))
        runs = {name: list(result.measures) for name, result in results.items()}
        status_files, stressed = len(finished.registry.status_files), None
        table = comparison_table(runs, status_files)
        table.insert(list(table).index("matters"), "where", slicing.where or "")  # as format 1 began
        save_measures(table, finished.folder / "comparison.csv", saving)
        if stress:
            stressed = stress_table(table, results, scenarios, status_files).assign(where=slicing.where or "")
            save_measures(stressed, finished.folder / "stress.csv", saving)
        comparison = Comparison(question, tuple(arms), slicing, finished.results, table, scenarios, stressed)
        write_comparison_report(comparison, runs, finished.folder)
        yield comparison
