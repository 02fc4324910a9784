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
from elasdsl.language.loading import load
from elasdsl.language.parameters import varied
from elasdsl.language.policy import Policy
from elasdsl.measures.results import PolicyResult
from elasdsl.measures.run_measures import Slicing
from elasdsl.registry.tables import Registry
from elasdsl.settings import Settings, load_settings
from elasdsl.simulation.inputs import load_registry
from elasdsl.study.manifest import stamps
from elasdsl.study.options import FRESH_RUNS, Running, Watcher
from elasdsl.study.plan import Saving, Study
from elasdsl.study.question import Question, arms_of, load_question, parse_vary
from elasdsl.study.simulate import simulating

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
    """What one policy's runs gave: the contents of summary.csv, manifest.json and the tables."""

    summary: pd.DataFrame = field(repr=False)
    manifest: dict[str, Any] = field(repr=False)
    _tables: Mapping[str, pd.DataFrame] = field(repr=False)

    def table(
        self,
        name: Literal["transplants", "candidates", "discards", "obligations", "offers", "lists", "snapshots"],
        /,
    ) -> pd.DataFrame:
        """The rows of all runs."""
        if name not in self._tables:
            kept = f"It has {', '.join(self._tables)}." if self._tables else "Ask for them with tables=True."
            raise ElasError(f"this result has no table `{name}`. {kept}")
        return self._tables[name]


@frozen(eq=False)
class Comparison:
    """`differences` is the table of comparison.csv. `results` are by policy name, the baseline first."""

    differences: pd.DataFrame = field(repr=False)
    results: Mapping[str, Result]
    stress: pd.DataFrame | None = field(default=None, repr=False)  # the table of stress.csv, if asked for


@frozen(eq=False)
class Search:
    """`points` and `finalists` are the tables of points.csv and finalists.csv.

    `best` is the policy with the best `values`. Both are None if no finalist meets the limits.
    """

    answer: str
    values: Mapping[str, str] | None
    best: Policy | None = field(repr=False)
    finalists: pd.DataFrame = field(repr=False)
    points: pd.DataFrame = field(repr=False)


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
    rescue: bool | str
    splits: bool
    relisting: Literal["simulated", "recorded", "none"]
    exceptions: Literal["policy", "recorded"]
    earlier_grants: Literal["recorded", "policy"]
    unplaced: Literal["force", "discard"]
    date_order: Literal["dmy", "mdy"] | None
    by: str | Sequence[str]
    where: str | None
    tables: bool
    offers: bool
    lists: str | Sequence[str]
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


def simulate(policy: Policy | StrPath | None = None, /, **options: Unpack[_Options]) -> Result:
    """Simulate a policy. The options are the flags of `elasdsl simulate`; without `out`, nothing is saved."""
    with _with_hints():
        job = _Job.of(options, Settings(), tables=True)
        loaded = _loaded(job.asked.only_policy() if policy is None else policy)
        study = Study([loaded], job.settings, job.slicing, job.saving)
        with simulating(study, job.running, _Notebook(), job.registry(loaded)) as finished:
            result = job.result(finished)
    _warn([finished])
    return result


def compare(
    *policies: Policy | StrPath,
    vary: Mapping[str, Sequence[str | float]] | None = None,
    question: str | None = None,
    stress: bool | None = None,
    **options: Unpack[_Options],
) -> Comparison:
    """Set policies against the first, on the same random draws, as `elasdsl compare` does."""
    from elasdsl.study.compare import comparing

    if not isinstance(stress, bool | None):
        raise TypeError("`stress` is True or False.")
    with _with_hints():
        job = _Job.of(options, Settings(runs=50), tables=False)
        loaded = [_loaded(policy) for policy in policies or job.asked.policies]
        arms = arms_of(loaded, parse_vary(job.asked.vary) if vary is None else _as_text(vary))
        registry = job.registry(*(arm.policy for arm in arms))
        question = job.asked.question if question is None else question
        stress = job.asked.stress if stress is None else stress
        with comparing(
            arms, job.settings, job.slicing, job.saving, job.running, _Notebook(), registry, question, stress
        ) as found:
            results = {arm.name: job.result(own) for arm, own in zip(arms, found.results, strict=True)}
    _warn(found.results)
    return Comparison(found.table, results, found.stress)


