"""Read fitted models in the layout in which de Ferrante's simulator publishes them."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial, reduce
from math import isnan, log
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from elas_engine.interface import Floats
from elasdsl.errors import ElasError, did_you_mean
from elasdsl.language import terms
from elasdsl.language import types as t
from elasdsl.language.facts import Stage
from elasdsl.language.operations import Op
from elasdsl.language.policy import Policy
from elasdsl.language.resolve.scope import Scope
from elasdsl.language.syntax import nodes as s
from elasdsl.language.terms import Term, apply, constant
from elasdsl.models.folder import MAX_REFUSALS
from elasdsl.models.needs import needs
from elasdsl.registry.layout import ColumnKind
from elasdsl.registry.problems import CELLS_SHOWN, Cell, DataError, Problem, problem_at
from elasdsl.registry.read.reader import read_table

# A key says whether the recipient was urgent, and before how many days the graft fails. Each row of a curve
# holds a cumulative probability, and the share of the time to failure that is left at re-listing.
RelistingCurves = dict[tuple[bool, float], Floats]

# These are the predictors in each table, by the value in its column `param_type` if it has one.
_PREDICTORS = {
    "acceptance/coefs_center_and_obligations.csv": {"": "center_predictor"},
    "acceptance/coefs_adult_reg.csv": {"": "adult_elective"},
    "acceptance/coefs_adult_huaco.csv": {"": "adult_urgent"},
    "acceptance/coefs_ped_reg.csv": {"": "child_elective"},
    "acceptance/coefs_ped_huaco.csv": {"": "child_urgent"},
    "acceptance/coefs_pcd_adult_reg.csv": {"": "adult_choice"},
    "acceptance/coefs_pcd_ped_reg.csv": {"": "child_choice"},
    "acceptance/coefs_split.csv": {"": "split_predictor"},
    "acceptance/coefs_rescue_triggered.csv": {"": "rescue_predictor"},
    "post_txp/posttx_coefs_T.csv": {"coef": "elective_log_scale", "shape": "elective_spread"},
    "post_txp/posttx_coefs_HU.csv": {"coef": "urgent_log_scale", "shape": "urgent_spread"},
}
_HAZARDS = "acceptance/bh_rescue_triggered.csv"
_RELISTING = {False: "post_txp/prob_relist_T.csv", True: "post_txp/prob_relist_HU.csv"}
_TRAVEL = {
    "driving_distance": "travel_distances/driving_distances.csv",
    "driving_time": "travel_distances/driving_times.csv",
    "total_time_byplane": "travel_distances/total_flight_times.csv",
}
# These are read as in a registry, so that the hospital 391.0 is the donors' hospital 391.
_KINDS = {"from_hospital": ColumnKind.ID, "to_center": ColumnKind.PLACE}
# In a knot, p is the point. After it, m makes it negative and pc makes it a percentage.
_SPLINE = re.compile(r"(over|under)_(log)?(\d+(?:p\d+)?)(m|pc)?")
_MAX_ROWS = 1000


class _RowError(Exception):
    """One cell of a row is wrong. The arguments are its column, a message and a hint."""


def files(folder: Path) -> list[Path]:
    """Return the published tables that a folder has."""
    names = (*_PREDICTORS, _HAZARDS, *_RELISTING.values(), *_TRAVEL.values())
    return [folder / name for name in names if (folder / name).is_file()]


def _table(folder: Path, name: str, texts: Sequence[str], numbers: Sequence[str]) -> pd.DataFrame:
    """Return a table with these columns of texts and numbers. All the numbers must be filled in."""
    if not (folder / name).is_file():
        hint = "Name a folder that `elasdsl fit` wrote, or the published simulator's `magic_values`."
        raise ElasError(f"{folder / name} does not exist", hint)
    kinds = {text: _KINDS[text] for text in texts if text in _KINDS} | dict.fromkeys(
        numbers, ColumnKind.NUMBER
    )
    frame = read_table(folder / name, [*texts, *numbers], kinds)
    if frame.empty:
        raise DataError([Problem("has no rows", "Restore the table.", name)])
    for column in numbers:
        _raise_if_any(frame, frame[column].isna(), column, "a number is needed", "Fill it in.", name)
    return frame


def _raise_if_any(frame: pd.DataFrame, mask: Any, column: str, message: str, hint: str, name: str) -> None:
    if problem := problem_at(frame, mask, column, message, hint, file=name):
        raise DataError([problem])


def predictors(folder: Path) -> dict[str, pd.DataFrame]:
    """Return the tables of coefficients, by file name."""
    tables = {}
    for file in _PREDICTORS:
        frame = _table(folder, file, ["variable", "variable_transformation", "level"], ["coef"])
        too_many = frame.index >= _MAX_ROWS
        _raise_if_any(frame, too_many, "variable", f"more than {_MAX_ROWS} rows", "Use fewer.", file)
        tables[file] = frame
    return tables


def journeys(folder: Path) -> dict[str, pd.DataFrame]:
    """Return the travel tables, with hospitals in rows and centres in columns. A folder has all or none."""
    if not any((folder / name).exists() for name in _TRAVEL.values()):
        return {}
    grids = {}
    for column, name in _TRAVEL.items():
        frame = _table(folder, name, ["from_hospital", "to_center"], [column])
        for end in _KINDS:
            _raise_if_any(frame, frame[end].isna(), end, "a value is needed", "Fill it in.", name)
        _raise_if_any(frame, frame[column] < 0, column, "impossible value", "Give at least 0.", name)
        rows, hospitals = pd.factorize(frame["from_hospital"])
        columns, centers = pd.factorize(frame["to_center"])
        grid = np.full((len(hospitals), len(centers)), np.nan)
        grid[rows, columns] = frame[column]
        differs = grid[rows, columns] != frame[column]
        _raise_if_any(
            frame, differs, column, "another row gives this journey another value", "Keep one.", name
        )
        grids[column] = pd.DataFrame(grid, hospitals, centers)
    return grids


def define_predictors(
    scope: Scope, tables: Mapping[str, pd.DataFrame], variables: Iterable[s.Statement]
) -> None:
    """Define each predictor in `scope` as the sum of its table's rows, which read the `variables`."""
    names = {let.name.text: let.name for let in variables if isinstance(let, s.Let)}
    # In the model of a centre's answer, this variable asks whether any of its candidates is compatible.
    names_for_centers = names | {"prof_compatible": names["any_prof_compatible"]}
    for file, predictors in _PREDICTORS.items():
        readable = names_for_centers if "center_predictor" in predictors.values() else names
        sums: dict[str, list[Term]] = {kind: [] for kind in predictors}
        for row in _rows(tables[file]):
            try:
                kind = row.get("param_type", "")
                if kind not in sums:
                    raise _RowError("param_type", "unknown", "Write coef or shape.")
                value = _value(row, scope, readable)
            except _RowError as error:
                column, message, hint = error.args
                cell = Cell(row["line"], row.get(column, ""))
                raise DataError([Problem(message, hint, file, column, (cell,))]) from None
            if row["coef"] != 0:
                sums[kind].append(apply(Op.MULTIPLY, t.NUMBER, constant(row["coef"]), value))
        for kind, parts in sums.items():
            scope.define(predictors[kind], partial(_total, parts))


