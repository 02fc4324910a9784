"""What a study is: everything that settles its result, and the runs that it takes."""

from collections.abc import Callable, Iterator, Sequence
from datetime import datetime
from typing import NamedTuple

import numpy as np
import pandas as pd
from attrs import field, frozen

from elasdsl.errors import ElasError
from elasdsl.language.policy import Policy
from elasdsl.measures.run_measures import Slicing
from elasdsl.registry.window import Window, dates, times
from elasdsl.settings import Settings, moment
from elasdsl.simulation.scenarios import AS_GIVEN, Scenario

FORMATS = ("csv", "xlsx", "parquet", "none")
TABLES = ("transplants", "candidates", "discards", "obligations")
_CALENDAR = {"monthly": "MS", "quarterly": "QS", "yearly": "YS"}


def _snapshots(given: str | Sequence[object]) -> tuple[str, ...]:
    """One word of the calendar, or dates in order."""
    parts = [str(part).strip() for part in (given.split(",") if isinstance(given, str) else given)]
    if len(parts) == 1 and parts[0].lower() in _CALENDAR:
        return (parts[0].lower(),)
    try:
        return tuple(sorted({str(moment(part)) for part in parts}))
    except ValueError:
        raise ElasError(
            f"`snapshots` cannot be {','.join(parts)[:60]!r}",
            f"Give {', '.join(_CALENDAR)}, or dates such as 2017-01-01,2018-07-01.",
        ) from None


def _donor_ids(given: str | Sequence[object]) -> tuple[str, ...]:
    return tuple(
        sorted({str(part).strip() for part in (given.split(",") if isinstance(given, str) else given)})
    )


@frozen
class Saving:
    """Which tables of each run are kept, and in what format."""

    tables: str = "csv"
    offers: bool = False
    snapshots: tuple[str, ...] = field(default=(), converter=_snapshots)
    lists: tuple[str, ...] = field(default=(), converter=_donor_ids)

    def __attrs_post_init__(self) -> None:
        if self.tables not in FORMATS:
            raise ElasError(
                f"`tables` cannot be {self.tables!r}", "Give xlsx for Excel, csv or parquet, or none."
            )
        if self.tables == "none" and (self.offers or self.snapshots or self.lists):
            raise ElasError(
                "offers, lists and snapshots are tables, but `tables` is none", "Give xlsx, csv or parquet."
            )

    @property
    def names(self) -> tuple[str, ...]:
        extra = (
            ("offers",) * self.offers + ("snapshots",) * bool(self.snapshots) + ("lists",) * bool(self.lists)
        )
        return () if self.tables == "none" else TABLES + extra

    def snapshot_times(self, window: Window) -> list[float]:
        if not self.snapshots:
            return []
        if step := _CALENDAR.get(self.snapshots[0]):
            start, end = dates(np.array([window.start, window.end]))
            moments = times(pd.date_range(start, end, freq=step, normalize=True))
            moments = moments[window.holds(moments)]
        else:
            moments = times([datetime.fromisoformat(text) for text in self.snapshots])
        if not (len(moments) and window.holds(moments).all()):
            first, last = dates(np.array([window.start, window.end]))
            raise ElasError(
                f"a snapshot must lie in the period simulated, {first} to {last}",
                "Give other dates, or set `start` and `end`.",
            )
        return [float(time) for time in moments]


class Task(NamedTuple):
    """One run of one policy. Only `run` counts from 1."""

    status_file: int
    policy: int
    run: int
    scenario: int = 0  # its place in `Study.scenarios`
    values: tuple[tuple[str, str], ...] = ()  # for some of the policy's `let`s, by name
    measures: tuple[str, ...] = ()  # if given, no others are worked out


Keep = Callable[[Task, bytes], None]  # saves a finished task's result; other processes can call it too


@frozen(eq=False)
class Study:
    policies: Sequence[Policy]
    settings: Settings
    slicing: Slicing = field(factory=Slicing)
    saving: Saving = field(factory=Saving)
    # A folder for each policy's tables. By default they lie in the result itself, which suits only one.
    folders: Sequence[str] = ("",)
    stress: Sequence[Scenario] = ()  # their runs give only measures

    def __attrs_post_init__(self) -> None:
        if len({name.casefold() for name in self.folders}) != len(self.policies):
            raise ValueError("each policy needs a folder of its own")

    @property
    def scenarios(self) -> tuple[Scenario, ...]:
        return AS_GIVEN, *self.stress

    @property
    def size(self) -> int:
        """The number of tasks."""
        return len(self.policies) * sum(it.runs(self.settings.runs) for it in self.scenarios)

    def tasks(self, status_files: int) -> Iterator[Task]:
        """Cohorts cycle through the status files. A file's runs come together, so that it is read once."""
        for file in range(min(status_files, self.settings.runs)):
            for number, scenario in enumerate(self.scenarios):
                runs = range(1, scenario.runs(self.settings.runs) + 1)
                own = [run for run in runs if scenario.cohort_of(run) % status_files == file]
                for policy in range(len(self.policies)):
                    yield from (Task(file, policy, run, number) for run in own)
