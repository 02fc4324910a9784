"""A study of one policy, for both `elasdsl simulate` and the Python function."""

from elasdsl.report.answer import Answer
from elasdsl.report.simulation import simulation_answer
from elasdsl.study.request import Request
from elasdsl.study.results import save_answer
from elasdsl.study.runner import run_study
from elasdsl.study.tasks import Study
from elasdsl.study.watcher import Watcher


def simulate(request: Request, watcher: Watcher) -> Answer:
    """Simulate the request's one policy, save the result and return the answer."""
    with run_study(Study(request, request.checked_policies), watcher) as (folder, (result,)):
        answer = simulation_answer(result)
        save_answer(answer, folder, request.tables)
    return answer