def idle_levels(tables: Mapping[str, pd.DataFrame], policy: Policy) -> Iterator[Problem]:
    """Yield a warning for the rows whose level is an offer, country or centre that can never occur.

    The words that the built-in models know get no warning, since a policy may leave those out on purpose.
    """
    cells = defaultdict(list)
    for file, frame in tables.items():
        for row in _rows(frame):
            for variable, word in _levels(row):
                if type_ := needs().variables.get(variable):
                    cells[file, type_, word].append(Cell(row["line"], row["level"]))
    for (file, type_, word), rows in cells.items():
        in_policy = [name for name in policy.scope.words[type_] if policy.scope.root(type_, name) == name]
        known = [*in_policy, *(needs().homes if type_ == t.CENTER else needs().words[type_].known)]
        if word not in known:
            message = f"to the models, `{word}` is not {type_} of this policy, so this row has no effect"
            hint = did_you_mean(word, known) or "Define it in the policy under that name, without `like`."
            yield Problem(message, hint, file, "level", tuple(rows[:CELLS_SHOWN]), len(rows), fatal=False)


def _rows(frame: pd.DataFrame) -> list[dict[str, Any]]:
    """Return each row as a dictionary. `to_dict` takes five times as long."""
    columns = {str(name): column.tolist() for name, column in frame.items()}
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def _levels(row: Mapping[Any, Any]) -> list[tuple[str, str]]:
    """Return each variable of a row with its level. An interaction is written `level:variable-level`."""
    if not row["level"]:
        return []
    level, *others = row["level"].split(":")
    interactions = (other.partition("-") for other in others)
    return [(row["variable"], level), *((variable, word) for variable, _, word in interactions)]


