"""The Python interface, which `elasdsl` exports. It runs the same code as the commands."""

import inspect
import sys
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cache, partial
from os import PathLike, fspath
from pathlib import Path
from typing import Any, Literal, get_args

import pandas as pd
from attrs import evolve, field, frozen

from elasdsl.errors import ElasError, did_you_mean
from elasdsl.language.diagnostics import Diagnostic
from elasdsl.language.loading import load
from elasdsl.language.parameters import varied
from elasdsl.language.policy import Policy
from elasdsl.registry.problems import Problem
from elasdsl.report.answer import SimulatedPolicy
from elasdsl.study.destination import out_or_temporary
from elasdsl.study.loaded_data import LoadedData
from elasdsl.study.option_values import parse_vary
from elasdsl.study.request import OPTIONS, Request, is_given, options_of, read_request
from elasdsl.study.simulate import simulate as run_simulation
from elasdsl.study.stored_result import StoredResult, open_result
from elasdsl.study.stored_tables import find_table, read_measures, read_rows
from elasdsl.study.watcher import Watcher

StrPath = str | PathLike[str]
TableName = Literal["transplants", "candidates", "discards", "obligations", "offers", "lists", "snapshots"]


@frozen(eq=False, repr=False)
class Data:
    """A registry that `load_data` has read."""

    _loaded: LoadedData

    def __repr__(self) -> str:
        return f"Data({self._loaded.settings.data or 'the synthetic cohort'})"


@frozen(eq=False)
class Result:
    """The result of one policy: the contents of summary.csv, of manifest.json and of the tables."""

    summary: pd.DataFrame = field(repr=False)
    manifest: dict[str, Any] = field(repr=False)
    _tables: Mapping[str, Callable[[], pd.DataFrame]] = field(repr=False)  # Each is read at most once.

    def table(self, name: TableName, /) -> pd.DataFrame:
        """Return the table of this name, with the rows of all runs."""
        if name not in self._tables:
            kept = f"It has {', '.join(self._tables)}." if self._tables else "Ask for them with tables=True."
            raise ElasError(f"this result has no table `{name}`. {kept}")
        return self._tables[name]()


@frozen(eq=False)
class Comparison:
    """The result of `compare`.

    `differences` is the table of comparison.csv. `results` has each policy's result by name, the baseline
    first. `stress` is the table of stress.csv, if a stress test was asked for.
    """

    differences: pd.DataFrame = field(repr=False)
    results: Mapping[str, Result]
    stress: pd.DataFrame | None = field(default=None, repr=False)


@frozen(eq=False)
class Search:
    """The result of `search`. `points` and `finalists` are the tables of points.csv and finalists.csv.

    `best` is the policy with the best `values`. Both are None if no finalist meets the limits.
    """

    answer: str
    values: Mapping[str, str] | None
    best: Policy | None = field(repr=False)
    finalists: pd.DataFrame = field(repr=False)
    points: pd.DataFrame = field(repr=False)


def load_policy(policy: StrPath, /, *, values: Mapping[str, str | float] | None = None) -> Policy:
    """Read a file, a folder with policy.elas, or a bundled policy. `values` replaces some of its `let`s."""
    with _with_hints():
        return load.load_policy(fspath(policy), {name: str(value) for name, value in (values or {}).items()})


def load_data(folder: StrPath | None = None, /, *, date_order: Literal["dmy", "mdy"] | None = None) -> Data:
    """Read a registry, or with no folder make the synthetic cohort, once for any number of studies."""
    with _with_hints():
        given = {"data": None if folder is None else Path(folder).absolute(), "date_order": date_order}
        loaded = LoadedData(read_request("simulate", given).settings)
        loaded.registry()
        return Data(loaded)


