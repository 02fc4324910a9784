"""A `Request` holds all that a user asks for, whether it came from flags, a study file or Python.

    request = read_request(flags, study_file)   # a flag wins over the file
    request = request.checked(watcher)          # loads the policies, and runs `check` on them
    comparison = compare(request, watcher)

To add an option, add a field here, or to `Settings` if it changes a run. Every command imports this module,
so it imports the heavy ones only when they are needed.
"""

import re
from collections.abc import Mapping, Sequence
from os import PathLike, fspath
from pathlib import Path
from typing import TYPE_CHECKING, Any

from attrs import evolve, field, fields, frozen

from elasdsl.errors import ElasError, did_you_mean
from elasdsl.simulation.settings import (
    STUDIES,
    Option,
    Settings,
    option,
    to_folder,
    whole_number,
    yes_or_no,
)
from elasdsl.study import option_values as values
from elasdsl.study import study_file
from elasdsl.study.stored_result import MANIFEST, StoredResult, open_result, result_around
from elasdsl.study.watcher import Watcher

if TYPE_CHECKING:
    from elasdsl.language.diagnostics import Diagnostic
    from elasdsl.language.policy import Policy
    from elasdsl.measures.run_measures import Subgroups
    from elasdsl.registry.tables import Registry
    from elasdsl.study.loaded_data import LoadedData

MAX_JOBS = 1024
DEFAULT_RUNS = {"compare": 50, "preview": 50, "validate": 50, "search": 20}
TABLES = ("transplants", "candidates", "discards", "obligations")
TABLE_OPTIONS = ("tables", "offers", "lists", "snapshots")
_SAVE_TABLES = ("simulate", "compare")
# A preview takes the options of `compare` except these, because it saves nothing and runs on this computer.
_NOT_IN_PREVIEW = (*TABLE_OPTIONS, "columns", "out", "overwrite", "resume", "scheduler")


def _goal(meaning: str, metavar: str) -> Any:
    return option((), values.to_texts, meaning, metavar=metavar, commands=["search"], form="repeatable")


def _not_in_study_file(default: Any, convert: Any, meaning: str, **declared: Any) -> Any:
    """Return the field of an option that a study file cannot set, because it changes no figure."""
    return option(default, convert, meaning, in_study_file=False, **declared)


