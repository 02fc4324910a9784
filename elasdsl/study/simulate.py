"""A study of one policy, for both `elasdsl simulate` and the Python function."""

from elasdsl.measures.results import PolicyResult
from elasdsl.report.html.simulation import write_simulation_report
from elasdsl.study.request import Request
from elasdsl.study.runner import run_study
from elasdsl.study.tasks import Study
from elasdsl.study.watcher import Watcher


def simulate(request: Request, watcher: Watcher) -> PolicyResult:
    """Simulate the request's one policy, save the result with its report, and return it."""
    with run_study(Study(request, request.checked_policies), watcher) as (_, (result,)):
        write_simulation_report(result)
    return result
