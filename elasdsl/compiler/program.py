"""Compiling a policy and the fitted models to a Program. That is done once for each set of rules."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
from attrs import frozen

from elas_engine.calls import Engine, load_engine
from elas_engine.columns import ENTRY, OFFER, STATE
from elas_engine.interface import FIRST_KEY, LOOK_BACK, ROUTINE, TALLY, PolicyCode, Records
from elas_engine.runtime.native import LoadedCode, can_execute
from elasdsl import paths
from elasdsl.compiler.assembler import Assembler
from elasdsl.compiler.counted import add_counted_routines
from elasdsl.compiler.layout import MemoryLayout, load, load_own, tally_group
from elasdsl.compiler.placement import PlacementTerms, offer_sets, pack_placement
from elasdsl.compiler.reports import ReportColumns, transplant_columns
from elasdsl.errors import ElasError
from elasdsl.language import terms
from elasdsl.language.facts import DURING_OFFERS, FACTS, Stage
from elasdsl.language.parameters import for_any_values
from elasdsl.language.policy import Policy
from elasdsl.language.resolve.grants import granted
from elasdsl.language.resolve.tallies import STATISTICS
from elasdsl.language.roles import ROLES
from elasdsl.language.terms import Clock, Earlier, Lookup, Parameter, Term
from elasdsl.models.load import ROUTINES, Models, survival_formulas

# Each of these routines only computes one role of the policy.
_ROLE_OF_ROUTINE = {
    ROUTINE.profile_accepts: "profile_accepts",
    ROUTINE.profile_exempt: "profile_exempt",
    ROUTINE.rescue_begins: "rescue.begins",
    ROUTINE.rescue_waits: "rescue.waits_for_urgent",
    ROUTINE.extended_to: "rescue.extended_to",
    ROUTINE.nominations: "rescue.nominations",
    ROUTINE.competitive_to: "rescue.competitive_to",
    ROUTINE.withheld: "obligations.withheld_in_rescue",
    ROUTINE.split_refused: "splitting.refused_by_urgent",
    ROUTINE.split_required: "splitting.required",
}


@frozen(eq=False)
class Program:
    """A compiled policy, with all that is needed to feed the engine and to read its results."""

    policy: Policy  # Its parameters are left open.
    models: Models
    fitted: Mapping[str, Term]  # The terms of the fitted models under this policy.
    engine: Engine
    code: PolicyCode
    loaded_code: LoadedCode  # This keeps the routines of `code` in memory.
    layout: MemoryLayout
    parameters: Sequence[Term]  # The fixed terms whose values a run must be given.
    thresholds: Sequence[tuple[Term, Term]]  # Running times, each with a value at which a comparison turns.
    formulas: Mapping[Term, Term]  # The formula for each value that the policy asks of the fitted models.
    questions: Mapping[int, Term]  # The term of each routine that must have an answer, by its number.
    reported: Mapping[str, Term]  # The columns of a report, after the ENTRY columns.
    extra_columns: Mapping[str, Term]  # The columns of a report after those, which the user asked for.
    counted: Sequence[Term]  # The conditions whose match lists and transplants the engine counts.
    probed: Sequence[Term]  # The columns of a probe, after the ENTRY columns. `_probed_terms` lists them.
    state_columns: Mapping[str, int]  # For each role that lies on the timeline, its column of a state.


def quietly() -> None:
    """Announce nothing."""


def compile_policy(
    policy: Policy,
    models: Models,
    announce: Callable[[], None] = quietly,
    report: ReportColumns = transplant_columns,
    also_probed: Sequence[Term] = (),
    *,
    extra_columns: Sequence[tuple[str, Term]] = (),
    counted: Sequence[Term] = (),
) -> Program:
    """Return the program for a policy, which serves for any values of its parameters.

    `announce` is called if the engine itself must be compiled, which happens once per user. `report` chooses
    what is recorded at each event, and `also_probed` adds columns to the end of a probe. `extra_columns`
    are recorded too. Each of `counted` is a condition on a pair that is never missing.
    """
    if not can_execute():
        raise ElasError(
            "This computer does not let Python run the machine code that a simulation needs.",
            "Ask your administrator to allow executable memory for Python. `check` works without it.",
        )
    policy = for_any_values(policy)
    layout, fitted = MemoryLayout(policy), models.terms(policy)
    assembler = Assembler(layout, survival_formulas(policy, fitted))
    placement, reported = pack_placement(layout), report(policy, fitted)
    role_columns = {
        name: assembler.state_column(policy.role(name)) for name, role in ROLES.items() if role.on_timeline
    }
    rescue_keys = [term for key in policy.rescue_keys for term in key.ascending]
    # Whatever the policy leaves tied goes by order of registration.
    last_key = load("states", STATE.registration, load_own(ENTRY.state))
    keys = dict(enumerate([*rescue_keys, *placement.sort_keys, last_key], FIRST_KEY))
    tallies, tally_questions = _tallies(layout, first_routine=FIRST_KEY + len(keys))
    questions = _role_and_model_questions(policy, fitted) | tally_questions
    probed = [*_probed_terms(policy, *keys.values(), placement.packed), *also_probed]

    # What an edit seldom touches comes first, so that its columns keep their numbers and its code is cached.
    report_terms = [*reported.values(), *dict(extra_columns).values()]
    _add_list_routines(assembler, placement, questions, keys, report_terms)
    assembler.add_routine(ROUTINE.probe, Stage.PAIR, dict(enumerate(probed, len(ENTRY))))
    _add_placement_routines(assembler, placement)
    for number, ped in ((ROUTINE.grant, False), (ROUTINE.grant_ped, True)):
        exception = granted(policy.grants, policy.exceptions, ped)
        assembler.add_routine(number, Stage.CANDIDATE, {STATE.class_key: exception})
    counted_rules = add_counted_routines(assembler, counted, FIRST_KEY + len(keys) + len(tally_questions))
    _add_state_and_offer_routines(assembler, placement)

    loaded_code = assembler.load()
    code = PolicyCode(
        routines=loaded_code.addresses,
        state_width=len(STATE) + len(assembler.state_columns),
        offer_width=layout.width("donors") + len(assembler.offer_columns),
        report_width=len(ENTRY) + len(report_terms),
        probe_width=len(ENTRY) + len(probed),
        rescue_keys=len(rescue_keys),
        clocks=np.array(_columns_of(Clock, assembler.state_columns), np.int64).reshape(-1, 3),
        look_backs=np.array(_columns_of(Earlier, assembler.state_columns), LOOK_BACK).view(np.recarray),
        offer_sets=np.array(offer_sets(layout), np.int64),
        timeline_parameters=np.array(sorted(assembler.timeline_parameters), np.int64),
        placement_reads_parameters=any(isinstance(part, Parameter) for part in terms.parts(placement.packed)),
        pair_classes=placement.pair_class_count,
        grants=bool(policy.grants),
        tallies=tallies,
        counted_rules=counted_rules,
        rules_read_offers=any(fact.name in DURING_OFFERS for fact in terms.facts_read(*counted)),
    )
    return Program(
        policy=policy,
        models=models,
        fitted=fitted,
        engine=load_engine(paths.cache_folder(), announce),
        code=code,
        loaded_code=loaded_code,
        layout=layout,
        parameters=list(assembler.parameters),
        thresholds=list(assembler.thresholds),
        formulas=assembler.formulas,
        questions={ROUTINE.placement: placement.explanation} | keys | questions,
        reported=reported,
        extra_columns=dict(extra_columns),
        counted=counted,
        probed=probed,
        state_columns=role_columns,
    )


def _add_list_routines(
    assembler: Assembler,
    placement: PlacementTerms,
    questions: Mapping[int, Term],
    keys: Mapping[int, Term],
    report_terms: Sequence[Term],
) -> None:
    """Add the routines that run on the entries of a match list, and so can read their placements."""
    readers = placement.readers
    for number, term in questions.items():
        assembler.add_routine(number, Stage.PAIR, {ENTRY.value: term}, shortcuts=readers)
    for number, term in keys.items():
        assembler.add_routine(number, Stage.PAIR, {ENTRY.key: term}, shortcuts=readers, store_scores=True)
    report_columns = dict(enumerate(report_terms, len(ENTRY)))
    assembler.add_routine(ROUTINE.report, Stage.PAIR, report_columns, shortcuts=readers)


def _add_placement_routines(assembler: Assembler, placement: PlacementTerms) -> None:
    for number, term in (
        (ROUTINE.placement, placement.packed),
        (ROUTINE.class_placement, placement.by_class),
        (ROUTINE.pair_class, placement.pair_class),
    ):
        assembler.add_routine(number, Stage.PAIR, {ENTRY.value: term}, store_scores=True)


def _add_state_and_offer_routines(assembler: Assembler, placement: PlacementTerms) -> None:
    """Add the two routines that fill in the columns which the others read. They must be added last."""
    # The engine itself fills in the columns of the clocks and the look-backs.
    columns = assembler.state_columns.items()
    state = {column: term for term, column in columns if not isinstance(term, Clock | Earlier)}
    state[STATE.class_key] = placement.candidate_class_key
    assembler.add_routine(ROUTINE.state, Stage.CANDIDATE, state)
    offer = {column: term for term, column in assembler.offer_columns.items()}
    offer[OFFER.class_key] = placement.offer_class_key
    assembler.add_routine(ROUTINE.offer, Stage.OFFER, offer)


def _role_and_model_questions(policy: Policy, fitted: Mapping[str, Term]) -> dict[int, Term]:
    """Return what the engine asks of the roles and the fitted models, by the number of the routine."""
    questions = {number: policy.role(role) for number, role in _ROLE_OF_ROUTINE.items()}
    questions |= {getattr(ROUTINE, name): fitted[name] for name in ROUTINES}
    may_split = policy.role("splitting.allowed")
    questions[ROUTINE.splits] = terms.select(may_split, fitted["splits"], terms.constant(0))
    return questions


def _probed_terms(policy: Policy, *other_terms: Term) -> list[Term]:
    """Return every fact, and every clock, look-back or lookup in the policy or the other terms."""
    facts = [terms.read(fact) for fact in (*FACTS.values(), *policy.columns)]
    parts = terms.parts(*policy.all_terms, *other_terms)
    return [*facts, *(part for part in parts if isinstance(part, Clock | Earlier | Lookup))]


def _tallies(layout: MemoryLayout, first_routine: int) -> tuple[Records, dict[int, Term]]:
    """Return the engine's table of tallies, and the terms of each tally's two routines by their numbers."""
    rows = []
    questions: dict[int, Term] = {}
    for tally in layout.policy.tallies:
        group_routine = first_routine + len(questions)
        value_routine = group_routine + 1
        rows.append((STATISTICS.index(tally.statistic), group_routine, value_routine))
        questions[group_routine] = terms.select(tally.where, tally_group(tally.per), terms.constant(-1))
        questions[value_routine] = tally.value
    return np.array(rows, TALLY).view(np.recarray), questions


def _columns_of(kind: type[Term], state_columns: Mapping[Term, int]) -> list[tuple[int, ...]]:
    """Return a row for each term of this kind in a state, with the columns of its arguments and itself."""
    of_kind = [term for term in state_columns if isinstance(term, kind)]
    return [tuple(state_columns[part] for part in (*term.arguments, term)) for term in of_kind]
