"""What a study would read, what it would leave out, and what is wrong with it."""

from collections.abc import Iterable

from attrs import frozen

from elasdsl.language.policy import Policy
from elasdsl.registry.problems import DataError, Problem
from elasdsl.settings import Settings
from elasdsl.simulation.inputs import Histories, Setup, set_up


@frozen
class Count:
    what: str
    read: int
    left_out: dict[str, int]  # by reason

    @property
    def used(self) -> int:
        return self.read - sum(self.left_out.values())


@frozen
class Survey:
    problems: tuple[Problem, ...]  # errors first
    counts: tuple[Count, ...] = ()


def survey(policy: Policy, settings: Settings) -> Survey:
    try:
        setup = set_up(policy, settings)
    except DataError as error:
        return Survey(error.problems)
    problems = list(setup.problems)
    counts: list[Count] = []
    for number in range(len(setup.registry.status_files)):
        try:
            histories = setup.histories(number)
        except DataError as error:
            problems += error.problems
            continue
        problems += histories.problems
        counts += count(setup, histories) if not counts else [_updates(histories)]
    return Survey(
        tuple(sorted(dict.fromkeys(problems), key=lambda problem: not problem.fatal)), tuple(counts)
    )


def count(setup: Setup, histories: Histories) -> list[Count]:
    registry = setup.registry
    outside = len(registry.donors) - len(setup.donors)
    donors = _dropped(registry.warnings, registry.files.get("donors", ""))
    donors |= {"reported outside the period": outside} if outside else {}
    reasons = {reason: int(fits.sum()) for reason, fits in histories.selection.left_out.items() if fits.any()}
    return [
        Count("donors", len(setup.donors) + sum(donors.values()), donors),
        Count("registrations", len(registry.recipients), reasons),
        Count("ACO updates", len(registry.aco), {}),
        Count("disease groups", len(registry.diseases), {}),
        Count("profiles", len(registry.profiles), {}),
        Count("obligations", len(registry.obligations), {}),
        _updates(histories),
    ]


def _updates(histories: Histories) -> Count:
    dropped = _dropped(histories.problems, histories.name)
    return Count(
        f"status updates in {histories.name}", len(histories.updates) + sum(dropped.values()), dropped
    )


def _dropped(problems: Iterable[Problem], file: str) -> dict[str, int]:
    """The rows of a file that never reached the registry, by reason."""
    return {
        problem.left_out: problem.count for problem in problems if problem.file == file and problem.left_out
    }
