"""Terms → LLVM code, as calls of the functions in operations.ll.

A part that depends on the offer alone is worked out once per offer, and a candidate's scores once per state.
Routines about a pair read both back.
"""

import struct
from collections import ChainMap
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path

from attrs import define, field

from elas_engine.columns import ENTRY, OFFER, STATE
from elas_engine.interface import TABLES
from elas_engine.runtime.native import Native, compile_routine, load_native, machine_code
from elasdsl import paths
from elasdsl.compiler.layout import Bits, Draw, Load, MemoryLayout, load, own
from elasdsl.language import terms
from elasdsl.language import types as t
from elasdsl.language.facts import Stage
from elasdsl.language.operations import Op
from elasdsl.language.terms import Apply, Clock, Constant, Lookup, Read, Term

_WORTH_SKIPPING = 6  # operations
_FIND_TABLES = "".join(
    f"""
  %{table}.at = getelementptr [2 x i64], ptr %tables, i64 {number}
  %{table} = load ptr, ptr %{table}.at
  %{table}.width.at = getelementptr i64, ptr %{table}.at, i64 1
  %{table}.width = load i64, ptr %{table}.width.at"""
    for number, table in enumerate(TABLES)
)
_ROUTINE = """
define void @routine{number}(ptr %tables, ptr noalias %rows, i64 %count, i64 %row.width) nounwind {{
start:{find_tables}
  br label %each_row
each_row:
  %row = phi ptr [%rows, %start], [%next_row, %next]
  %left = phi i64 [%count, %start], [%fewer, %next]
  {body}
  br label %next
next:
  %next_row = getelementptr double, ptr %row, i64 %row.width
  %fewer = sub i64 %left, 1
  %done = icmp eq i64 %fewer, 0
  br i1 %done, label %end, label %each_row
end:
  ret void
}}"""
_OUTPUT = """%output{column} = getelementptr double, ptr %row, i64 {column}
  store double {value}, ptr %output{column}"""
# What stands before and after a branch that is worked out only if it is taken.
_SKIP = """br label {name}.test
{label}.test:
  {name}.taken = fcmp oeq double {condition}, {holds:.1f}
  br i1 {name}.taken, label {name}.begin, label {name}.after
{label}.begin:"""
_REJOIN = """br label {name}.end
{label}.end:
  br label {name}.after
{label}.after:
  {name} = phi double [{value}, {name}.end], [0.0, {name}.test]"""


def load_routines(routines: Sequence[str]) -> Native:
    """Each is cached by itself, so an edit of a policy compiles only the routines that it changes."""
    operations, cache = Path(__file__).with_name("operations.ll").read_text("utf-8"), paths.cache_folder()
    folder = cache and cache / "routines"
    codes = (operations + routine for routine in routines)
    pieces = (machine_code(folder, code, partial(compile_routine, code)) for code in codes)
    return load_native(pieces, (f"routine{number}" for number in range(len(routines))))


@define
class Assembler:
    """A program's routines by their number, and what they share."""

    layout: MemoryLayout
    formulas: Mapping[Term, Term] = {}  # for what the fitted models tell a policy
    routines: dict[int, str] = field(factory=dict)
    state_columns: dict[Term, int] = field(factory=dict)
    offer_columns: dict[Term, int] = field(factory=dict)
    parameters: dict[Term, int] = field(factory=dict)  # fixed terms that a run is given, by their column
    timeline_parameters: set[int] = field(factory=set)  # those that the state routine reads
    # Each running time, with a value at which a state must begin.
    thresholds: dict[tuple[Term, Term], None] = field(factory=dict)

    def state_column(self, term: Term) -> int:
        """Where a state holds this term. For a clock, that is the time held when the state began."""
        for part in term.arguments if isinstance(term, Clock) else ():
            self.state_column(part)
        return self.state_columns.setdefault(term, len(STATE) + len(self.state_columns))

    def offer_column(self, term: Term) -> int:
        return self.offer_columns.setdefault(term, self.layout.width("donors") + len(self.offer_columns))

    def add_routine(
        self,
        number: int,
        stage: Stage,
        outputs: Mapping[int, Term],
        known: Mapping[Term, Term] = {},
        store: bool = False,
    ) -> None:
        """`known` has shorter ways to some terms. `store` puts a candidate's numbers on the timeline."""
        routine = _Routine(self, stage, known, store)
        for column, term in outputs.items():
            routine.code.append(_OUTPUT.format(column=column, value=routine.emit(term)))
        body = "\n  ".join(routine.code)
        self.routines[number] = _ROUTINE.format(number=number, find_tables=_FIND_TABLES, body=body)


