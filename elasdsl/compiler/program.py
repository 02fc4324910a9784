"""The first step: a policy and the fitted models → machine code. It is taken once for each set of rules."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
from attrs import frozen

from elas_engine import interface as i
from elas_engine.calls import Engine, load_engine
from elas_engine.columns import ENTRY, OFFER, STATE
from elas_engine.interface import ROUTINE
from elas_engine.runtime.native import Native
from elasdsl import paths
from elasdsl.compiler import reports
from elasdsl.compiler.assembler import Assembler, load_routines
from elasdsl.compiler.layout import MemoryLayout, load, own
from elasdsl.compiler.placement import pack_placement
from elasdsl.language import terms
from elasdsl.language import types as t
from elasdsl.language.facts import FACTS, Stage
from elasdsl.language.parameters import for_any_values
from elasdsl.language.policy import Policy
from elasdsl.language.resolve.grants import granted
from elasdsl.language.resolve.tallies import STATISTICS
from elasdsl.language.roles import ROLES
from elasdsl.language.terms import Clock, Lookup, Parameter, Term
from elasdsl.models.load import ROUTINES, Models, survival_formulas

# The routines that are a role and no more.
_ROLES = {
    "profile_accepts": "profile_accepts",
    "profile_exempt": "profile_exempt",
    "rescue_begins": "rescue.begins",
    "rescue_waits": "rescue.waits_for_urgent",
    "extended_to": "rescue.extended_to",
    "nominations": "rescue.nominations",
    "competitive_to": "rescue.competitive_to",
    "withheld": "obligations.withheld_in_rescue",
    "split_refused": "splitting.refused_by_urgent",
    "split_required": "splitting.required",
}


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
    thresholds: Sequence[tuple[Term, Term]]  # each running time, with a value at which a comparison turns
    formulas: Mapping[Term, Term]  # what the policy asks of the fitted models
    questions: Mapping[int, Term]  # what each routine with one answer computes
    reported: Mapping[str, Term]  # the columns of a report, after an entry's own
    probed: Sequence[Term]  # likewise for a probe: every fact, clock and lookup
    state_columns: Mapping[str, int]  # of the roles that lie on the timeline


def quietly() -> None:
    """Announce nothing."""


def compile_policy(
    policy: Policy,
    models: Models,
    announce: Callable[[], None] = quietly,
    report: reports.Report = reports.of_transplant,
    also_probed: Sequence[Term] = (),
) -> Program:
    """`announce` is called if the engine itself must be compiled, which happens once per user."""
    policy = for_any_values(policy)
    layout, fitted = MemoryLayout(policy), models.terms(policy)
    assembler = Assembler(layout, survival_formulas(policy, fitted))
    placement, reported = pack_placement(layout), report(policy, fitted)
    on_timeline = {
        name: assembler.state_column(policy.role(name)) for name, role in ROLES.items() if role.on_timeline
    }
    rescue_keys = [term for key in policy.rescue_keys for term in key.ascending]
    # Whatever the policy leaves tied goes by order of registration.
    last_key = load("states", STATE.registration, own(ENTRY.state))
    keys = dict(enumerate([*rescue_keys, *placement.keys, last_key], i.FIRST_KEY))
    tallies, of_tallies = _tallies(layout, first=i.FIRST_KEY + len(keys))
    asked = _questions(policy, fitted) | of_tallies

    # What an edit seldom touches comes first, so that its columns keep their numbers and its code is cached.
    add = assembler.add_routine
    for number, term in asked.items():
        add(number, Stage.PAIR, {ENTRY.value: term}, placement.fields)
    for number, term in keys.items():
        add(number, Stage.PAIR, {ENTRY.key: term}, placement.fields, store=True)
    add(ROUTINE.report, Stage.PAIR, dict(enumerate(reported.values(), len(ENTRY))), placement.fields)
    parts = terms.parts(*policy.all_terms, *keys.values(), placement.packed)
    from_the_run = [part for part in parts if isinstance(part, Clock | Lookup)]
    probed = [*(terms.read(fact) for fact in (*FACTS.values(), *policy.columns)), *from_the_run, *also_probed]
    add(ROUTINE.probe, Stage.PAIR, dict(enumerate(probed, len(ENTRY))))
    for number, term in (
        (ROUTINE.placement, placement.packed),
        (ROUTINE.class_placement, placement.by_class),
        (ROUTINE.pair_class, placement.pair_class),
    ):
        add(number, Stage.PAIR, {ENTRY.value: term}, store=True)
    for number, ped in ((ROUTINE.grant, False), (ROUTINE.grant_ped, True)):
        add(number, Stage.CANDIDATE, {STATE.class_key: granted(policy.grants, policy.exceptions, ped)})

    # These two come last, since the others have been adding to what they must compute.
    stored = {column: term for term, column in assembler.state_columns.items() if not isinstance(term, Clock)}
    add(ROUTINE.state, Stage.CANDIDATE, stored | {STATE.class_key: placement.candidate_class_key})
    hoisted = {column: term for term, column in assembler.offer_columns.items()}
    add(ROUTINE.offer, Stage.OFFER, hoisted | {OFFER.class_key: placement.offer_class_key})

    native = load_routines(list(assembler.routines.values()))
    code = i.Program(
        routines=native.addresses,
        state_width=len(STATE) + len(assembler.state_columns),
        offer_width=layout.width("donors") + len(assembler.offer_columns),
        report_width=len(ENTRY) + len(reported),
        probe_width=len(ENTRY) + len(probed),
        rescue_keys=len(rescue_keys),
        clocks=_clocks(assembler.state_columns),
        timeline_parameters=np.array(sorted(assembler.timeline_parameters), np.int64),
        placement_reads_parameters=any(isinstance(it, Parameter) for it in terms.parts(placement.packed)),
        pair_classes=placement.pair_classes,
        grants=bool(policy.grants),
        tallies=tallies,
    )
    return Program(
        policy,
        models,
        fitted,
        engine=load_engine(paths.cache_folder(), announce),
        code=code,
        native=native,
        layout=layout,
        parameters=list(assembler.parameters),
        thresholds=list(assembler.thresholds),
        formulas=assembler.formulas,
        questions={ROUTINE.placement: placement.answered} | keys | asked,
        reported=reported,
        probed=probed,
        state_columns=on_timeline,
    )


def _questions(policy: Policy, fitted: Mapping[str, Term]) -> dict[int, Term]:
    """What the engine asks of the roles and the fitted models, by the routine's number."""
    asked = {name: policy.role(role) for name, role in _ROLES.items()} | {
        name: fitted[name] for name in ROUTINES
    }
    asked["splits"] = terms.select(policy.role("splitting.allowed"), fitted["splits"], terms.constant(0))
    return {getattr(ROUTINE, name): term for name, term in asked.items()}


def _tallies(layout: MemoryLayout, first: int) -> tuple[i.Records, dict[int, Term]]:
    """The engine's table of them, and their two routines each, numbered from `first`."""
    rows, asked = [], dict[int, Term]()
    for tally in layout.policy.tallies:
        group = first + len(asked)
        rows.append((STATISTICS.index(tally.statistic), group, group + 1))
        asked[group] = terms.select(tally.where, tally.per or terms.constant(0), terms.constant(-1))
        asked[group + 1] = tally.value
        if tally.per and isinstance(tally.per.type, t.Enumeration):
            layout.key_column(tally.per.type)  # the table of tallies has as many rows as that of keys
    return np.array(rows, i.TALLY).view(np.recarray), asked


def _clocks(columns: Mapping[Term, int]) -> i.Ints:
    rows = [[columns[part] for part in (*it.arguments, it)] for it in columns if isinstance(it, Clock)]
    return np.array(rows, np.int64).reshape(-1, 3)
