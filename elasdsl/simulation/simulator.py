"""The simulator owns the engine's memory, and makes the runs of one program on one cohort."""

from collections.abc import Callable, Sequence
from math import isnan

import numpy as np

from elas_engine import calls, interface
from elas_engine.world import World, build_world
from elasdsl.compiler.program import Program, compile_policy, quietly
from elasdsl.language import terms
from elasdsl.language import types as t
from elasdsl.language.parameters import Parameters, parameters_of
from elasdsl.language.policy import Policy
from elasdsl.language.resolve.supply import Supply
from elasdsl.language.terms import Constant, Term
from elasdsl.models.load import load_models
from elasdsl.registry.problems import DataError
from elasdsl.registry.tables import Registry
from elasdsl.simulation import encoding
from elasdsl.simulation.inputs import Inputs, check_inputs
from elasdsl.simulation.prepare import Logging, prepare
from elasdsl.simulation.settings import Settings
from elasdsl.simulation.tables import Tables

_NO_LOGGING = Logging()


class Simulator:
    """A program, a cohort that was encoded for it, and the engine's memory for the two.

    The memory is kept from one run to the next, which saves time and changes no result. Each run overwrites
    the last, so take the tables that you need from one run before you make the next.
    """

    def __init__(
        self,
        program: Program,
        inputs: Inputs,
        *,
        supply: Sequence[Supply] | None = None,
        logging: Logging = _NO_LOGGING,
    ) -> None:
        """Encode the inputs for the program, or raise a DataError if their checks found an error.

        `supply` replaces that of the program's policy. A scenario or a varied value can change it.
        """
        if inputs.policy.definitions is not program.policy.definitions:
            raise ValueError("these inputs were checked for another policy")
        self.program = program
        self.cohort = prepare(inputs, program, program.policy.supply if supply is None else supply, logging)
        self._world: World | None = None
        self._parameters: Parameters | None = None  # those for which the world is laid out
        self._room = 1  # how many times the usual room the world has for what a run adds
        self._calls = 0

    def run(self, parameters: Parameters, seed: int, number: int) -> Tables:
        """Make the run with this number, which counts from 1. The same arguments give the same tables."""
        engine = self.program.engine
        return self._call(parameters, number, lambda world: calls.simulate(engine, world, seed, number))

    def match_list(self, parameters: Parameters, donor: int) -> Tables:
        """Return tables whose journal holds one donor's whole list, with nobody transplanted before."""
        return self._call(parameters, 0, lambda world: calls.show_list(self.program.engine, world, donor))

    def facts_of(self, state: int) -> dict[Term, Term]:
        """Return the value of every fact for the graft last offered and a candidate in this state."""
        assert self._world
        assert self._parameters
        facts = dict(self._parameters.values)
        values = calls.probe(self.program.engine, self._world, state)
        for term, value in zip(self.program.probed, values, strict=True):
            if isinstance(term.type, t.Enumeration) and not isnan(value):
                facts[term] = terms.constant(self.cohort.words.words[term.type][int(value)], term.type)
            else:
                facts[term] = terms.constant(value, term.type)
        return facts

    def probe_recorded(self, rows: interface.Floats) -> None:
        """Fill in the probed terms for each row, which names a donor and a candidate's state."""
        assert self._world
        calls.probe_recorded(self.program.engine, self._world, rows)

    def _call(self, parameters: Parameters, number: int, work: Callable[[World], None]) -> Tables:
        """Have the engine do some work, and start again with more room if it runs out."""
        self._calls += 1
        call = self._calls
        while True:
            try:
                world = self._world_for(parameters)
                work(world)
            except interface.NoRoomError:
                self._world, self._room = None, 2 * self._room
            except interface.MissingValueError:
                raise self._missing_value() from None
            else:
                outcome = calls.outcome(world)
                return Tables(self.program, self.cohort, outcome, number, lambda: self._calls == call)

    def _missing_value(self) -> DataError:
        from elasdsl.simulation.missing import explain_missing

        assert self._world
        routine, donor, state = calls.locate_missing_value(self._world)
        return explain_missing(
            self.program,
            self.cohort,
            question=self.program.questions[routine],
            facts=self.facts_of(state),
            donor=donor,
            outcome=calls.outcome(self._world),
            state=state,
        )

    def _world_for(self, parameters: Parameters) -> World:
        """Return the engine's memory, with the timelines laid out for these parameters."""
        program, cohort = self.program, self.cohort
        laid_out_for, self._parameters = self._parameters, parameters
        if self._world is None:
            inputs = (program.code, cohort.arrays, program.models.behaviour, cohort.options)
            self._world = build_world(*inputs, self._encode(parameters), self._room)
            calls.lay_out(program.engine, self._world)
        elif laid_out_for != parameters:
            calls.set_parameters(program.engine, self._world, self._encode(parameters))
        return self._world

    def _encode(self, parameters: Parameters) -> interface.ParameterArrays:
        """Return the parameters as the numbers that the engine reads."""
        program, words = self.program, self.cohort.words
        evaluate = terms.substitution(parameters.values)

        def number(term: Term) -> float:
            fixed = evaluate(term)
            assert isinstance(fixed, Constant)
            return words.code(term.type, fixed.value) if isinstance(fixed.value, str) else fixed.value

        # Each running time has a row of the values at which a rule's answer can turn. Infinity ends the row.
        thresholds = np.full((len(terms.RUNNING_TIMES), len(program.thresholds) + 1), np.inf)
        for column, (time, value) in enumerate(program.thresholds):
            thresholds[terms.RUNNING_TIMES.index(time), column] = np.fmin(number(value), np.inf)
        policy = program.policy
        durations = [policy.role("obligations.expire"), *(tally.over for tally in policy.tallies)]
        return interface.ParameterArrays(
            values=np.array([list(map(number, program.parameters))], np.float64),
            thresholds=np.sort(thresholds),
            durations=np.array(list(map(number, durations)), np.float64),
            exceptions=encoding.exception_records(parameters.exceptions, words),
        )


def run_once(
    policy: Policy,
    settings: Settings,
    registry: Registry,
    announce: Callable[[], None] = quietly,
    offers: bool = False,
) -> Tables:
    """Compile a policy, check the data and make the first run. Histories may lack an end."""
    program = compile_policy(policy, load_models(settings.models, settings.models_read), announce)
    inputs = check_inputs(registry, program.policy, program.models, settings, complete=False)
    simulator = Simulator(program, inputs, supply=policy.supply, logging=Logging(offers))
    return simulator.run(parameters_of(policy), settings.seed, 1)