@define
class _Routine:
    assembler: Assembler
    stage: Stage  # whether it runs on states, on the offer, or on entries
    known: Mapping[Term, Term]
    store: bool
    code: list[str] = field(factory=list)
    values: ChainMap[Term, str] = field(factory=ChainMap)

    def emit(self, term: Term) -> str:
        """LLVM's name for this term. A word is its number, so no text of a policy ever reaches the code."""
        if isinstance(term, Constant) and not self._is_unlisted_center(term):
            words = self.assembler.layout.vocabulary
            number = words.code(term.type, term.value) if isinstance(term.value, str) else term.value
            return f"0x{struct.pack('>d', number).hex()}"
        if term not in self.values:
            if instead := self._instead(term):
                self.values[term] = self.emit(instead)
            else:
                call = self._call(term)
                self.values[term] = name = f"%v{len(self.code)}"
                self.code.append(f"{name} = call double {call}")
        return self.values[term]

    def _is_unlisted_center(self, term: Constant) -> bool:
        """The models name such centres, and the registry settles their numbers."""
        listed = self.assembler.layout.policy.geography.centers
        return term.type == t.CENTER and isinstance(term.value, str) and term.value not in listed

    def _instead(self, term: Term) -> Term | None:
        shared = self.assembler
        if terms.is_fixed(term):
            column = shared.parameters.setdefault(term, len(shared.parameters))
            if self.stage == Stage.CANDIDATE:
                shared.timeline_parameters.add(column)
            return load("parameters", column)
        if term in self.known:
            return self.known[term]
        if isinstance(term, Read) and not (self.store and _is_far_number(term)):
            return shared.layout.fetch(term.fact, self._state, self._offer, self._now)
        if isinstance(term, Lookup):
            return shared.formulas.get(term) or shared.layout.look_up(term, self._offer)
        if isinstance(term, Clock):
            held, counting = (self._state(shared.state_column(part)) for part in (term, term.arguments[1]))
            passed = terms.arithmetic(Op.SUBTRACT, self._now(), self._state(STATE.time))
            return terms.arithmetic(Op.ADD, held, terms.arithmetic(Op.MULTIPLY, counting, passed))
        if self.stage == Stage.PAIR and term.stage == Stage.OFFER:
            return self._offer(shared.offer_column(term))
        if self.stage == Stage.PAIR and (
            term in shared.state_columns or (self.store and _worth_storing(term))
        ):
            return self._state(shared.state_column(term))
        return None

    def _call(self, term: Term) -> str:
        first = self.emit(term.arguments[0])
        if isinstance(term, Load):
            return f"@cell(ptr %{term.table}, i64 %{term.table}.width, double {first}, i64 {term.column})"
        if isinstance(term, Bits):
            return f"@bits(double {first}, i64 {term.shift}, i64 {term.mask})"
        if isinstance(term, Draw):
            return f"@draw(double {first}, double {self.emit(term.arguments[1])})"
        assert isinstance(term, Apply)
        if self.stage == Stage.CANDIDATE and (passed := terms.threshold_of(term.op, term.arguments)):
            self._note_threshold(term, *passed)
        others = term.arguments[1:]
        # `and` and `or` skip nothing: their parts are short, and mostly needed again.
        if term.op == Op.SELECT and not (others[0] is terms.YES or others[1] is terms.NO):
            operands = [first, self._branch(first, 1, others[0]), self._branch(first, 0, others[1])]
        else:
            operands = [first, *map(self.emit, others)]
        return f"@{term.op.name}(double {', double '.join(operands)})"

    def _branch(self, condition: str, holds: int, term: Term) -> str:
        """A long branch is skipped unless it is taken, so nothing later may count on its values."""
        start = len(self.code)
        self.values = self.values.new_child()
        value = self.emit(term)
        inner, self.values = self.values.maps[0], self.values.parents
        if len(self.code) - start < _WORTH_SKIPPING:
            self.values.update(inner)
            return value
        label = f"v{len(self.code)}"
        self.code.insert(start, _SKIP.format(name=f"%{label}", label=label, condition=condition, holds=holds))
        self.code.append(_REJOIN.format(name=f"%{label}", label=label, value=value))
        return f"%{label}"

    def _note_threshold(self, comparison: Apply, time: Term, value: Term) -> None:
        """Have a new state begin at the first millisecond at which this comparison turns."""
        turns_at_it = (comparison.op == Op.LESS) == (comparison.arguments[0] is time)
        whole = terms.apply(Op.FLOOR, value.type, value)
        after = terms.arithmetic(Op.ADD, whole, 1)
        first = terms.select(terms.equal(whole, value), value, after) if turns_at_it else after
        self.assembler.thresholds[time, first] = None

    def _state(self, column: int) -> Term:
        return own(column) if self.stage == Stage.CANDIDATE else load("states", column, own(ENTRY.state))

    def _offer(self, column: int) -> Term:
        return own(column) if self.stage == Stage.OFFER else load("offer", column)

    def _now(self) -> Term:
        return self._state(STATE.time) if self.stage == Stage.CANDIDATE else self._offer(OFFER.time)


def _worth_storing(term: Term) -> bool:
    """Not if it reads a parameter: each new value would have all timelines laid out again."""
    if isinstance(term, Read):
        return _is_far_number(term)
    is_score = term.stage == Stage.CANDIDATE and isinstance(term.type, t.Number) and term.depth > 3
    return is_score and not any(isinstance(part, terms.Parameter) for part in terms.parts(term))


def _is_far_number(term: Read) -> bool:
    """One of the registration's. To fetch its row for every pair would mean a second wait for memory."""
    return term.fact.table == "recipients" and isinstance(term.type, t.Number)
