"""A study, and the tasks that it is made of. A task is one run of one policy."""

from collections.abc import Callable, Iterator, Sequence

from attrs import frozen

from elasdsl.language.policy import Policy
from elasdsl.simulation.scenarios import AS_GIVEN, Scenario
from elasdsl.study.request import Request


@frozen
class Series:
    """Some runs of one policy, in one scenario. Their measures are averaged together."""

    policy: int  # its position in `Study.policies`
    runs: range  # their numbers, which count from 1
    scenario: Scenario = AS_GIVEN
    values: tuple[tuple[str, str], ...] = ()  # a search's values for some of the policy's `let`s
    measures: tuple[str, ...] = ()  # if any are given, no others are worked out
    in_full: bool = False  # if so, the usual measures are worked out as well


@frozen
class Task:
    """One run of a series, on the status file whose turn it is."""

    series: Series
    run: int
    status_file: int = 0


# A function that saves the result of a finished task. Other processes can call it too.
Save = Callable[[Task, bytes], None]


def tasks_of(all_series: Sequence[Series], status_files: int) -> Iterator[Task]:
    """Yield a task for each run of these series.

    The runs take the status files in turn. The tasks of one file come together, so that it is read once.
    """
    for file in range(status_files):
        for series in all_series:
            for run in series.runs:
                if series.scenario.cohort_of(run) % status_files == file:
                    yield Task(series, run, file)


@frozen(eq=False)
class Study:
    """A request, with the policies and the scenarios that it comes to."""

    request: Request
    policies: Sequence[Policy]
    # Each policy's tables go in a folder of its own. The tables of a lone policy lie in the result itself.
    folders: Sequence[str] = ("",)
    stress: Sequence[Scenario] = ()
    counts_rules: bool = False  # whether the runs count how often each policy's changed rules apply

    def series_of(self, policy: int, scenario: Scenario = AS_GIVEN) -> Series:
        """Return the runs that the request asks of this policy in this scenario."""
        return Series(policy, range(1, scenario.runs(self.request.runs) + 1), scenario)

    def all_series(self) -> list[Series]:
        """Return the series of every policy: first on the data as given, and then in each stress scenario."""
        return [
            self.series_of(policy, scenario)
            for scenario in (AS_GIVEN, *self.stress)
            for policy in range(len(self.policies))
        ]