def _total(parts: list[Term]) -> Term:
    """Return the sum of the terms. The donor's go first, so that they are added up once for each offer."""
    ordered = sorted(parts, key=lambda part: Stage.CANDIDATE in part.stage)
    return reduce(lambda a, b: apply(Op.ADD, t.NUMBER, a, b), ordered or [constant(0)])


def _value(row: Mapping[Any, Any], scope: Scope, names: Mapping[str, s.Name]) -> Term:
    """Return the term that a row's coefficient multiplies."""

    def variable(name: str, column: str) -> Term:
        if name not in names:
            hint = did_you_mean(name, names) or f"Choose from: {', '.join(names)}."
            raise _RowError(column, "unknown variable", hint)
        return scope.term(names[name])

    if row["variable"] == "intercept":
        return constant(1)
    value = variable(row["variable"], "variable")
    if row["level"]:
        tests = [_has_level(variable(name, "level"), level, scope) for name, level in _levels(row)]
        return terms.both(*tests)
    if isinstance(value.type, t.Enumeration):
        raise _RowError("level", f"{row['variable']} needs a level", "Fill it in.")
    return _transformed(value, row["variable_transformation"])


def _has_level(value: Term, level: str, scope: Scope) -> Term:
    """Return the condition that a variable has this level."""
    if not isinstance(value.type, t.Enumeration):
        number = {"true": 1.0, "false": 0.0}.get(level.lower(), pd.to_numeric(level, errors="coerce"))
        if isnan(number):
            raise _RowError("level", "this level is not a number", "For a flag, write 0 or 1.")
        return terms.equal(value, constant(float(number), value.type))
    # A type without fixed members, such as the countries, takes any word.
    members = {member.lower(): member for member in value.type.members}
    word = members.get(level.lower().replace(" ", "_"), None if members else level)
    if word is None:
        raise _RowError("level", f"this is not {value.type}", f"Choose from: {', '.join(members.values())}.")
    return scope.is_like(value, word)


def _transformed(value: Term, transformation: str) -> Term:
    if not transformation:
        return value
    if transformation == "log":
        return apply(Op.LN, t.NUMBER, value)
    unknown = _RowError("variable_transformation", "unknown transformation", "Write log, over_K or under_K.")
    spline = _SPLINE.fullmatch(transformation)
    if spline is None:
        raise unknown
    side, on_log_scale, number, suffix = spline.groups()
    knot = float(number.replace("p", ".")) / {"m": -1, "pc": 100, None: 1}[suffix]
    if on_log_scale:
        if knot <= 0:
            raise unknown
        value, knot = apply(Op.LN, t.NUMBER, value), log(knot)
    pair = (value, constant(knot)) if side == "over" else (constant(knot), value)
    return apply(Op.MAX, t.NUMBER, apply(Op.SUBTRACT, t.NUMBER, *pair), constant(0))


def rescue_hazards(folder: Path) -> dict[tuple[str, str], Floats]:
    """Return the cumulative hazard of rescue at each count of refusals, by country and blood group."""
    frame = _table(folder, _HAZARDS, ["strata"], ["hazard", "offers_before_rescue"])
    strata = frame["strata"].str.extract(r"d_bloodgroup=(\w+), *donor_country=(.+)")
    hint = "Write it like d_bloodgroup=A, donor_country=…"
    _raise_if_any(frame, strata[0].isna(), "strata", "unknown stratum", hint, _HAZARDS)
    counts = frame["offers_before_rescue"]
    bad = ~counts.between(0, MAX_REFUSALS) | (counts % 1 != 0)
    _raise_if_any(frame, bad, "offers_before_rescue", "not a count", f"Give 0 to {MAX_REFUSALS}.", _HAZARDS)
    hazards: dict[tuple[str, str], Floats] = {}
    length = int(counts.max()) + 1
    for group, country, count, hazard in zip(strata[0], strata[1], counts, frame["hazard"], strict=True):
        hazards.setdefault((country, group), np.full(length, np.nan))[int(count)] = hazard
    return hazards


def relisting_curves(folder: Path) -> RelistingCurves:
    """Return the curves from which it is drawn whether and when a recipient is listed again."""
    columns = ["strata", "event_prob", "rel_time_event"]
    curves: RelistingCurves = {}
    for urgent, name in _RELISTING.items():
        frame = _table(folder, name, [], columns)
        for column in ("event_prob", "rel_time_event"):
            _raise_if_any(frame, ~frame[column].between(0, 1), column, "not a share", "Give 0 to 1.", name)
        rows = frame.sort_values("event_prob", kind="stable")[columns].to_numpy()
        for below in np.unique(rows[:, 0]):
            curves[urgent, float(below)] = rows[rows[:, 0] == below, 1:]
    return curves
