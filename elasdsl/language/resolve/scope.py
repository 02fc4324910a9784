"""Resolves the names in an expression and checks its types, which turns its syntax into a term."""

import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import datetime
from functools import partial
from math import isfinite
from typing import Any

from attrs import define, evolve, field

from elas_engine.columns import DAY
from elasdsl.errors import choices_hint, did_you_mean
from elasdsl.language import limits, terms
from elasdsl.language import types as t
from elasdsl.language.diagnostics import ErrorCollector, PolicyError, policy_error, too_many
from elasdsl.language.facts import Fact
from elasdsl.language.resolve import operators
from elasdsl.language.resolve.calendar_sums import EPOCH
from elasdsl.language.resolve.functions import CURVE, FUNCTIONS, NO_CURVE_HINT
from elasdsl.language.resolve.like import lineage
from elasdsl.language.resolve.operators import Operand
from elasdsl.language.source import Span
from elasdsl.language.syntax import nodes as s
from elasdsl.language.terms import Constant, Term

# Each level of a term costs a few frames in the passes that walk it.
sys.setrecursionlimit(max(sys.getrecursionlimit(), 10 * limits.DEPTH))

CONSTANTS: dict[str, Term] = {"yes": terms.YES, "no": terms.NO, "never": terms.NEVER}
Call = Callable[["Scope", s.Call], Term]  # It resolves a call, given the caller's scope.


class TallyReadsItselfError(Exception):
    """The type of a tally cannot be worked out, because the tally reads itself.

    That is allowed, since a tally reads only earlier values. So `tallies` catches this.
    """

    def __init__(self, tally_keys: Sequence[str]) -> None:
        super().__init__()
        self.tally_keys = tally_keys  # These are the tallies in the circle, outermost first.


