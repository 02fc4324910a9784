"""Read the terms of each model, from its built-in predictor or from the user's own file."""

from collections.abc import Iterator, Sequence
from itertools import chain
from math import inf, nan
from pathlib import Path

from attrs import evolve, frozen

from elasdsl.errors import did_you_mean
from elasdsl.language import terms
from elasdsl.language import types as t
from elasdsl.language.diagnostics import policy_error
from elasdsl.language.facts import FACTS, Stage
from elasdsl.language.format.comments import Gaps
from elasdsl.language.format.expressions import expression
from elasdsl.language.format.layout import render
from elasdsl.language.loading.load import read_source
from elasdsl.language.policy import Policy
from elasdsl.language.resolve.scope import Scope
from elasdsl.language.syntax import nodes as s
from elasdsl.language.syntax.parser import parse
from elasdsl.language.terms import Lookup, Term
from elasdsl.models.folder import PREDICTORS, Definition, check_all_used, definitions_in
from elasdsl.models.load import BUILT_IN_FILES, built_in, scope_of

# No registry records these, or the fit supplies them itself.
_UNRECORDED = ("offer.refusals", "offer.rescue_due", *(name for name in FACTS if name.startswith("effect.")))
# Only the models named can read these facts.
_ONLY_FOR = {
    "offer.profile_ok": ("center_predictor",),
    "offer.kind": ("center_predictor", "adult_choice", "child_choice"),
}


@frozen(eq=False)
class Covariate:
    """A term of a predictor, without its coefficient."""

    syntax: s.Expression
    term: Term
    built_in: float = nan  # This is its coefficient in the built-in model, if it has one.

    @property
    def text(self) -> str:
        return render(expression(self.syntax, Gaps()), inf)


@frozen(eq=False)
class Formula:
    """The covariates on which one predictor is fitted."""

    name: str
    covariates: Sequence[Covariate]
    intercept: float  # This is the built-in model's.
    is_own: bool = False  # The user gave the terms.


@frozen(eq=False)
class Formulas:
    """The formulas of all the predictors, and the scope in which they were resolved."""

    by_name: dict[str, Formula]
    variables: Sequence[Definition]  # These are the user's definitions that are not predictors.
    scope: Scope  # Here each predictor is still the built-in one.

    def term(self, name: str) -> Term:
        """Return the term for a definition of the built-in models, or for a role of the policy."""
        return self.scope.term(s.Name(name, span=built_in("models")[0].span))


def read_formulas(policy: Policy, path: Path | None = None) -> Formulas:
    """Return the built-in formulas, with those in the user's file of terms in their place."""
    own = _own_definitions(path, scope_of(policy)) if path else []
    variables = [definition for definition in own if definition.name.text not in PREDICTORS]
    scope = scope_of(policy, variables)
    by_name = {
        let.name.text: _built_in_formula(let, scope)
        for let in built_in("coefficients")
        if isinstance(let, s.Let) and let.name.text in PREDICTORS
    }
    for definition in own:
        name = definition.name
        if name.text in PREDICTORS:
            if not isinstance(definition, s.Let):
                raise policy_error(
                    "syntax", "a model is a sum of terms", name.span, "Write it with `let` and `+`."
                )
            by_name[name.text] = _own_formula(definition, by_name[name.text], scope)
    return Formulas(by_name, variables, scope)


def _own_definitions(path: Path, scope: Scope) -> list[Definition]:
    own = definitions_in(map(_without_replace, parse(read_source(path)).statements))
    reserved = {*_functions_called(), *scope.given, *scope.facts}
    for definition in own:
        name = definition.name
        if name.text not in PREDICTORS and (scope.defines(name.text) or name.text in reserved):
            hint = f"Give yours another name. You can set the terms of: {', '.join(PREDICTORS)}."
            raise policy_error(
                "duplicate", f"`{name.text}` already has a meaning in the models", name.span, hint
            )
    check_all_used(own, readers=own, models=PREDICTORS)
    return own


def _functions_called() -> set[str]:
    """Return the functions that the built-in models call. The names of all others are free for variables."""
    definitions = chain(*map(built_in, BUILT_IN_FILES))
    parts = (part for definition in definitions for part in s.walk(definition))
    return {part.function.text for part in parts if isinstance(part, s.Call)}


