"""The third step: a program, a cohort and parameters → the tables of one run. It is taken many times."""

from collections.abc import Callable
from math import isnan

import numpy as np

from elas_engine import calls
from elas_engine import interface as i
from elas_engine.world import World, build_world
from elasdsl.compiler.program import Program, compile_policy, quietly
from elasdsl.language import terms
from elasdsl.language import types as t
from elasdsl.language.parameters import Parameters, parameters_of
from elasdsl.language.policy import Policy
from elasdsl.language.terms import Constant, Term
from elasdsl.models.load import load_models
from elasdsl.registry.tables import Registry
from elasdsl.settings import Settings
from elasdsl.simulation import encoding
from elasdsl.simulation.inputs import check_inputs
from elasdsl.simulation.missing import explain_missing
from elasdsl.simulation.prepare import Cohort, Logging, encode
from elasdsl.simulation.tables import Tables


def run(program: Program, cohort: Cohort, parameters: Parameters, seed: int, number: int) -> Tables:
    """Runs count from 1. The same arguments always give the same tables."""
    outcome = _outcome(program, cohort, parameters, lambda w: calls.simulate(program.engine, w, seed, number))
    return Tables(program, cohort, outcome, number)


def match_list(program: Program, cohort: Cohort, parameters: Parameters, donor: int) -> Tables:
    """In its journal, one donor's whole list as the recorded histories stand."""
    outcome = _outcome(program, cohort, parameters, lambda w: calls.show_list(program.engine, w, donor))
    return Tables(program, cohort, outcome, 0)


def run_once(
    policy: Policy,
    settings: Settings,
    registry: Registry,
    announce: Callable[[], None] = quietly,
    offers: bool = False,
) -> Tables:
    """All three steps, for the first run. Histories that have no end stay as they are."""
    program = compile_policy(policy, load_models(settings.models), announce)
    inputs = check_inputs(registry, program.policy, program.models, settings, complete=False)
    cohort = encode(inputs, program, policy.supply, Logging(offers))
    return run(program, cohort, parameters_of(policy), settings.seed, 1)


def facts_of(program: Program, cohort: Cohort, state: int) -> dict[Term, Term]:
    """All that is known of the graft last offered and this state, ready for `terms.substitution`."""
    space = cohort.workspace
    assert space.world
    assert space.parameters
    facts = dict(space.parameters.values)
    for term, value in zip(program.probed, calls.probe(program.engine, space.world, state), strict=True):
        is_word = isinstance(term.type, t.Enumeration) and not isnan(value)
        facts[term] = terms.constant(
            cohort.words.words[term.type][int(value)] if is_word else value, term.type
        )
    return facts


def _outcome(
    program: Program, cohort: Cohort, parameters: Parameters, job: Callable[[World], None]
) -> i.Outcome:
    space = cohort.workspace
    space.runs += 1
    while True:
        try:
            world = _world(program, cohort, parameters)
            job(world)
            return calls.outcome(world)
        except i.NoRoomError:
            space.world, space.room = None, 2 * space.room
        except i.MissingValueError:
            routine, donor, state = calls.fault(world)
            facts = facts_of(program, cohort, state)
            raise explain_missing(
                program, cohort, program.questions[routine], facts, donor, calls.outcome(world), state
            ) from None


def _world(program: Program, cohort: Cohort, parameters: Parameters) -> World:
    space = cohort.workspace
    if space.world is None:
        inputs = (program.code, cohort.arrays, program.models.behaviour, cohort.options)
        space.world = build_world(*inputs, _encoded(program, cohort, parameters), space.room)
        calls.lay_out(program.engine, space.world)
    elif space.parameters != parameters:
        calls.set_parameters(program.engine, space.world, _encoded(program, cohort, parameters))
    space.parameters = parameters
    return space.world


def _encoded(program: Program, cohort: Cohort, parameters: Parameters) -> i.Parameters:
    evaluate = terms.substitution(parameters.values)

    def number(term: Term) -> float:
        fixed = evaluate(term)
        assert isinstance(fixed, Constant)
        return cohort.words.code(term.type, fixed.value) if isinstance(fixed.value, str) else fixed.value

    thresholds = np.full((len(terms.RUNNING_TIMES), len(program.thresholds) + 1), np.inf)
    for column, (time, value) in enumerate(program.thresholds):
        thresholds[terms.RUNNING_TIMES.index(time), column] = np.fmin(number(value), np.inf)
    durations = [program.policy.role("obligations.expire"), *(tally.over for tally in program.policy.tallies)]
    return i.Parameters(
        values=np.array([list(map(number, program.parameters))], np.float64),
        thresholds=np.sort(thresholds),
        durations=np.array(list(map(number, durations)), np.float64),
        exceptions=encoding.exception_records(parameters.exceptions, cohort.words),
    )
