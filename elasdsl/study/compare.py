"""A comparison of policies, for both `elasdsl compare` and the Python function."""

from elasdsl.measures.comparison import Comparison, comparison_table
from elasdsl.measures.stress import stress_table
from elasdsl.report.html.comparison import write_comparison_report
from elasdsl.simulation.scenarios import stress_scenarios
from elasdsl.study.arms import arms_of
from elasdsl.study.request import Request
from elasdsl.study.results import save_measures
from elasdsl.study.runner import run_study
from elasdsl.study.tasks import Study
from elasdsl.study.watcher import Watcher


def compare(request: Request, watcher: Watcher) -> Comparison:
    """Simulate the request's policies with the same draws, save the result and return the comparison."""
    request.warn_of_dashes(watcher)
    arms, slicing = arms_of(request.checked_policies, request.vary), request.slicing
    scenarios = stress_scenarios(request.settings) if request.stress else ()
    study = Study(request, [arm.policy for arm in arms], [arm.name for arm in arms], scenarios)
    with run_study(study, watcher) as (folder, results):
        by_name = dict(zip(study.folders, results, strict=True))
        runs = {name: list(result.measures) for name, result in by_name.items()}
        manifest = results[0].manifest
        status_files = len(manifest["status_files"]) + len(manifest["status_files_unused"])
        table = comparison_table(runs, status_files)
        # A script may read columns by position, and `where` came before `matters` in the first release.
        table.insert(list(table).index("matters"), "where", slicing.where or "")
        save_measures(table, folder / "comparison.csv", request.tables)
        stressed = None
        if request.stress:
            stressed = stress_table(table, by_name, scenarios, status_files).assign(where=slicing.where or "")
            save_measures(stressed, folder / "stress.csv", request.tables)
        comparison = Comparison(request.question, arms, slicing, results, table, scenarios, stressed)
        write_comparison_report(comparison, runs, folder)
    return comparison