@frozen(kw_only=True)
class Request(Settings):
    """The settings of a study, its question, what it saves and where it runs."""

    # These options are the question. The policies are a command's arguments, so no command has their flag.
    policies: tuple[str, ...] = option((), values.to_texts, "The policies, the baseline first.", commands=())
    question: str = option(
        "", values.to_text, "The report's heading.", metavar="TEXT", commands=["compare", "search"]
    )
    vary: Mapping[str, Sequence[str]] = option(
        (),
        values.parse_vary,
        "Try these values for a `let`. A search also takes NAME=LOW..HIGH. Repeat it to vary several.",
        metavar="NAME=V1,V2",
        commands=["compare", "search"],
        form="repeatable",
    )
    measure: tuple[str, ...] = option(
        (),
        values.to_texts,
        'Lead the answer with this measure, such as "all_deaths[sex=female]". Repeatable.',
        metavar="NAME",
        commands=["simulate", "compare", "search"],
        form="repeatable",
    )
    by: tuple[str, ...] = option(
        (),
        values.to_texts,
        'Also give results by a column or a condition: sex, or "height < 165 cm". Repeat it to combine them.',
        metavar="COLUMN",
        commands=["simulate", "compare", "validate"],
        form="repeatable",
    )
    where: str = option(
        "",
        values.to_text,
        'Count only those who match, as in "age >= 65 and not urgent".',
        metavar="CONDITION",
    )
    stress: bool = option(
        False,
        yes_or_no,
        "Also test the effects in other cohorts and scenarios. It takes up to 10 times as long.",
        commands=["compare"],
        form="pair",
    )
    minimize: tuple[str, ...] = _goal('Such as all_deaths, or "died[sex=female]". Repeatable.', "MEASURE")
    maximize: tuple[str, ...] = _goal("Such as transplants. Repeatable.", "MEASURE")
    require: tuple[str, ...] = _goal(
        'Such as "all_deaths[country=*] <= 1.02 * baseline". Repeatable.', "LIMIT"
    )
    budget: int | None = option(
        None,
        values.to_budget,
        "The most runs in all. Default: 100 for each `let`, plus 10 × --runs.",
        metavar="N",
        commands=["search"],
    )

    # These options say which tables are saved.
    tables: str = _not_in_study_file(
        "csv",
        values.to_table_format,
        "How to save the tables. xlsx is for Excel.",
        metavar="csv|xlsx|parquet|none",
        commands=_SAVE_TABLES,
    )
    offers: bool = _not_in_study_file(
        False, bool, "Save every offer, with its answer.", commands=_SAVE_TABLES, form="switch"
    )
    lists: tuple[str, ...] = _not_in_study_file(
        (),
        values.to_donor_ids,
        "Save the whole match lists of these donors, or of `all`.",
        metavar="ID,ID,…",
        commands=_SAVE_TABLES,
    )
    snapshots: tuple[str, ...] = _not_in_study_file(
        (),
        values.to_snapshots,
        "Save the waiting list: monthly, quarterly, yearly, or on DATE,DATE,…",
        metavar="WHEN",
        commands=_SAVE_TABLES,
    )
    columns: tuple[str, ...] = option(
        (),
        values.to_names,
        "Add these terms or facts to the table of transplants, as they were at each transplant.",
        metavar="NAME,NAME",
        commands=_SAVE_TABLES,
        form="repeatable",
    )

    # These options say where the study runs, and where its result goes.
    out: Path | None = _not_in_study_file(
        None,
        to_folder,
        "The folder for the result. Default: a new one in results. Without it, `validate` saves nothing.",
        metavar="DIR",
    )
    overwrite: bool = _not_in_study_file(
        False, bool, "Replace an earlier result in that folder.", commands=[*STUDIES, "fit"], form="switch"
    )
    resume: bool = _not_in_study_file(False, bool, "Continue a study that was stopped.", form="switch")
    jobs: int | None = _not_in_study_file(
        None,
        whole_number(1, MAX_JOBS),
        "How many cores to use. Default: all, unless the study is too short to gain from it.",
        metavar="N",
    )
    scheduler: str = _not_in_study_file("", values.to_text, "Run on this Dask cluster.", metavar="ADDRESS")

    # The rest are not options.
    study: Path | None = None  # the study file or the earlier result, as the user named it
    earlier: StoredResult | None = field(default=None, eq=False)  # the result that is asked again
    observed: Path | None = None  # a validation's table of observed figures
    files_read: Mapping[Path, bytes] = field(factory=dict)  # the user's files, beside the policies
    loaded_data: "LoadedData | None" = field(default=None, eq=False)  # from `load_data` in Python
    checked_policies: tuple["Policy", ...] = ()
    has_published_groups: bool = False  # the groups must be those of the published figures
    diagnostics: Mapping["Policy", tuple["Diagnostic", ...]] = field(factory=dict)  # what `check` found

    @property
    def settings(self) -> Settings:
        """The part of the request that the simulator needs."""
        return Settings(**{setting.name: getattr(self, setting.name) for setting in fields(Settings)})

    @property
    def subgroups(self) -> "Subgroups":
        """The groups and the condition for which the measures are worked out.

        The first policy says who is a child, so that the groups hold the same people under every policy.
        """
        from elasdsl.measures.child_age import child_age_of
        from elasdsl.measures.run_measures import Subgroups

        if self.has_published_groups or not self.checked_policies:
            return Subgroups(self.by, self.where, self.measure)
        return Subgroups(self.by, self.where, self.measure, child_age_of(self.checked_policies[0]))

    @property
    def table_names(self) -> tuple[str, ...]:
        """The names of the tables that are saved for each policy."""
        if self.tables == "none":
            return ()
        extra = {"offers": self.offers, "snapshots": self.snapshots, "lists": self.lists}
        return (*TABLES, *(name for name, wanted in extra.items() if wanted))

    def first_policy(self) -> str:
        """Return the study file's first policy, or the bundled baseline if it names none."""
        from elasdsl.language.loading.load import BASELINE

        self._require_policies_of_result()
        return self.policies[0] if self.policies else BASELINE

    def only_policy(self) -> str:
        """Return the study file's one policy, or the bundled baseline if it names none.

        Several are refused, because the result of the first would pass for that of the reform.
        """
        if len(self.policies) > 1:
            files = map(Path, self.policies)
            names = ", ".join(file.parent.name if file.name == "policy.elas" else file.name for file in files)
            raise ElasError(
                f"the study file has several policies: {names}", "Name the one to simulate, or use `compare`."
            )
        return self.first_policy()

    def checked(self, watcher: Watcher, *policies: "Policy | str | PathLike[str]") -> "Request":
        """Return the request with these policies loaded, or with those of the study file if none are given.

        The watcher is told what `check` finds. A study takes its policies only from here, so that no caller
        can miss the warnings.
        """
        from elasdsl.language.loading.load import bundled_policies, load_policy
        from elasdsl.language.policy import Policy

        if not policies:
            self._require_policies_of_result()
        if self.earlier and self.data and not study_file.is_folder(self.data):
            raise ElasError(
                f"there is no folder {self.data}, and a result keeps no copy of its registry",
                f"Say with --data where the registry of {self.earlier.folder} is now.",
            )
        loaded, diagnostics = [], {}
        for given in policies or self.policies:
            policy = given if isinstance(given, Policy) else load_policy(fspath(given))
            loaded.append(policy)
            diagnostics[policy] = tuple(filter(self.is_affected_by, _diagnostics_of(policy)))
            if diagnostics[policy]:
                name = str(policy.definitions.path) if isinstance(given, Policy) else fspath(given)
                bundled = {str(file): short_name for short_name, file in bundled_policies().items()}
                watcher.warn_of_policy(bundled.get(name, name), diagnostics[policy])
        if not (self.data or self.study or self.loaded_data):
            _warn_of_forgotten_data(loaded, watcher)
        return evolve(self, checked_policies=tuple(loaded), diagnostics=diagnostics)

    def is_affected_by(self, diagnostic: "Diagnostic") -> bool:
        """Return whether a diagnostic holds for this request, which may already have taken its remedy."""
        return not (diagnostic.code == "rescaled-score" and self.models_read == "unos_meld")

    def _require_policies_of_result(self) -> None:
        if self.earlier and not self.policies:
            raise self.earlier.no_policies_error()

    def warn_of_dashes(self, watcher: Watcher) -> None:
        """Warn of a varied value such as 0-5. People mean a range, but the language subtracts."""
        for value in (value for given in self.vary.values() for value in given):
            if found := re.fullmatch(r"(?![\d.]+e-)([\d.]+ ?[a-z%]*) ?- ?([\d.]+ ?[a-z%]*)", value):
                low, high = (end.strip() for end in found.groups())
                watcher.warn(
                    f"in `vary`, {value} is one value: {low} minus {high}",
                    f"For a list, write {low},{high}. For a range in a search, write {low}..{high}.",
                )

    def read_registry(self) -> "Registry":
        """Return the registry, with the columns that the checked policies declare."""
        from elasdsl.simulation.inputs import load_registry

        if self.loaded_data:
            return self.loaded_data.registry(*self.checked_policies)
        return load_registry(self.settings, *self.checked_policies)


