"""A comparison of policies, for both `elasdsl compare` and the Python function."""

from collections.abc import Iterator, Mapping, Sequence

from attrs import frozen

from elasdsl.analysis.check.checker import warnings_from_values
from elasdsl.analysis.diff import Diff
from elasdsl.analysis.sequences import grouped
from elasdsl.language.diagnostics import Diagnostic
from elasdsl.language.policy import Policy
from elasdsl.measures.comparison import compare_results
from elasdsl.measures.results import Arm, PolicyResult
from elasdsl.report.answer import Answer
from elasdsl.report.comparison import comparison_answer, rule_changes_of
from elasdsl.simulation.scenarios import stress_scenarios
from elasdsl.study.arms import arms_of
from elasdsl.study.request import Request
from elasdsl.study.results import save_answer
from elasdsl.study.runner import run_study
from elasdsl.study.tasks import Study
from elasdsl.study.watcher import Watcher

_MOST_CHECKED = 6


@frozen(eq=False)
class ComparisonPlan:
    """What a request for a comparison comes to, before any run is made."""

    arms: tuple[Arm, ...]
    study: Study
    diagnostics: Mapping[Policy, Sequence[Diagnostic]]
    rule_changes: Mapping[str, Diff]

    def answer(self, results: Sequence[PolicyResult]) -> Answer:
        """Return the answer that these results give. There is one for each arm."""
        comparison = compare_results(self.arms, results, self.study.stress)
        return comparison_answer(comparison, self.study.request.question, self.diagnostics, self.rule_changes)


def compare(request: Request, watcher: Watcher) -> Answer:
    """Simulate the request's policies with the same draws, save the result and return the answer."""
    plan = plan_comparison(request, watcher)
    with run_study(plan.study, watcher) as (folder, results):
        answer = plan.answer(results)
        save_answer(answer, folder, request.tables)
    return answer


def plan_comparison(request: Request, watcher: Watcher) -> ComparisonPlan:
    """Return the plan for a request whose policies are checked, and warn of doubtful varied values."""
    request.warn_of_dashes(watcher)
    arms = arms_of(request.checked_policies, request.vary)
    diagnostics = {**request.diagnostics, **_warn_of_values(arms, request, watcher)}
    scenarios = stress_scenarios(request.settings) if request.stress else ()
    study = Study(
        request, [arm.policy for arm in arms], [arm.name for arm in arms], scenarios, counts_rules=True
    )
    return ComparisonPlan(arms, study, diagnostics, rule_changes_of(arms))


def _warn_of_values(
    arms: Sequence[Arm], request: Request, watcher: Watcher
) -> dict[Policy, list[Diagnostic]]:
    """Give each kind of warning that varied values cause, at its first arm, and return them by policy.

    `check` has seen each policy only with the values that its file gives.
    """
    by_policy: dict[Policy, list[Diagnostic]] = {}
    given = set()
    for arm in _arms_to_check(arms):
        for warning in filter(request.is_affected_by, warnings_from_values(arm.policy, arm.written)):
            if (arm.written, warning.code) not in given:
                given.add((arm.written, warning.code))
                watcher.warn(f"in {arm.title}, {warning.message}", warning.hint)
                by_policy.setdefault(arm.policy, []).append(warning)
    return by_policy


def _arms_to_check(arms: Sequence[Arm]) -> Iterator[Arm]:
    """Yield the arms with varied values. A check takes as long as a run, so a long series gives only some.

    Those are evenly spaced from its first to its last.
    """
    varied = [arm for arm in arms if arm.policy is not arm.written]
    for series in grouped(varied, lambda arm: arm.written).values():
        positions = {step * (len(series) - 1) // (_MOST_CHECKED - 1) for step in range(_MOST_CHECKED)}
        yield from (series[position] for position in sorted(positions))
