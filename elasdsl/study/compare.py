"""A comparison of policies, for both `elasdsl compare` and the Python function."""

from elasdsl.measures.comparison import compare_results
from elasdsl.report.answer import Answer
from elasdsl.report.comparison import comparison_answer
from elasdsl.simulation.scenarios import stress_scenarios
from elasdsl.study.arms import arms_of
from elasdsl.study.request import Request
from elasdsl.study.results import save_answer
from elasdsl.study.runner import run_study
from elasdsl.study.tasks import Study
from elasdsl.study.watcher import Watcher


def compare(request: Request, watcher: Watcher) -> Answer:
    """Simulate the request's policies with the same draws, save the result and return the answer."""
    request.warn_of_dashes(watcher)
    arms = arms_of(request.checked_policies, request.vary)
    scenarios = stress_scenarios(request.settings) if request.stress else ()
    study = Study(request, [arm.policy for arm in arms], [arm.name for arm in arms], scenarios)
    with run_study(study, watcher) as (folder, results):
        comparison = compare_results(arms, results, scenarios)
        answer = comparison_answer(comparison, request.question, request.diagnostics)
        save_answer(answer, folder, request.tables)
    return answer