OPTIONS: Mapping[str, Option] = {
    attribute.name: attribute.metadata["option"] for attribute in fields(Request) if attribute.metadata
}


def options_of(command: str) -> dict[str, Option]:
    """Return the options that a command takes, by name."""
    if command == "preview":
        return {
            name: declared for name, declared in options_of("compare").items() if name not in _NOT_IN_PREVIEW
        }
    return {name: declared for name, declared in OPTIONS.items() if command in declared.commands}


def defaults_of(command: str) -> Request:
    """Return the request that a command makes if it is given no options."""
    defaults = Request(runs=DEFAULT_RUNS.get(command, 1))
    return defaults if command in _SAVE_TABLES else evolve(defaults, tables="none")


def read_request(command: str, given: Mapping[str, Any], study: Path | None = None) -> Request:
    """Return the request that these options make together with a study file, or with an earlier result.

    An option wins over the file, and the file over the command's defaults. An option that is None or an empty
    list counts as not given.
    """
    given = {name: value for name, value in given.items() if is_given(value)}
    request = evolve(defaults_of(command), study=study)
    if "date_order" in given:  # the dates in the file may need it
        request = request.changed({"date_order": given["date_order"]})
    if study is not None:
        path = study_file.find_study(study)
        if study_file.is_folder(path):
            request = _with_result(
                request, path, with_tables=command in _SAVE_TABLES and "tables" not in given
            )
        else:
            request = _with_study_file(request, path)
    request = request.changed(given)

    if request.jobs and request.scheduler:
        raise ElasError("`jobs` is for this computer, and `scheduler` for a cluster", "Give one of them.")
    if request.tables == "none" and (request.offers or request.snapshots or request.lists):
        raise ElasError(
            "offers, lists and snapshots are tables, but `tables` is none", "Give xlsx, csv or parquet."
        )
    if request.tables == "none" and "columns" in given:
        raise ElasError("`columns` adds to a table, but `tables` is none", "Give xlsx, csv or parquet.")
    if request.tables == "none":  # The columns of a study file are then not needed.
        return evolve(request, columns=())
    return request


