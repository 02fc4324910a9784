"""Explain what goes wrong in one run of a study."""

from collections.abc import Iterator
from contextlib import contextmanager
from itertools import product

import numpy as np
from attrs import evolve

from elasdsl.io.csv_files import Table
from elasdsl.language.diagnostics import PolicyError
from elasdsl.language.parameters import given_values, stated
from elasdsl.language.policy import Policy
from elasdsl.registry.problems import DataError, Problem
from elasdsl.simulation.scenarios import AS_GIVEN, STRESS_SOURCE
from elasdsl.study.tasks import Series

_SCORES = ("lab_meld", "listing_meld", "match_meld", "national_meld", "exception_meld", "ped_meld")
_LARGEST_SCORE = 1e100  # The statistics of far larger numbers overflow.


@contextmanager
def naming_circumstances(series: Series, policy: Policy) -> Iterator[None]:
    """Add the varied values and the stress scenario to an error, since neither is in the user's files."""
    try:
        yield
    except (DataError, PolicyError) as error:
        sentences = []
        if values := dict(given_values(policy.definitions)) | dict(series.values):
            sentences.append(f"That is with {stated(values)}.")
        scenario = f'the scenario "{series.scenario.title}" of --stress'
        if series.scenario != AS_GIVEN:
            sentences.append(f"That is in {scenario}.")
        if isinstance(error, DataError):
            raise DataError(
                evolve(problem, hint=" ".join([*sentences, problem.hint])) if problem.fatal else problem
                for problem in error.problems
            ) from None
        for diagnostic in error.diagnostics:
            if diagnostic.span.source.path == STRESS_SOURCE:
                hint = "The scenario adds to the policy's own `supply`. Lower that, or leave out --stress."
                raise DataError([Problem(f"in {scenario}, {diagnostic.message}", hint)]) from None
        raise PolicyError(
            evolve(diagnostic, details=(*diagnostic.details, *sentences)) for diagnostic in error.diagnostics
        ) from None


def clear_overflow(tables: dict[str, Table]) -> list[Problem]:
    """Empty the cells in which a score has overflowed, and return a warning for each such score."""
    overflowed = set()
    for name, score in product(tables, _SCORES):
        table = tables[name]
        if score in table and (too_large := np.abs(table[score]) > _LARGEST_SCORE).any():
            tables[name] = {**table, score: np.where(too_large, np.nan, table[score])}
            overflowed.add(score)
    hint = "Such scores can tie, and the results leave them out. Check `exp`, `^` and `/`, or use `clamp`."
    return [
        Problem(f"`{score}` is too large to calculate with for some candidates", hint, fatal=False)
        for score in sorted(overflowed)
    ]