def load_result(folder: StrPath, /) -> Result | Comparison | Search:
    """Open a result folder of any release. A table of the runs is read when it is first asked for."""
    with _with_hints():
        stored = open_result(Path(folder))
        if not stored.policy_files:
            lack = stored.no_policies_error()
            warnings.warn(f"{lack}. {lack.hint}", stacklevel=2)
        if "search" in stored.manifest:
            return _stored_search(stored)
        results = {
            name: Result(
                read_measures(stored.folder / name, "summary"), manifest, _table_readers(stored.folder / name)
            )
            for name, manifest in stored.of_policies.items()
        }
        if not stored.is_comparison:
            return results[""]
        if lost := [name for name in stored.manifest["policies"] if name not in results]:
            warnings.warn(f"{folder} has lost the results of {', '.join(lost)}.", stacklevel=2)
        return _stored_comparison(stored, results)


def simulate(policy: Policy | StrPath | None = None, /, **options: Any) -> Result:
    """Simulate a policy. The options are the flags of `elasdsl simulate`. Without `out`, nothing is saved."""
    with _with_hints():
        request = _request("simulate", _with_table_format(options, kept_by_default=True))
        watcher = _PythonWatcher(request)
        request = request.checked(watcher, request.only_policy() if policy is None else policy)
        with out_or_temporary(request.out, request.resume) as out:
            answer = run_simulation(evolve(request, out=out), watcher)
            return _read_result(answer.setup.policies[0], out)


def compare(
    *policies: Policy | StrPath, vary: Mapping[str, Sequence[str | float]] | None = None, **options: Any
) -> Comparison:
    """Set policies against the first, on the same draws. The options are those of `elasdsl compare`."""
    from elasdsl.study.compare import compare

    if not isinstance(options.get("stress"), bool | None):
        raise TypeError("`stress` is True or False.")
    _check_lists(vary or {})
    with _with_hints():
        request = _request("compare", _with_table_format(options, kept_by_default=False) | {"vary": vary})
        watcher = _PythonWatcher(request)
        request = request.checked(watcher, *policies)
        with out_or_temporary(request.out, request.resume) as out:
            answer = compare(evolve(request, out=out), watcher)
            results = {
                policy.name: _read_result(policy, out / policy.name) for policy in answer.setup.policies
            }
    return Comparison(answer.data["comparison"], results, answer.data.get("stress"))


def search(
    *policies: Policy | StrPath, vary: Mapping[str, str | Sequence[str | float]] | None = None, **options: Any
) -> Search:
    """Find the best values for a policy's `let`s. The options are those of `elasdsl search`.

    In `vary`, a range is text, such as "0..5".
    """
    from elasdsl.study.search.procedure import search

    with _with_hints():
        request = _request("search", options | {"vary": None if vary is None else _ranges_in_lists(vary)})
        watcher = _PythonWatcher(request)
        request = request.checked(watcher, *policies)
        answer = search(request, watcher)
    values = answer.search.best_values if answer.search else None
    return Search(
        answer="\n".join([*answer.paragraphs, *answer.all_cautions]),
        values=values,
        best=varied(request.checked_policies[-1], values) if values else None,
        finalists=answer.data["finalists"],
        points=answer.data["points"],
    )


def _request(command: str, options: Mapping[str, Any]) -> Request:
    """Return the request that these keywords make. `data` can also be what `load_data` gave."""
    given, known = dict(options), ["study", *options_of(command)]
    for name, value in given.items():
        if name not in OPTIONS and name not in known:
            raise TypeError(f"`{name}` is not an option. {did_you_mean(name, known)}".strip())
        if name not in known and is_given(value):
            raise TypeError(f"`{name}` is not an option of `{command}`.")
    study = given.pop("study", None)
    data = given.pop("data") if isinstance(given.get("data"), Data) else None
    request = read_request(command, given, None if study is None else Path(study))
    if data is None:
        return request
    settings = data._loaded.settings
    return evolve(request, data=settings.data, date_order=settings.date_order, loaded_data=data._loaded)