def search(
    *policies: Policy | StrPath,
    vary: Mapping[str, str | Sequence[str | float]] | None = None,
    minimize: str | Sequence[str] = (),
    maximize: str | Sequence[str] = (),
    require: str | Sequence[str] = (),
    budget: int | None = None,
    question: str | None = None,
    **options: Unpack[_Options],
) -> Search:
    """Find the best values for a policy's `let`s, as `elasdsl search` does. A range is text: "0..5"."""
    from elasdsl.study.search.answer import answer, cautions, large_changes
    from elasdsl.study.search.procedure import search_of, searching

    for name in options.keys() & {"tables", "offers", "lists", "snapshots"}:
        raise TypeError(f"A search keeps no tables, so `{name}` is not an option.")
    with _with_hints():
        job = _Job.of(options, Settings(runs=FRESH_RUNS), tables=False)
        goals = {"minimize": minimize, "maximize": maximize, "require": require}
        given: dict[str, Any] = {
            key: (it,) if isinstance(it, str) else tuple(it) for key, it in goals.items()
        }
        given |= {"question": question, "budget": None if budget is None else str(budget)}
        asked = evolve(job.asked, **{key: it for key, it in given.items() if it not in (None, ())})
        loaded = [_loaded(policy) for policy in policies or asked.policies]
        values = parse_vary(asked.vary) if vary is None else _as_text(_ranges_in_lists(vary))
        wanted = search_of(loaded, values, asked, job.settings)
        found = searching(wanted, job.settings, job.running, _Notebook(), job.registry(*loaded))
    _warn([found.baseline])
    best = wanted.space.values(found.best.point) if found.best else None
    said = "\n".join([*answer(found), *cautions(found), large_changes(found)])
    policy = varied(wanted.policy, best) if best else None
    return Search(said, best, policy, found.finalists_table(), found.points_table())


def _ranges_in_lists(vary: Mapping[str, str | Sequence[str | float]]) -> dict[str, Sequence[str | float]]:
    for name, values in vary.items():
        if isinstance(values, tuple) and len(values) == 2:  # it could be meant either way
            low, high = values
            raise TypeError(
                f'For `{name}`, write a range as "{low}..{high}", or two values as {[low, high]}.'
            )
    return {
        name: parse_vary([f"{name}={it}"])[name] if isinstance(it, str) else it for name, it in vary.items()
    }


@frozen
class _Job:
    """The options and the study file, sorted out."""

    settings: Settings
    asked: Question
    slicing: Slicing
    saving: Saving
    running: Running
    data: Data | None

    @classmethod
    def of(cls, options: _Options, defaults: Settings, tables: bool) -> "_Job":
        known = _Options.__annotations__
        for name in options.keys() - known.keys():
            raise TypeError(f"`{name}` is not an option. {did_you_mean(name, known)}".strip())
        file, out = (None if at is None else Path(at) for at in (options.get("study"), options.get("out")))
        data = given if isinstance(given := options.get("data"), Data) else None
        flags = {name: value for name, value in options.items() if name in fields_dict(Settings)}
        settings = load_settings(file, flags | ({"data": None} if data else {}), defaults)
        if data:
            settings = evolve(settings, data=data._settings.data, date_order=data._settings.date_order)
        asked = load_question(file, by=options.get("by"), where=options.get("where"))
        offers, snapshots = options.get("offers", False), options.get("snapshots", ())
        lists = options.get("lists", ())
        kept = options.get("tables", tables or offers or bool(snapshots or lists))
        if not isinstance(kept, bool):
            raise TypeError("`tables` is True or False. From Python they are saved as Parquet.")
        saving = Saving("parquet" if kept else "none", offers, snapshots, lists)
        overwrite, resume = options.get("overwrite", False), options.get("resume", False)
        running = Running(out, overwrite, resume, options.get("jobs"), options.get("scheduler"))
        return cls(settings, asked, Slicing(asked.by, asked.where), saving, running, data)

    def registry(self, *policies: Policy) -> Registry | None:
        return self.data._registry(*policies) if self.data else None

    def result(self, finished: PolicyResult) -> Result:
        tables = {name: pd.read_parquet(finished.folder / f"{name}.parquet") for name in self.saving.names}
        return Result(finished.summary, finished.manifest, tables)


def _loaded(policy: Policy | StrPath) -> Policy:
    return policy if isinstance(policy, Policy) else load_policy(policy)


def _as_text(vary: Mapping[str, Sequence[str | float]]) -> dict[str, list[str]]:
    for name, values in vary.items():
        if isinstance(values, str) or not len(values):
            raise TypeError(f"`vary` needs a list of values for `{name}`.")
    return {name: list(dict.fromkeys(map(str, values))) for name, values in vary.items()}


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
    def say(self, message: str) -> None:
        print(message, file=sys.stderr)

    def stopped(self, done: int, total: int, kept_in: Path) -> None:
        self.say(f"{done:,} of {total:,} runs are kept in {kept_in}. To continue, add resume=True.")
