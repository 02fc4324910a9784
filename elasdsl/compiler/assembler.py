"""Turning terms into routines, as calls of the functions in operations.ll.

A part that depends on the offer alone is computed once per offer, and a candidate's scores once per state.
Each gets a column of the offer or of the state, from which the routines about a pair read it back.
"""

import re
import struct
from collections.abc import Mapping
from pathlib import Path

from attrs import define, field

from elas_engine.columns import ENTRY, OFFER, STATE
from elas_engine.runtime.native import LoadedCode, load_code, routine_code
from elasdsl import paths
from elasdsl.compiler.layout import Bits, Draw, Load, MemoryLayout, load, load_own
from elasdsl.compiler.routine import RoutineBuilder
from elasdsl.language import terms
from elasdsl.language import types as t
from elasdsl.language.facts import Stage
from elasdsl.language.operations import Op
from elasdsl.language.terms import Apply, Clock, Constant, Earlier, Lookup, Parameter, Read, Term

# This is read on import, so that it matches the Python code even if the files change later. It is part of
# each routine's key in the cache, so its comments are left out.
_OPERATIONS = re.sub(r"^;.*\n", "", Path(__file__).with_name("operations.ll").read_text("utf-8"), flags=re.M)
_MAX_UNSTORED_DEPTH = 3  # A score that is no deeper is computed again for each pair.


@define
class Assembler:
    """The routines of one program, and the columns and parameters that they share."""

    layout: MemoryLayout
    formulas: Mapping[Term, Term] = {}  # The formula for each value that a policy asks of the fitted models.
    routines: dict[int, str] = field(factory=dict)  # The LLVM code of each routine, by its number.
    state_columns: dict[Term, int] = field(factory=dict)
    offer_columns: dict[Term, int] = field(factory=dict)
    parameters: dict[Term, int] = field(factory=dict)  # The column of each fixed term that a run is given.
    timeline_parameters: set[int] = field(factory=set)  # The columns on which the timelines depend.
    # An ordered set of running times, such as age, each with a value at which a new state must begin.
    thresholds: dict[tuple[Term, Term], None] = field(factory=dict)

    def state_column(self, term: Term) -> int:
        """Return the column of a state that holds this term, adding one if necessary.

        The column of a clock holds the time that had counted when the state began.
        """
        if term not in self.state_columns:
            # The engine fills in clocks and look-backs, from the columns of their arguments.
            needed: list[Term] = [part for part in terms.parts(*term.arguments) if isinstance(part, Earlier)]
            if isinstance(term, Clock | Earlier):
                needed += term.arguments
            for part in needed:
                self.state_column(part)
            self.state_columns[term] = len(STATE) + len(self.state_columns)
        return self.state_columns[term]

    def offer_column(self, term: Term) -> int:
        """Return the column of the offer that holds this term, adding one if necessary."""
        return self.offer_columns.setdefault(term, self.layout.width("donors") + len(self.offer_columns))

    def add_routine(
        self,
        number: int,
        stage: Stage,
        outputs: Mapping[int, Term],
        *,
        shortcuts: Mapping[Term, Term] = {},
        store_scores: bool = False,
    ) -> None:
        """Add a routine that writes each of the `outputs` to its column.

        `stage` says whether its rows are states, the offer or entries. `shortcuts` gives quicker ways to some
        terms. `store_scores` puts the candidate's numbers on the timeline, for a routine that runs often.
        """
        translator = _Translator(self, stage, shortcuts, store_scores)
        for column, term in outputs.items():
            translator.builder.store(column, translator.value_of(term))
        self.routines[number] = translator.builder.source(_routine_name(number))

    def load(self) -> LoadedCode:
        """Compile and load the routines, which must be numbered from 0 without a gap.

        Each is cached by itself, so an edit of a policy compiles only the routines that it changes.
        """
        cache = paths.cache_folder()
        folder = cache / "routines" if cache else None
        object_files = [routine_code(folder, _OPERATIONS + source) for source in self.routines.values()]
        return load_code(object_files, map(_routine_name, range(len(self.routines))))


def _routine_name(number: int) -> str:
    return f"routine{number}"