@define
class Scope:
    """Knows what each name means. A definition is worked out when first needed, so their order is free.

    A word is a member of an enumeration, such as a country or a tier.
    """

    facts: Mapping[str, Fact]
    words: Mapping[t.Type, Sequence[str]]  # The members of each type of word.
    open_words: bool = False  # If true, a word such as a centre or country need not be listed.
    given: Mapping[str, Term] = CONSTANTS  # Names with a ready value, such as a function's arguments.
    like: Mapping[tuple[t.Type, str], str] = {}  # The word that each of these is treated as.
    parameters: Mapping[Term, Term] = {}  # The present value of each parameter.
    fixed_early: set[Term] = field(factory=set)  # The terms into which those values have been put.
    _reads: set[Span] = field(factory=set)  # The places where a name stands for a fact or a term.
    _functions: dict[str, Call] = field(factory=dict)  # The policy's own, and its tallies with `per`.
    _builders: dict[str, Callable[[], Any]] = field(factory=dict)
    _built: dict[str, Any] = field(factory=dict)
    _building: list[str] = field(factory=list)  # The definitions in progress, outermost first.
    _word_types: dict[str, list[t.Type]] = field()

    @_word_types.default
    def _index_words(self) -> dict[str, list[t.Type]]:
        index: dict[str, list[t.Type]] = {}
        for type_, members in self.words.items():
            for word in members:
                index.setdefault(word, []).append(type_)
        return index

    def define(self, name: str, build: Callable[[], Any]) -> None:
        """Say how to work out a name when it is needed. `build` returns None for a reported error."""
        self._builders[name] = build

    def define_let(self, let: s.Let) -> None:
        self.define(let.name.text, partial(self.term, let.value))

    def define_function(self, name: str, call: Call) -> None:
        self._functions[name] = call

    def giving(self, given: Mapping[str, Term]) -> "Scope":
        """Return this scope with more names, which its definitions do not see."""
        return evolve(self, given={**self.given, **given})

    def defines(self, name: str) -> bool:
        return name in self._builders

    def root(self, type_: t.Type, word: str) -> str:
        """Return the word at the end of a chain of `like`, which is what the fitted models see."""
        return lineage(self.like, type_, word)[-1]

    def family(self, type_: t.Type, word: str) -> list[str]:
        """Return a word and all the words that are like it.

        In the open scope of the fitted models, a word that is like another counts only as its root. Its own
        family is then empty.
        """
        if self.open_words and (type_, word) in self.like:
            return []
        others = (new for its_type, new in self.like if its_type == type_ and new != word)
        return [word, *sorted(new for new in others if word in lineage(self.like, type_, new))]

    def is_like(self, subject: Term, word: str) -> Term:
        """Return the condition that the subject is this word, or a word that is like it."""
        family = [terms.constant(member, subject.type) for member in self.family(subject.type, word)]
        return terms.either(*(terms.equal(subject, member) for member in family))

    def names_read(self, node: s.Node) -> set[str]:
        """Return the facts and terms that a resolved node reads, but no word or setting of that name."""
        return {part.text for part in s.walk(node) if isinstance(part, s.Name) and part.span in self._reads}

    @contextmanager
    def working_out(self, name: str, used_at: Span) -> Iterator[None]:
        """Mark a definition as in progress, and raise an error on a cycle or too long a chain."""
        if name in self._building:
            circle = [*self._building[self._building.index(name) :], name]
            if tally_keys := [step for step in circle if step.startswith("tally ")]:
                raise TallyReadsItselfError(tally_keys)
            message = f"these definitions depend on each other: {' → '.join(circle)}"
            hint = "A term cannot depend on itself. In `replace let`, write `inherited` for the old value."
            raise policy_error("cycle", message, used_at, hint)
        if len(self._building) > limits.NESTING:
            raise _too_deep(used_at)
        self._building.append(name)
        try:
            yield
        finally:
            self._building.pop()

    @contextmanager
    def probing(self) -> Iterator[None]:
        """Forget the definitions that fail in a block, if it ends in TallyReadsItselfError.

        Their errors are lost as that passes through the callers, so they must be worked out again.
        """
        built_before = len(self._built)
        try:
            yield
        except TallyReadsItselfError:
            for name in list(self._built)[built_before:]:
                if self._built[name] is None:
                    del self._built[name]
            raise

    def definition(self, name: str, used_at: Span) -> Any:
        """Return what a defined name stands for, and work it out on first use."""
        if name not in self._built:
            with self.working_out(name, used_at):
                try:
                    self._built[name] = self._builders[name]()
                except PolicyError:
                    self._built[name] = None
                    raise
        if self._built[name] is None:
            raise PolicyError  # Its error has already been reported.
        return self._built[name]

    def term(self, expression: s.Expression, wanted: t.Type | None = None) -> Term:
        """Return the term for an expression, which must be of the `wanted` type if one is given."""
        operand = self.operand(expression, wanted)
        if wanted == t.DURATION:
            operand = operand.as_duration()
        return operand.of(wanted) if wanted else operand.term

    def at_present_values(self, term: Term) -> Term:
        """Return the term with each parameter's present value put in, and record it if it has any."""
        present = terms.substitution(self.parameters)(term)
        if present is not term:
            self.fixed_early.add(term)
        return present

    def fixed(self, expression: s.Expression, wanted: t.Type) -> terms.Value:
        """Return the value of an expression that must be the same for every donor and candidate."""
        term = self.at_present_values(self.term(expression, wanted))
        if not isinstance(term, Constant):
            hint = "It cannot depend on a donor, a candidate or a tally."
            raise policy_error("value", "a fixed value is needed here", expression.span, hint)
        return term.value

    def operand(self, expression: s.Expression, likely: t.Type | None = None) -> Operand:
        """Return the term for an expression, together with its span.

        `likely` is the type to prefer for a bare word, since `A` or `none` can mean several things.
        """
        try:
            term = self._resolve(expression, likely)
        except RecursionError:
            raise _too_deep(expression.span) from None
        if term.depth > limits.DEPTH:
            raise _too_deep(expression.span)
        if isinstance(term, Constant) and isinstance(term.type, t.Number) and not isfinite(float(term.value)):
            hint = "Look for a division by 0, or the logarithm of 0 or less."
            raise policy_error("value", "this has no value", expression.span, hint)
        return Operand(term, expression.span)

    def operands(self, expressions: Sequence[s.Expression], likely: t.Type | None = None) -> list[Operand]:
        """Resolve several expressions. Words go last, because the others tell which type they have."""
        errors, resolved = ErrorCollector(), {}
        for position, expression in sorted(enumerate(expressions), key=lambda pair: self._is_word(pair[1])):
            if errors.failed and likely is None and self._types_of(expression):
                continue  # An operand with an error might have settled what this word means.
            with errors.caught():
                resolved[position] = self.operand(expression, likely)
                likely = likely or resolved[position].term.type
        errors.stop_if_any()
        return [resolved[position] for position in range(len(expressions))]

    def is_bare_word(self, expression: s.Expression) -> bool:
        """Return whether an expression can only be a word, whose type depends on its context."""
        if not isinstance(expression, s.Name):
            return isinstance(expression, s.Text)
        name = expression.text
        return not (name in self.given or name in self.facts or self.defines(name))

    def _is_word(self, expression: s.Expression) -> bool:
        return self.is_bare_word(expression) or bool(self._types_of(expression))

    def _types_of(self, word: s.Expression) -> list[t.Type]:
        return self._word_types.get(word.text, []) if isinstance(word, s.Name | s.Text) else []

    def _resolve(self, expression: s.Expression, likely: t.Type | None) -> Term:
        match expression:
            case s.Quantity(number, unit_name):
                unit = t.UNITS[unit_name]
                return terms.constant(unit.in_base_units(number), unit.type, number * unit.months)
            case s.Date(text):
                return terms.constant((datetime.fromisoformat(text) - EPOCH).days * DAY, t.DATE)
            case s.Text(text):
                is_word = isinstance(likely, t.Enumeration) and likely != t.TEXT
                return self._word(expression, likely) if is_word else terms.constant(text, t.TEXT)
            case s.Name():
                return self._name(expression, likely)
            case s.Unary(operator, operand):
                return operators.unary(operator, self.operand(operand))
            case s.Binary(left, operator, right):
                a, b = self.operands((left, right), t.FLAG if operator in ("and", "or") else None)
                if operator not in ("==", "!="):
                    return operators.binary(a, operator, b)
                return self.equal(a, b) if operator == "==" else terms.negate(self.equal(a, b))
            case s.Membership(subject, negated, options):
                if len(options) > limits.LIST:
                    raise too_many(limits.LIST, "values", expression.span, "Shorten it.", owner="a list")
                first, *others = self.operands((subject, *options))
                among = operators.among(first, others, self.equal)
                return terms.negate(among) if negated else among
            case s.Conditional():
                return self._conditional(expression, likely)
            case s.Call():
                return self._call(expression)

    def equal(self, a: Operand, b: Operand) -> Term:
        """Return the condition `a == b`, in which a fixed word also stands for the words that are like it."""
        plain_equal = operators.binary(a, "==", b)
        comparisons = [
            (side.term.value, side.span, other.term)
            for side, other in ((b, a), (a, b))
            if isinstance(side.term, Constant) and isinstance(side.term.value, str)
        ]
        if not comparisons:
            return plain_equal
        # If both sides are fixed words, the one that is spelt out stands for its family.
        spelt_out = [(word, span, other) for word, span, other in comparisons if span.text.strip('"') == word]
        word, _, subject = (spelt_out or comparisons)[0]
        return plain_equal if self.family(subject.type, word) == [word] else self.is_like(subject, word)

    def _name(self, name: s.Name, likely: t.Type | None) -> Term:
        given = self.given.get(name.text)
        # In `let same(A, B) = A == B`, `B` is the value that was passed and not the blood group.
        if likely in self._types_of(name) and not (given and given.type == likely):
            return terms.constant(name.text, likely)
        if given:
            return given
        if name.text in self.facts:
            self._reads.add(name.span)
            return terms.read(self.facts[name.text])
        if name.text in self._builders and name.text != CURVE:
            self._reads.add(name.span)
            term: Term = self.definition(name.text, name.span)
            return term
        if name.text in self._functions and not self._types_of(name):
            hint = f"Write `{name.text}(…)`, with the value in the brackets."
            raise policy_error("arguments", f"`{name.text}` needs a value", name.span, hint)
        return self._word(name, likely)

    def _word(self, word: s.Name | s.Text, likely: t.Type | None) -> Term:
        """Return the constant for a word, or raise an error if it is unknown or could have several types."""
        types = self._types_of(word)
        if likely in types or (self.open_words and isinstance(likely, t.Enumeration) and not likely.members):
            return terms.constant(word.text, likely)
        if len(types) == 1 or (likely == t.COUNTRY and t.AREA in types):
            return terms.constant(word.text, types[0])
        if set(types) == {t.COUNTRY, t.PARTY}:  # Most countries are also parties, and few rules mean those.
            return terms.constant(word.text, t.COUNTRY)
        if types:
            message = f"`{word.text}` could be {' or '.join(map(str, types))}"
            hint = "Compare it with a fact of the kind that you mean."
            raise policy_error("type", message, word.span, hint)
        if word.text == "inherited":
            hint = (
                "`inherited` is the old value in `replace let`, or the old condition in a replaced rule. "
                "A replaced function must keep the names of its values."
            )
            raise policy_error("unknown-name", "nothing is inherited here", word.span, hint)
        if members := self.words.get(likely or t.TEXT):
            hint = choices_hint(word.text, members)
            raise policy_error("unknown-name", f"`{word.text}` is not {likely}", word.span, hint)
        hint = self._hint_for_unknown(word.text, likely)
        raise policy_error("unknown-name", f"`{word.text}` is not defined", word.span, hint)

    def _hint_for_unknown(self, text: str, likely: t.Type | None) -> str:
        if flag := {"true": "yes", "false": "no"}.get(text.lower()):
            return f"Write `{flag}`."
        if dotted := [f"`{name}`" for name in self.facts if name.endswith(f".{text}")]:
            return f"Did you mean {' or '.join(dotted[:2])}?"
        names = [
            *(name for name in self._builders if " " not in name and name not in self._building),
            *self.facts,
            *self._functions,
            *self.given,
            *(word for members in self.words.values() for word in members),
        ]
        if suggestion := did_you_mean(text, names):
            return suggestion
        return "Put text in quotes." if likely == t.TEXT else "Define it with `let`, or check its spelling."

    def _conditional(self, expression: s.Conditional, likely: t.Type | None) -> Term:
        errors = ErrorCollector()
        with errors.caught():
            condition = self.term(expression.condition, t.FLAG)
        with errors.caught():
            then, otherwise = self.operands((expression.then, expression.otherwise), likely)
            operators.common_type(then, otherwise)
        errors.stop_if_any()
        return terms.select(condition, then.term, otherwise.term)

    def _call(self, call: s.Call) -> Term:
        name = call.function
        if name.text in self._functions:
            self._reads.add(name.span)
            return self._functions[name.text](self, call)
        function = FUNCTIONS.get(name.text)
        if function is None:
            hint = choices_hint(name.text, [*FUNCTIONS, *self._functions])
            if self.defines(name.text) or name.text == "inherited":
                hint = f"`{name.text}` takes no values. Leave out the brackets."
            raise policy_error("unknown-name", f"there is no function `{name.text}`", name.span, hint)
        require_count(call, function.parameters, function.optional)
        operands = self.operands(call.arguments, function.likely)
        if not function.needs:
            return function.build(*operands)
        if not self.defines(function.needs):
            raise policy_error("incomplete", f"`{name.text}` needs a curve", name.span, NO_CURVE_HINT)
        return function.build(self.definition(function.needs, name.span), *operands)


def require_count(call: s.Call, parameters: Sequence[str], optional: int = 0) -> None:
    """Raise an error unless a call has a value for each parameter, except perhaps the last `optional` ones.

    A last parameter "…" stands for any number of further values.
    """
    name, count = call.function.text, len(call.arguments)
    if parameters[-1] == "…":
        fits = count >= len(parameters) - 1
    else:
        fits = len(parameters) - optional <= count <= len(parameters)
    if not fits:
        message = f"`{name}` cannot take {count} {'value' if count == 1 else 'values'}"
        raise policy_error("arguments", message, call.span, f"Write {name}({', '.join(parameters)}).")


def _too_deep(span: Span) -> PolicyError:
    message = "this depends on a chain of definitions that is too long"
    return policy_error("too-large", message, span, "Shorten the chain.")