def _with_table_format(options: Mapping[str, Any], kept_by_default: bool) -> dict[str, Any]:
    """Return the options with `tables` as the commands take it. In Python it is only True or False."""
    wants_extra = any(options.get(name) for name in ("offers", "snapshots", "lists", "columns"))
    kept = options.get("tables", kept_by_default or wants_extra)
    if not isinstance(kept, bool):
        raise TypeError("`tables` is True or False. From Python they are saved as Parquet.")
    return {**options, "tables": "parquet" if kept else "none"}


def _read_result(policy: SimulatedPolicy, folder: Path) -> Result:
    tables = _table_readers(folder)
    for read in tables.values():  # The folder may be a temporary one, so they are read now.
        read()
    return Result(policy.summary, policy.manifest, tables)


def _table_readers(folder: Path) -> dict[str, Callable[[], pd.DataFrame]]:
    files = {name: find_table(folder.absolute(), name) for name in get_args(TableName)}
    return {name: cache(partial(read_rows, file)) for name, file in files.items() if file}


def _stored_comparison(stored: StoredResult, results: Mapping[str, Result]) -> Comparison:
    stress = read_measures(stored.folder, "stress") if "stress" in stored.manifest else None
    return Comparison(read_measures(stored.folder, "comparison"), results, stress)


def _stored_search(stored: StoredResult) -> Search:
    about, folder = stored.manifest["search"], stored.folder
    values, best = about["best"], None
    if values and stored.policy_files:
        best = varied(load.load_policy(stored.policy_files[-1]), values)
    elif values:
        best = load.load_policy(folder / "best.elas")
    return Search(
        answer="\n".join(about.get("answer", [f"The answer is in {folder / 'report.html'}."])),
        values=values,
        best=best,
        finalists=read_measures(folder, "finalists"),
        points=read_measures(folder, "points"),
    )


def _ranges_in_lists(vary: Mapping[str, str | Sequence[str | float]]) -> dict[str, Sequence[str | float]]:
    """Return `vary` with a list for each name. A pair is refused, since it could be a range or two values."""
    lists: dict[str, Sequence[str | float]] = {}
    for name, values in vary.items():
        if isinstance(values, tuple) and len(values) == 2:
            low, high = values
            raise TypeError(
                f'For `{name}`, write a range as "{low}..{high}", or two values as {[low, high]}.'
            )
        lists[name] = parse_vary(f"{name}={values}")[name] if isinstance(values, str) else values
    _check_lists(lists)
    return lists


def _check_lists(vary: Mapping[str, Sequence[str | float]]) -> None:
    for name, values in vary.items():
        if isinstance(values, str) or not len(values):
            raise TypeError(f"`vary` needs a list of values for `{name}`.")


@contextmanager
def _with_hints() -> Iterator[None]:
    """Add an error's hint to it as a note, because a traceback shows notes but not other attributes."""
    try:
        yield
    except ElasError as error:
        if error.hint and error.hint not in getattr(error, "__notes__", ()):
            error.add_note(error.hint)
        raise


@frozen
class _PythonWatcher(Watcher):
    """A watcher that issues Python warnings, and prints other messages on standard error."""

    _request: Request

    def say(self, message: str) -> None:
        print(message, file=sys.stderr)

    def warn(self, message: str, hint: str) -> None:
        # Python shows the line that caused a warning, and that should be the user's own.
        frame, level = inspect.currentframe(), 1
        while frame and frame.f_globals.get("__name__", "").partition(".")[0] in ("elasdsl", "contextlib"):
            frame, level = frame.f_back, level + 1
        warnings.warn(f"{message}. {hint}", stacklevel=level)

    def warn_of_policy(self, name: str, diagnostics: Sequence[Diagnostic]) -> None:
        for diagnostic in diagnostics:
            self.warn(f"{diagnostic.span}: {diagnostic.message} [{diagnostic.code}]", diagnostic.hint)

    def warn_of_data(self, problems: Sequence[Problem]) -> None:
        for problem in problems:
            self.warn(str(problem), problem.hint)

    def stopped(self, done: int, total: int, kept_in: Path) -> None:
        if self._request.out:
            self.say(f"{done:,} of {total:,} runs are kept in {kept_in}. To continue, add resume=True.")
