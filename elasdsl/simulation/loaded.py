"""The engine, loaded with one policy and one status file."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property
from math import isnan
from typing import Any

import pandas as pd
from attrs import frozen

from elas_engine.interface import MissingValueError
from elas_engine.simulator import Simulator, load_engine
from elasdsl import paths
from elasdsl.compiler.program import Compiled
from elasdsl.language import terms
from elasdsl.language import types as t
from elasdsl.language.terms import Term
from elasdsl.simulation.inputs import Histories, Setup
from elasdsl.simulation.missing import explain_missing


def quietly() -> None:
    """Announce nothing."""


@frozen(eq=False)
class Loaded:
    setup: Setup
    histories: Histories
    compiled: Compiled
    simulator: Simulator

    @cached_property
    def person_ids(self) -> Any:
        """By recorded registration, in the type that pandas would otherwise convert them to in each run."""
        return pd.Series(self.setup.registry.recipients["id_recipient"].tolist()).array

    def facts(self, state: int) -> dict[Term, Term]:
        """Every fact and clock of the graft last offered and this state, ready for `terms.substitution`."""
        values = self.simulator.probe(state)
        words = self.setup.layout.words
        return {
            term: terms.constant(
                words[term.type][int(value)]
                if isinstance(term.type, t.Enumeration) and not isnan(value)
                else value,
                term.type,
            )
            for term, value in zip(self.compiled.probed, values, strict=False)
        }

    @contextmanager
    def explaining(self) -> Iterator[None]:
        """Turn the engine's word that a value was missing into which value, and where."""
        try:
            yield
        except MissingValueError:
            routine, donor, state = self.simulator.fault
            outcome = self.simulator.outcome()
            question = self.compiled.questions[routine]
            raise explain_missing(
                self.setup, self.histories, question, self.facts(state), donor, outcome, state
            ) from None


def load(
    setup: Setup,
    histories: Histories,
    compiled: Compiled,
    announce: Callable[[], None],
    log_offers: bool = False,
) -> Loaded:
    """`announce` is called if the engine must first be compiled, which happens once per user."""
    cohort = setup.cohort(histories, compiled)
    engine = load_engine(paths.cache_folder(), announce)
    simulator = Simulator(engine, compiled.program, cohort, setup.models.behaviour, setup.options(log_offers))
    return Loaded(setup, histories, compiled, simulator)
