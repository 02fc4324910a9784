"""An account of the rows that a study reads: how many it uses, and why it leaves the others out."""

from collections.abc import Iterable

from attrs import frozen

from elasdsl.registry.checks.study_data import StudyData
from elasdsl.registry.problems import Problem


@frozen
class RowCount:
    """The number of rows in one table, and the number left out for each reason.

    Result folders store these fields by name.
    """

    what: str
    read: int
    left_out: dict[str, int]

    @property
    def used(self) -> int:
        return self.read - sum(self.left_out.values())


def count_rows(data: StudyData) -> list[RowCount]:
    """Return a count for each table. Rows that were dropped during reading count as read and left out."""
    registry = data.registry
    donors_left_out = _dropped_in_reading(registry.warnings, registry.files.get("donors", ""))
    if outside := len(registry.donors) - len(data.donors):
        donors_left_out["reported outside the period"] = outside
    registrations_left_out = {
        reason: int(mask.sum()) for reason, mask in data.selection.left_out.items() if mask.any()
    }
    updates_left_out = _dropped_in_reading(data.problems, data.status_file)
    updates_read = len(data.updates) + sum(updates_left_out.values())
    return [
        RowCount("donors", len(data.donors) + sum(donors_left_out.values()), donors_left_out),
        RowCount("registrations", len(registry.recipients), registrations_left_out),
        RowCount("ACO updates", len(registry.aco), {}),
        RowCount("disease groups", len(registry.diseases), {}),
        RowCount("profiles", len(registry.profiles), {}),
        RowCount("obligations", len(registry.obligations), {}),
        RowCount(f"status updates in {data.status_file}", updates_read, updates_left_out),
    ]


def _dropped_in_reading(problems: Iterable[Problem], file: str) -> dict[str, int]:
    """Return the number of a file's rows that never reached the registry, by reason."""
    return {
        problem.left_out: problem.count for problem in problems if problem.file == file and problem.left_out
    }
