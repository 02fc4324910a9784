"""What a study would read, what it would leave out, and what is wrong with it."""

from collections.abc import Iterable

from attrs import frozen

from elasdsl.language.policy import Policy
from elasdsl.models.load import load_models
from elasdsl.registry.checks.profile import Profile, profile_of
from elasdsl.registry.problems import DataError, Problem
from elasdsl.settings import Settings
from elasdsl.simulation.inputs import Inputs, check_inputs, load_registry


@frozen
class Count:
    what: str
    read: int
    left_out: dict[str, int]  # by reason

    @property
    def used(self) -> int:
        return self.read - sum(self.left_out.values())


@frozen
class DataReport:
    problems: tuple[Problem, ...]  # errors first
    counts: tuple[Count, ...] = ()
    profile: Profile | None = None  # by the first status file that can be read


def check_data(policy: Policy, settings: Settings) -> DataReport:
    """Goes through all status files, and compiles nothing."""
    try:
        registry, models = load_registry(settings, policy), load_models(settings.models)
    except DataError as error:
        return DataReport(error.problems)
    problems: list[Problem] = []
    counts: dict[str, Count] = {}
    profile = None
    for number in range(len(registry.status_files)):
        try:
            inputs = check_inputs(registry, policy, models, settings, number)
        except DataError as error:
            problems += error.problems
            continue
        problems += inputs.problems
        profile = profile or profile_of(inputs)
        for one in count(inputs):
            counts.setdefault(one.what, one)
    return DataReport(
        tuple(sorted(dict.fromkeys(problems), key=lambda it: not it.fatal)), tuple(counts.values()), profile
    )


def count(inputs: Inputs) -> list[Count]:
    registry = inputs.registry
    outside = len(registry.donors) - len(inputs.donors)
    donors = _dropped(registry.warnings, registry.files.get("donors", ""))
    donors |= {"reported outside the period": outside} if outside else {}
    reasons = {reason: int(fits.sum()) for reason, fits in inputs.selection.left_out.items() if fits.any()}
    updates = _dropped(inputs.problems, inputs.status_file)
    return [
        Count("donors", len(inputs.donors) + sum(donors.values()), donors),
        Count("registrations", len(registry.recipients), reasons),
        Count("ACO updates", len(registry.aco), {}),
        Count("disease groups", len(registry.diseases), {}),
        Count("profiles", len(registry.profiles), {}),
        Count("obligations", len(registry.obligations), {}),
        Count(
            f"status updates in {inputs.status_file}", len(inputs.updates) + sum(updates.values()), updates
        ),
    ]


def _dropped(problems: Iterable[Problem], file: str) -> dict[str, int]:
    """The rows of a file that never reached the registry, by reason."""
    return {
        problem.left_out: problem.count for problem in problems if problem.file == file and problem.left_out
    }