@define
class _Translator:
    """Translates the terms of one routine into instructions, each term once."""

    assembler: Assembler
    stage: Stage
    shortcuts: Mapping[Term, Term]
    store_scores: bool
    builder: RoutineBuilder = field(factory=RoutineBuilder)
    values: dict[Term, str] = field(factory=dict)

    def value_of(self, term: Term) -> str:
        """Return LLVM's name for a term. A word becomes its number, so no policy's text reaches the code."""
        if isinstance(term, Constant) and not self._is_unlisted_center(term):
            vocabulary = self.assembler.layout.vocabulary
            number = vocabulary.code(term.type, term.value) if isinstance(term.value, str) else term.value
            return f"0x{struct.pack('>d', number).hex()}"
        if term not in self.values:
            replacement = self._replacement(term)
            self.values[term] = self.value_of(replacement) if replacement else self._add_instruction(term)
        return self.values[term]

    def _is_unlisted_center(self, term: Constant) -> bool:
        """Return whether this is a centre that only the models name, whose number the registry decides."""
        listed = self.assembler.layout.policy.geography.centers
        return term.type == t.CENTER and isinstance(term.value, str) and term.value not in listed

    def _replacement(self, term: Term) -> Term | None:
        """Return a term that reads this one from the engine's tables, or None if it must be computed here."""
        assembler = self.assembler
        if terms.is_fixed(term):
            column = assembler.parameters.setdefault(term, len(assembler.parameters))
            if self.stage == Stage.CANDIDATE:
                assembler.timeline_parameters.add(column)
            return load("parameters", column)
        if term in self.shortcuts:
            return self.shortcuts[term]
        if isinstance(term, Read) and not (self.store_scores and _is_worth_storing(term)):
            return assembler.layout.fact_term(term.fact, self._state, self._offer, self._now())
        if isinstance(term, Lookup):
            return assembler.formulas.get(term) or assembler.layout.lookup_term(term, self._offer)
        if isinstance(term, Clock):
            return self._clock_reading(term)
        if isinstance(term, Earlier):
            return self._state(assembler.state_column(term))
        if self.stage != Stage.PAIR:
            return None
        if term.stage == Stage.OFFER:
            return self._offer(assembler.offer_column(term))
        if term in assembler.state_columns or (self.store_scores and _is_worth_storing(term)):
            return self._state(assembler.state_column(term))
        return None

    def _clock_reading(self, clock: Clock) -> Term:
        """Return the time that had counted when the state began, plus the time since then if that counts."""
        at_start = self._state(self.assembler.state_column(clock))
        counts = self._state(self.assembler.state_column(clock.arguments[1]))
        since_start = terms.arithmetic(Op.SUBTRACT, self._now(), self._state(STATE.time))
        return terms.arithmetic(Op.ADD, at_start, terms.arithmetic(Op.MULTIPLY, counts, since_start))

    def _add_instruction(self, term: Term) -> str:
        operands = [self.value_of(argument) for argument in term.arguments]
        if isinstance(term, Load):
            table = f"ptr %{term.table}, i64 %{term.table}.width"
            return self.builder.call(f"@cell({table}, double {{}}, i64 {term.column})", *operands)
        if isinstance(term, Bits):
            return self.builder.call(f"@bits(double {{}}, i64 {term.shift}, i64 {term.mask})", *operands)
        if isinstance(term, Draw):
            return self.builder.call("@draw(double {}, double {})", *operands)
        assert isinstance(term, Apply)
        if self.stage == Stage.CANDIDATE:
            self._add_threshold(term)
        parameters = ", ".join("double {}" for _ in operands)
        return self.builder.call(f"@{term.op.name}({parameters})", *operands, is_choice=_is_choice(term))

    def _add_threshold(self, term: Apply) -> None:
        """If this compares a running time, begin a new state in the millisecond when its answer turns."""
        compared = terms.threshold_of(term.op, term.arguments)
        if compared is None:
            return
        time, value = compared
        rounded_down = terms.apply(Op.FLOOR, value.type, value)
        turns_at = terms.arithmetic(Op.ADD, rounded_down, 1)
        # `time < value` and `value <= time` turn at the value itself, and the other two only after it.
        if (term.op == Op.LESS) == (term.arguments[0] is time):
            turns_at = terms.select(terms.equal(rounded_down, value), value, turns_at)
        self.assembler.thresholds[time, turns_at] = None

    def _state(self, column: int) -> Term:
        if self.stage == Stage.CANDIDATE:
            return load_own(column)
        return load("states", column, row=load_own(ENTRY.state))

    def _offer(self, column: int) -> Term:
        return load_own(column) if self.stage == Stage.OFFER else load("offer", column)

    def _now(self) -> Term:
        return self._state(STATE.time) if self.stage == Stage.CANDIDATE else self._offer(OFFER.time)


def _is_choice(term: Apply) -> bool:
    """Return whether a term has branches that may be worth skipping.

    `and` and `or` skip nothing, since their parts are short and mostly needed again.
    """
    return term.op == Op.SELECT and term.arguments[1] is not terms.YES and term.arguments[2] is not terms.NO


def _is_worth_storing(term: Term) -> bool:
    """Return whether a term is a number about the candidate that should get a column of the state."""
    if not isinstance(term.type, t.Number):
        return False
    if isinstance(term, Read):
        # To fetch the registration's row for every pair would mean a second wait for memory.
        return term.fact.table == "recipients"
    if term.stage != Stage.CANDIDATE or term.depth <= _MAX_UNSTORED_DEPTH:
        return False
    # If it read a parameter, each new value would have all the timelines laid out again.
    return not any(isinstance(part, Parameter) for part in terms.parts(term))