def _without_replace(statement: s.Statement) -> s.Statement:
    """Return the `let` of a `replace let`, since the two mean the same here, or else the statement."""
    if isinstance(statement, s.Edit) and statement.action == "replace" and isinstance(statement.new, s.Let):
        return statement.new
    return statement


def _built_in_formula(let: s.Let, scope: Scope) -> Formula:
    covariates, intercept = [], 0.0
    for sign, summand in _summands(let.value):
        factor, syntax = _factored(summand)
        coefficient = sign * (1 if factor is None else factor)
        if syntax is None:
            intercept += coefficient
        else:
            covariates.append(Covariate(syntax, scope.term(syntax), coefficient))
    return Formula(let.name.text, covariates, intercept)


def _own_formula(let: s.Let, inherited: Formula, scope: Scope) -> Formula:
    """Return the formula that a user's `let` gives.

    Numbers in front of terms are ignored, since all are fitted anew. `inherited` stands for the built-in
    terms, and a minus without a number takes a term out.
    """
    chosen: dict[Term, Covariate] = {}
    coefficients = {covariate.term: covariate.built_in for covariate in inherited.covariates}
    for sign, summand in _summands(let.value):
        factor, syntax = _factored(summand)
        if syntax is None:
            continue
        if isinstance(syntax, s.Name) and syntax.text == "inherited":
            for covariate in inherited.covariates:
                chosen.setdefault(covariate.term, covariate)
            continue
        term = _checked(syntax, inherited.name, scope)
        new = Covariate(syntax, term, coefficients.get(term, nan))
        if sign < 0 and factor is None:
            if term not in chosen:
                hint = did_you_mean(new.text, [covariate.text for covariate in chosen.values()])
                hint = hint or "A minus takes a term out. For a difference, define it first with `let`."
                raise policy_error("value", "this is not among the terms before it", syntax.span, hint)
            del chosen[term]
        elif term in chosen:
            raise policy_error("duplicate", "the model already has this term", syntax.span, "Keep one.")
        else:
            chosen[term] = new
    return evolve(inherited, covariates=list(chosen.values()), is_own=True)


def _checked(syntax: s.Expression, model: str, scope: Scope) -> Term:
    """Return the term for a user's covariate. Raise an error if this model cannot be fitted on it."""
    for part in s.walk(syntax):
        if isinstance(part, s.Name) and part.text in PREDICTORS:
            raise policy_error(
                "value", "a term cannot read a model", part.span, "Write `inherited` for its terms."
            )
    term = scope.term(syntax)
    if term.type not in (t.NUMBER, t.FLAG):
        hint = "Divide it by its unit, as in `donor.age / 1 year`, or compare it with something."
        raise policy_error("type", f"a term is a number or a condition, not {term.type}", syntax.span, hint)
    for fact in terms.facts_read(term):
        if fact.name in _UNRECORDED or model not in _ONLY_FOR.get(fact.name, PREDICTORS):
            message = f"this model cannot be fitted on `{fact.name}`"
            raise policy_error("value", message, syntax.span, "Leave it out.")
    if any(isinstance(part, Lookup) for part in terms.parts(term)):
        raise policy_error("value", "only a simulation knows this value", syntax.span, "Leave it out.")
    if model == "rescue_predictor" and Stage.CANDIDATE in term.stage:
        hint = "Use only facts about the donor and the graft."
        raise policy_error("value", "the start of rescue cannot depend on a candidate", syntax.span, hint)
    return term


def _summands(total: s.Expression) -> Iterator[tuple[int, s.Expression]]:
    """Yield each part of a sum with its sign, in the order written."""
    later = []
    while isinstance(total, s.Binary) and total.operator in ("+", "-"):
        later.append((1 if total.operator == "+" else -1, total.right))
        total = total.left
    yield 1, total
    yield from reversed(later)


def _factored(part: s.Expression) -> tuple[float | None, s.Expression | None]:
    """Return the number in front of a part of a sum, and what it multiplies. Either may be None."""
    match part:
        case s.Quantity(number, ""):
            return number, None
        case s.Unary("-", s.Quantity(number, "")):
            return -number, None
        case s.Binary(left, "*" | "/" as operator, right):
            factor, rest = _factored(left)
            if rest is not None:
                return factor, evolve(part, left=rest)
            if operator == "*":
                return factor, right
    return None, part
