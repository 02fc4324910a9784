"""Policy → program: the ranking functions and fitted models, as the engine runs them."""

from collections.abc import Mapping, Sequence
from hashlib import blake2b
from itertools import zip_longest

import numpy as np
from attrs import frozen

from elas_engine import interface as i
from elas_engine.columns import ENTRY, OFFER, STATE
from elas_engine.interface import ROUTINE, Program
from elasdsl.compiler.assembler import Assembler
from elasdsl.compiler.layout import MemoryLayout, load, own
from elasdsl.compiler.native import Native, load_native
from elasdsl.compiler.placement import pack_placement
from elasdsl.language import terms
from elasdsl.language import types as t
from elasdsl.language.facts import FACTS, Stage
from elasdsl.language.roles import ROLES
from elasdsl.language.terms import Clock, Term


@frozen(eq=False)
class Compiled:
    program: Program
    native: Native  # the program's routines, which last as long as this does
    layout: MemoryLayout
    questions: Mapping[int, Term]  # what each routine with one answer computes
    reported: Mapping[str, Term]  # the columns of a report, after an entry's own
    probed: Sequence[Term]  # likewise for a probe: every fact and clock
    state_columns: Mapping[str, int]  # of the roles that lie on the timeline


def compile_policy(
    layout: MemoryLayout, models: Mapping[str, Term], reported: Mapping[str, Term]
) -> Compiled:
    """`models` has a term for each of the engine's routines that the policy does not answer."""
    policy, assembler, placement = layout.policy, Assembler(layout), pack_placement(layout)
    on_timeline = {
        name: assembler.state_column(policy.role(name)) for name, role in ROLES.items() if role.on_timeline
    }
    rescue_keys = [term for key in policy.rescue_keys for term in key.ascending]
    # Whatever the policy leaves tied goes by order of registration.
    last_key = load("states", STATE.registration, own(ENTRY.state))
    keys = dict(enumerate([*rescue_keys, *placement.keys, last_key], i.FIRST_KEY))
    filters = {getattr(ROUTINE, name): policy.role(name) for name in ("profile_accepts", "profile_exempt")}
    fitted = {getattr(ROUTINE, name): term for name, term in models.items()}

    # What an edit seldom touches comes first, so that its columns keep their numbers and its code is cached.
    add = assembler.add_routine
    for number, term in (filters | fitted).items():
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
    program = _link(native, assembler, len(reported), len(probed), len(rescue_keys))
    questions = {ROUTINE.placement: placement.answered} | keys | filters | fitted
    return Compiled(program, native, layout, questions, reported, probed, on_timeline)


def draw_key(name: str) -> int:
    """The number that stands for an id or a code in random draws, on any machine."""
    return int.from_bytes(blake2b(name.encode(), digest_size=8).digest(), "little")


def _link(native: Native, assembler: Assembler, reported: int, probed: int, rescue_keys: int) -> Program:
    layout, columns = assembler.layout, assembler.state_columns
    clocks = [
        [columns[part] for part in (*term.arguments, term)] for term in columns if isinstance(term, Clock)
    ]
    return Program(
        routines=native.addresses,
        lookups=np.array(list(zip_longest(*layout.lookups, fillvalue=0)), np.float64),
        state_width=len(STATE) + len(columns),
        offer_width=layout.width("donors") + len(assembler.offer_columns),
        report_width=len(ENTRY) + reported,
        probe_width=len(ENTRY) + probed,
        rescue_keys=rescue_keys,
        clocks=np.array(clocks, np.int64).reshape(-1, 3),
        birthdays=np.array(sorted(assembler.birthdays), np.float64),
        exceptions=_exceptions(layout),
        sites=_sites(layout),
    )


def _exceptions(layout: MemoryLayout) -> i.Records:
    exceptions = layout.policy.exceptions
    rows = {rule.id: row for row, rule in enumerate(exceptions.rules, 1)}
    table = np.zeros(len(rows) + 1, i.EXCEPTION).view(np.recarray)
    table.ped[1:] = [rule.kind == "PED" for rule in exceptions.rules]
    table.country[1:] = [layout.code(t.COUNTRY, rule.country) for rule in exceptions.rules]
    table.successor[1:] = [
        rows[next_.id] if (next_ := exceptions.successor(rule)) else 0 for rule in exceptions.rules
    ]
    for name in ("start", "step", "every", "limit", "until", "bonus", "bonus_without_value"):
        table[name][1:] = [getattr(rule, name) for rule in exceptions.rules]
    return table


def _sites(layout: MemoryLayout) -> i.Records:
    groups = [center.offer_group for center in layout.centers]
    rows = [
        (
            layout.code(t.COUNTRY, center.country),
            layout.code(t.PARTY, center.party),
            groups.index(center.offer_group),
            draw_key(center.code),
            draw_key(center.offer_group),
        )
        for center in layout.centers
    ]
    return np.array(rows, i.SITE).view(np.recarray)
