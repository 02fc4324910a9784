"""The Python interface, which `elasdsl` exports. It runs the same code as the commands."""

import sys
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import date
from os import PathLike, fspath
from pathlib import Path
from typing import Any, Literal, TypedDict, Unpack

import pandas as pd
from attrs import define, evolve, field, fields_dict, frozen

from elasdsl.errors import ElasError, did_you_mean
from elasdsl.language import load
from elasdsl.language.policy import Policy
from elasdsl.registry.tables import Registry
from elasdsl.study.manifest import stamps
from elasdsl.study.measures import Slicing
from elasdsl.study.plan import Saving, Study
from elasdsl.study.results import PolicyResult
from elasdsl.study.running import Running, Watcher
from elasdsl.study.settings import Settings, load_settings
from elasdsl.study.setup import load_registry
from elasdsl.study.simulating import simulating

__all__ = ["Data", "ElasError", "Policy", "Result", "load_data", "load_policy", "simulate"]

StrPath = str | PathLike[str]


@define(eq=False, repr=False)
class Data:
    """A registry, from `load_data`."""

    _settings: Settings
    _read: dict[object, Registry] = field(factory=dict, init=False)

    def __repr__(self) -> str:
        return f"Data({self._settings.data or 'the synthetic cohort'})"

    def _registry(self, *policies: Policy) -> Registry:
        """Read again only if its files have changed, or if these policies declare other columns."""
        key = stamps(self._settings), frozenset(fact for policy in policies for fact in policy.columns)
        if key not in self._read:
            self._read = {key: load_registry(self._settings, *policies)}
        return self._read[key]


@frozen(eq=False)
class Result:
    """What one policy's runs gave. Each attribute holds what the file of that name would."""

    summary: pd.DataFrame = field(repr=False)
    manifest: dict[str, Any] = field(repr=False)
    _tables: Mapping[str, pd.DataFrame] = field(repr=False)

    def table(
        self,
        name: Literal["transplants", "candidates", "discards", "obligations", "offers", "snapshots"],
        /,
    ) -> pd.DataFrame:
        """The rows of all runs."""
        if name not in self._tables:
            kept = f"It has {', '.join(self._tables)}." if self._tables else "Ask for them with tables=True."
            raise ElasError(f"this result has no table `{name}`. {kept}")
        return self._tables[name]


class _Options(TypedDict, total=False):
    """Each is also a flag of the commands."""

    study: StrPath | None
    data: Data | StrPath | None
    models: StrPath | None
    start: date | str | None
    end: date | str | None
    runs: int
    seed: int
    acceptance: Literal["fitted", "always"]
    rescue: bool
    splits: bool
    relisting: Literal["simulated", "recorded", "none"]
    exceptions: Literal["policy", "recorded"]
    unplaced: Literal["force", "discard"]
    date_order: Literal["dmy", "mdy"] | None
    by: str | Sequence[str]
    where: str | None
    tables: bool
    offers: bool
    snapshots: str | Sequence[date | str]
    out: StrPath | None
    overwrite: bool
    resume: bool
    jobs: int | None
    scheduler: str | None


def load_policy(policy: StrPath, /, *, values: Mapping[str, str | float] | None = None) -> Policy:
    """Read a file, a folder with policy.elas, or a bundled policy. `values` replaces some of its `let`s."""
    with _with_hints():
        return load.load_policy(fspath(policy), {name: str(value) for name, value in (values or {}).items()})


def load_data(folder: StrPath | None = None, /, *, date_order: Literal["dmy", "mdy"] | None = None) -> Data:
    """Read a registry, or with no folder make the synthetic cohort, once for any number of studies."""
    with _with_hints():
        given = {"data": None if folder is None else Path(folder).absolute(), "date_order": date_order}
        data = Data(load_settings(None, given))
        data._registry()
        return data


def simulate(policy: Policy | StrPath = load.BASELINE, /, **options: Unpack[_Options]) -> Result:
    """Simulate a policy. The options are the flags of `elasdsl simulate`; without `out`, nothing is saved."""
    with _with_hints():
        study, running, registry = _prepare([policy], options, Settings(), tables=True)
        with simulating(study, running, _Notebook(), registry) as finished:
            result = _result(study, finished)
    _warn([finished])
    return result


def _prepare(
    given: Iterable[Policy | StrPath], options: _Options, defaults: Settings, tables: bool
) -> tuple[Study, Running, Registry | None]:
    for name in options.keys() - _Options.__annotations__.keys():
        raise TypeError(f"`{name}` is not an option. {did_you_mean(name, _Options.__annotations__)}".strip())
    policies = [policy if isinstance(policy, Policy) else load_policy(policy) for policy in given]
    flags = {name: value for name, value in options.items() if name in fields_dict(Settings)}
    data, study_file, out = options.get("data"), options.get("study"), options.get("out")
    if isinstance(data, Data):
        del flags["data"]
    settings = load_settings(None if study_file is None else Path(study_file), flags, defaults)
    if isinstance(data, Data):
        settings = evolve(settings, data=data._settings.data, date_order=data._settings.date_order)
    offers, snapshots = options.get("offers", False), options.get("snapshots", ())
    kept = options.get("tables", tables or offers or bool(snapshots))
    if not isinstance(kept, bool):
        raise TypeError("`tables` is True or False. From Python they are saved as Parquet.")
    saving = Saving("parquet" if kept else "none", offers, snapshots)
    study = Study(policies, settings, Slicing(options.get("by", ()), options.get("where")), saving)
    running = Running(
        None if out is None else Path(out),
        options.get("overwrite", False),
        options.get("resume", False),
        options.get("jobs"),
        options.get("scheduler"),
    )
    return study, running, data._registry(*policies) if isinstance(data, Data) else None


def _result(study: Study, finished: PolicyResult) -> Result:
    tables = {name: pd.read_parquet(finished.folder / f"{name}.parquet") for name in study.saving.names}
    return Result(finished.summary, finished.manifest, tables)


def _warn(results: Iterable[PolicyResult]) -> None:
    for problem in dict.fromkeys(problem for result in results for problem in result.problems):
        warnings.warn(f"{problem}. {problem.hint}", stacklevel=3)


@contextmanager
def _with_hints() -> Iterator[None]:
    """A traceback shows an error's notes, but not its other attributes."""
    try:
        yield
    except ElasError as error:
        if error.hint and error.hint not in getattr(error, "__notes__", ()):
            error.add_note(error.hint)
        raise


class _Notebook(Watcher):
    def compiling(self) -> None:
        self.say("Compiling the simulator for this computer. That happens once, and takes about a minute.")

    def say(self, message: str) -> None:
        print(message, file=sys.stderr)

    def stopped(self, done: int, total: int, kept_in: Path) -> None:
        self.say(f"{done:,} of {total:,} runs are kept in {kept_in}. To carry on, add resume=True.")
