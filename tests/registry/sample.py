"""Helpers that change the sample registry as text, and compare what reading then gives."""

import pandas as pd
import pytest

from elasdsl.paths import DATA
from elasdsl.registry.problems import DataError
from elasdsl.registry.read.reader import read_registry

SAMPLE = DATA / "sample"
STEMS = ("recipients", "donors", "patstat1", "aco_statuses", "tv_disease", "profiles", "obligations")
DATES = ["inc_date_time", "r_dob", "d_date", "obl_insert_date", "obl_start_date", "obl_end_date"]


def sample_text():
    return {stem: pd.read_csv(SAMPLE / f"{stem}.csv", dtype=str, keep_default_na=False) for stem in STEMS}


def typed(stem):
    frame = pd.read_csv(SAMPLE / f"{stem}.csv")
    return frame.assign(**{name: pd.to_datetime(frame[name]) for name in frame.columns.intersection(DATES)})


def save(tables, folder):
    for stem, frame in tables.items():
        frame.to_csv(folder / f"{stem}.csv", index=False)
    return folder


def edited(folder, *edits):
    """Save the sample with each (table, line, column, value) changed, and return its folder."""
    tables = sample_text()
    for stem, line, column, value in edits:
        tables[stem].loc[line - 2, column] = value
    return save(tables, folder)


def frames(registry):
    names = ("recipients", "donors", "aco", "diseases", "profiles", "obligations")
    return [getattr(registry, name) for name in names] + [
        file.read().updates for file in registry.status_files
    ]


def assert_same(one, other):
    for left, right in zip(frames(one), frames(other), strict=True):
        pd.testing.assert_frame_equal(left.drop(columns="line"), right.drop(columns="line"), check_exact=True)


def warnings_of(folder, **options):
    registry = read_registry(folder, **options)
    return [*registry.warnings, *(one for file in registry.status_files for one in file.read().warnings)]


def errors_of(folder, **options):
    with pytest.raises(DataError) as caught:
        warnings_of(folder, **options)
    return [problem for problem in caught.value.problems if problem.fatal]


def place(problem):
    return problem.file, problem.cells[0].line, problem.column, problem.cells[0].value


def unfinished(registry, statuses):
    """Return for each row of `recipients` whether its history lacks a death or removal."""
    exits = statuses.updates.loc[statuses.updates["urgency"].isin(["D", "R"]), "registration"]
    return ~registry.recipients.index.isin(exits)