def _with_study_file(request: Request, path: Path) -> Request:
    contents = study_file.read_bytes(path)
    entries = study_file.read_study_file(path, contents)
    places = {entry.name: f"{path}, line {entry.line}: " for entry in entries}
    from_file = {entry.name: entry.value for entry in entries if entry.value is not None}
    for name in from_file:
        _check_key(name, places[name])
    return evolve(request.changed(from_file, places.__getitem__), files_read={path.resolve(): contents})


def _with_result(request: Request, folder: Path, with_tables: bool) -> Request:
    """Return the request with the question of an earlier result, and if asked its choice of tables."""
    earlier = open_result(folder)
    options, place = earlier.options(), f"{folder / MANIFEST}: "
    for name in options:
        _check_key(name, place)
    if with_tables:
        options |= {name: value for name, value in earlier.table_options().items() if name in TABLE_OPTIONS}
    return evolve(request.changed(options, lambda _: place), earlier=earlier)


def is_given(value: object) -> bool:
    """Tell whether an option has a value, as opposed to None or an empty list."""
    if isinstance(value, list | tuple):
        return bool(value)
    return value is not None


def _check_key(name: str, place: str) -> None:
    keys = [key for key, declared in OPTIONS.items() if declared.in_study_file]
    if name in keys:
        return
    if name in OPTIONS:
        hint = f"It changes no figure, so give it with the command: --{name}."
    else:
        hint = did_you_mean(name, keys) or f"Choose from: {', '.join(keys)}."
    raise ElasError(f"{place}`{name}` is not a setting", hint)


def _warn_of_forgotten_data(policies: Sequence["Policy"], watcher: Watcher) -> None:
    """Warn if a policy comes from a result on a registry. Its figures would seem to continue that result."""
    for result in filter(None, (result_around(policy.definitions.path) for policy in policies)):
        if "data" in result.options():
            watcher.warn(
                f"{result.folder.name} was made from a registry, but this study uses the synthetic cohort",
                f"To use the data and settings of that result, add --study {result.folder}",
            )
            return


def _diagnostics_of(policy: "Policy") -> tuple["Diagnostic", ...]:
    """Return the warnings and failed expectations of a policy. The tests show that the baseline has none."""
    from elasdsl.language.loading.load import BASELINE, bundled_policies

    if policy.definitions.path == bundled_policies()[BASELINE] and not policy.definitions.varied:
        return ()
    from elasdsl.analysis.check.checker import errors_and_warnings

    return errors_and_warnings(policy)
