"""Terms → instructions.

A part that depends on the offer alone is worked out once per offer, and a candidate's scores once per state.
Routines about a pair read both back.
"""

from collections import ChainMap
from collections.abc import Mapping
from math import ceil, floor

from attrs import define, field

from elas_engine.columns import ENTRY, OFFER, STATE
from elas_engine.operations import Op
from elasdsl.language import terms
from elasdsl.language import types as t
from elasdsl.language.facts import Stage
from elasdsl.language.memory import Load, Memory, load
from elasdsl.language.terms import Apply, Clock, Constant, Read, Term

Instruction = tuple[int, int, int, int, int]
_WORTH_SKIPPING = 3  # instructions


@define
class Assembler:
    """What a program's routines share. Constants are in registers −1, −2 and so on, counted from the end."""

    memory: Memory
    constants: dict[float, int] = field(factory=dict)
    state_columns: dict[Term, int] = field(factory=dict)
    offer_columns: dict[Term, int] = field(factory=dict)
    birthdays: set[float] = field(factory=set)

    def state_column(self, term: Term) -> int:
        """Where a state holds this term. For a clock, that is the time held when the state began."""
        for part in term.arguments if isinstance(term, Clock) else ():
            self.state_column(part)
        return self.state_columns.setdefault(term, len(STATE) + len(self.state_columns))

    def offer_column(self, term: Term) -> int:
        return self.offer_columns.setdefault(term, self.memory.width("donors") + len(self.offer_columns))

    def routine(
        self, stage: Stage, outputs: Mapping[int, Term], known: Mapping[Term, Term] = {}, store: bool = False
    ) -> list[Instruction]:
        """`known` has shorter ways to some terms. `store` puts a candidate's numbers on the timeline."""
        routine = _Routine(self, stage, known, store)
        for column, term in outputs.items():
            routine.code.append((Op.OUTPUT, 0, routine.emit(term), column, 0))
        return routine.code


@define
class _Routine:
    assembler: Assembler
    stage: Stage  # whether it runs on states, on the offer, or on entries
    known: Mapping[Term, Term]
    store: bool
    code: list[Instruction] = field(factory=list)
    registers: ChainMap[Term, int] = field(factory=ChainMap)
    used: int = 0

    def emit(self, term: Term) -> int:
        """The register that holds this term."""
        if isinstance(term, Constant):
            value = (
                self.assembler.memory.code(term.type, term.value)
                if isinstance(term.value, str)
                else term.value
            )
            return self.assembler.constants.setdefault(value, -1 - len(self.assembler.constants))
        if term not in self.registers:
            instead = self._instead(term)
            register = self.emit(instead) if instead else self._instruction(term)
            self.registers[term] = register
        return self.registers[term]

    def _instead(self, term: Term) -> Term | None:
        shared = self.assembler
        if term in self.known:
            return self.known[term]
        if isinstance(term, Read):
            return shared.memory.fetch(term.fact, self._state, self._offer, self._now)
        if isinstance(term, Clock):
            held, counting = (self._state(shared.state_column(part)) for part in (term, term.arguments[1]))
            passed = terms.arithmetic(Op.SUBTRACT, self._now(), self._state(STATE.time))
            return terms.arithmetic(Op.ADD, held, terms.arithmetic(Op.MULTIPLY, counting, passed))
        if self.stage == Stage.PAIR and term.stage == Stage.OFFER:
            return self._offer(shared.offer_column(term))
        storable = self.store and term.stage == Stage.CANDIDATE and isinstance(term.type, t.Number)
        if self.stage == Stage.PAIR and (term in shared.state_columns or (storable and term.depth > 3)):
            return self._state(shared.state_column(term))
        return None

    def _instruction(self, term: Term) -> int:
        op, operands = self._fetch(term) if isinstance(term, Load) else self._calculation(term)
        a, b, c = [*operands, 0, 0][:3]
        self.code.append((op, self.used, a, b, c))
        self.used += 1
        return self.used - 1

    def _fetch(self, term: Load) -> tuple[Op, list[int]]:
        return term.op, [self.emit(term.arguments[0]) if term.arguments else 0, term.column, term.mask]

    def _calculation(self, term: Term) -> tuple[Op, list[int]]:
        assert isinstance(term, Apply)
        if self.stage == Stage.CANDIDATE and terms.AGE in term.arguments:
            self._note_birthday(term)
        first, last = self.emit(term.arguments[0]), term.arguments[-1]
        # `and` and `or` skip nothing: their parts are short, and mostly needed again.
        if term.op == Op.SELECT and not (last is terms.NO or term.arguments[1] is terms.YES):
            return term.op, [first, self._branch(first, 1, term.arguments[1]), self._branch(first, 0, last)]
        if (
            term.op == Op.ADD
            and isinstance(last, Apply)
            and last.op == Op.MULTIPLY
            and not self._instead(last)
        ):
            return Op.ADD_PRODUCT, [first, *map(self.emit, last.arguments)]
        return term.op, [first, *map(self.emit, term.arguments[1:])]

    def _branch(self, condition: int, holds: int, term: Term) -> int:
        """A long branch is skipped when no row takes it, so nothing later may count on its registers."""
        start = len(self.code)
        self.registers = self.registers.new_child()
        register = self.emit(term)
        inner, self.registers = self.registers.maps[0], self.registers.parents
        if len(self.code) - start < _WORTH_SKIPPING:
            self.registers.update(inner)
        else:
            self.code.insert(start, (Op.SKIP, 0, condition, holds, len(self.code) - start))
        return register

    def _note_birthday(self, comparison: Apply) -> None:
        """Have a new state begin at the first millisecond at which this comparison of age turns."""
        age = next(float(part.value) for part in comparison.arguments if isinstance(part, Constant))
        turns_at_it = (comparison.op == Op.LESS) == (comparison.arguments[0] is terms.AGE)
        self.assembler.birthdays.add(ceil(age) if turns_at_it else floor(age) + 1)

    def _state(self, column: int) -> Term:
        if self.stage == Stage.CANDIDATE:
            return load(Op.INPUT, column)
        return load(Op.STATE, column, load(Op.INPUT, ENTRY.state))

    def _offer(self, column: int) -> Term:
        return load(Op.OFFER, column)

    def _now(self) -> Term:
        return self._state(STATE.time) if self.stage == Stage.CANDIDATE else self._offer(OFFER.time)
