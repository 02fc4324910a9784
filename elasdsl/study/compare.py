"""A comparison of policies, for both `elasdsl compare` and the Python function."""

from collections.abc import Sequence

from elasdsl.analysis.check.lints.scale import rescaled_score
from elasdsl.language.diagnostics import Diagnostic
from elasdsl.language.policy import Policy
from elasdsl.measures.comparison import compare_results
from elasdsl.measures.results import Arm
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
    diagnostics = {**request.diagnostics, **_warn_of_varied_scales(arms, request, watcher)}
    scenarios = stress_scenarios(request.settings) if request.stress else ()
    study = Study(
        request, [arm.policy for arm in arms], [arm.name for arm in arms], scenarios, counts_rules=True
    )
    with run_study(study, watcher) as (folder, results):
        comparison = compare_results(arms, results, scenarios)
        answer = comparison_answer(comparison, request.question, diagnostics)
        save_answer(answer, folder, request.tables)
    return answer


def _warn_of_varied_scales(
    arms: Sequence[Arm], request: Request, watcher: Watcher
) -> dict[Policy, list[Diagnostic]]:
    """Warn of the first arm whose values rescale the lab score, and return that warning by its policy.

    `check` has seen each policy only with the values that its file gives.
    """
    for arm in arms:
        if arm.policy is arm.written or any(rescaled_score(arm.written)):
            continue
        warnings = list(filter(request.is_affected_by, rescaled_score(arm.policy)))
        if warnings:
            watcher.warn(f"in {arm.title}, {warnings[0].message}", warnings[0].hint)
            return {arm.policy: warnings}
    return {}
