"""The first step: a policy and the fitted models → machine code. It is taken once for each set of rules."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
from attrs import frozen

from elas_engine import interface as i
from elas_engine.calls import Engine, load_engine
from elas_engine.columns import ENTRY, OFFER, STATE
from elas_engine.interface import ROUTINE
from elasdsl import paths
from elasdsl.compiler import reports
from elasdsl.compiler.assembler import Assembler
from elasdsl.compiler.layout import MemoryLayout, load, own
from elasdsl.compiler.native import Native, load_native
from elasdsl.compiler.placement import pack_placement
from elasdsl.language import terms
from elasdsl.language.facts import FACTS, Stage
from elasdsl.language.parameters import for_any_values
from elasdsl.language.policy import Policy
from elasdsl.language.roles import ROLES
from elasdsl.language.terms import Clock, Term
from elasdsl.models.fitted import ROUTINES, Models


@frozen(eq=False)
class Program:
    policy: Policy  # with its parameters left open
    models: Models
    fitted: Mapping[str, Term]  # the models under this policy
    engine: Engine
    code: i.Program
    native: Native  # the routines of `code`, which last as long as this does
    layout: MemoryLayout
    parameters: Sequence[Term]  # the fixed terms whose values a run must be given
    birthdays: Sequence[Term]  # likewise, the ages at which a comparison with age turns
    questions: Mapping[int, Term]  # what each routine with one answer computes
    reported: Mapping[str, Term]  # the columns of a report, after an entry's own
    probed: Sequence[Term]  # likewise for a probe: every fact and clock
    state_columns: Mapping[str, int]  # of the roles that lie on the timeline


def quietly() -> None:
    """Announce nothing."""


def compile_policy(
    policy: Policy,
    models: Models,
    announce: Callable[[], None] = quietly,
    report: reports.Report = reports.of_transplant,
) -> Program:
    """`announce` is called if the engine itself must be compiled, which happens once per user."""
    policy = for_any_values(policy)
    layout, fitted = MemoryLayout(policy), models.terms(policy)
    assembler, placement, reported = Assembler(layout), pack_placement(layout), report(policy, fitted)
    on_timeline = {
        name: assembler.state_column(policy.role(name)) for name, role in ROLES.items() if role.on_timeline
    }
    rescue_keys = [term for key in policy.rescue_keys for term in key.ascending]
    # Whatever the policy leaves tied goes by order of registration.
    last_key = load("states", STATE.registration, own(ENTRY.state))
    keys = dict(enumerate([*rescue_keys, *placement.keys, last_key], i.FIRST_KEY))
    filters = {getattr(ROUTINE, name): policy.role(name) for name in ("profile_accepts", "profile_exempt")}
    behaviour = {getattr(ROUTINE, name): fitted[name] for name in ROUTINES}

    # What an edit seldom touches comes first, so that its columns keep their numbers and its code is cached.
    add = assembler.add_routine
    for number, term in (filters | behaviour).items():
        add(number, Stage.PAIR, {ENTRY.value: term}, placement.fields)
    for number, term in keys.items():
        add(number, Stage.PAIR, {ENTRY.key: term}, placement.fields, store=True)
    add(ROUTINE.report, Stage.PAIR, dict(enumerate(reported.values(), len(ENTRY))), placement.fields)
    parts = terms.parts(*policy.terms.values(), *keys.values(), placement.packed)
    clocks = [part for part in parts if isinstance(part, Clock)]
    probed = [*(terms.read(fact) for fact in (*FACTS.values(), *policy.columns)), *clocks]
    add(ROUTINE.probe, Stage.PAIR, dict(enumerate(probed, len(ENTRY))))
    add(ROUTINE.placement, Stage.PAIR, {ENTRY.value: placement.packed}, store=True)

    # These two come last, since the others have been adding to what they must compute.
    stored = {column: term for term, column in assembler.state_columns.items() if not isinstance(term, Clock)}
    add(ROUTINE.state, Stage.CANDIDATE, stored | {STATE.class_key: placement.candidate_class_key})
    hoisted = {column: term for term, column in assembler.offer_columns.items()}
    add(ROUTINE.offer, Stage.OFFER, hoisted | {OFFER.class_key: placement.offer_class_key})

    native = load_native(list(assembler.routines.values()))
    return Program(
        policy,
        models,
        fitted,
        engine=load_engine(paths.cache_folder(), announce),
        code=_link(native, assembler, len(reported), len(probed), len(rescue_keys)),
        native=native,
        layout=layout,
        parameters=list(assembler.parameters),
        birthdays=list(assembler.birthdays),
        questions={ROUTINE.placement: placement.answered} | keys | filters | behaviour,
        reported=reported,
        probed=probed,
        state_columns=on_timeline,
    )


def _link(native: Native, assembler: Assembler, reported: int, probed: int, rescue_keys: int) -> i.Program:
    layout, columns = assembler.layout, assembler.state_columns
    clocks = [
        [columns[part] for part in (*term.arguments, term)] for term in columns if isinstance(term, Clock)
    ]
    return i.Program(
        routines=native.addresses,
        state_width=len(STATE) + len(columns),
        offer_width=layout.width("donors") + len(assembler.offer_columns),
        report_width=len(ENTRY) + reported,
        probe_width=len(ENTRY) + probed,
        rescue_keys=rescue_keys,
        clocks=np.array(clocks, np.int64).reshape(-1, 3),
        timeline_parameters=np.array(sorted(assembler.timeline_parameters), np.int64),
    )
