"""Resolves a policy's own functions. A call is written out in place, so its types are checked there."""

from functools import partial

from attrs import define, evolve, field

from elasdsl.language import limits
from elasdsl.language.diagnostics import PolicyError, policy_error
from elasdsl.language.resolve.scope import Scope, require_count
from elasdsl.language.syntax import nodes as s
from elasdsl.language.terms import Term


@define
class OwnFunctions:
    """Defines functions in a scope, and writes out each different call once.

    A call that fails is remembered too. Otherwise a chain of functions that each call the next one twice
    would take twice as long with each link.
    """

    scope: Scope
    _written_out: dict[tuple[object, ...], Term] = field(factory=dict)
    _failed: dict[tuple[object, ...], PolicyError] = field(factory=dict)

    def define(self, function: s.Function) -> None:
        """Make the function callable, and raise an error if one of its parameters has a bad name."""
        self.scope.define_function(function.name.text, partial(self._call, function))
        taken = {"inherited"}
        for parameter in function.parameters:
            if parameter.text in taken or "." in parameter.text:
                message = f"a value cannot be called `{parameter.text}` here"
                hint = "Give each value a different name, without a dot."
                raise policy_error("duplicate", message, parameter.span, hint)
            taken.add(parameter.text)

    def _call(self, function: s.Function, caller: Scope, call: s.Call) -> Term:
        name, parameters = function.name.text, [parameter.text for parameter in function.parameters]
        require_count(call, parameters)
        words: dict[str, s.Expression] = {}
        given: dict[str, Term] = {}
        for parameter, argument in dict(zip(parameters, call.arguments, strict=True)).items():
            # A word such as `none` is passed as syntax, since its type depends on what it is compared with.
            if caller.is_bare_word(argument) and argument.span.text not in parameters:
                words[parameter] = argument
            else:
                given[parameter] = caller.term(argument)

        key = (name, *words.items(), *given.items())
        if key in self._written_out:
            return self._written_out[key]
        # An error can be at one of the words, so it holds only for words that are written in the same place.
        error_key = (*key, *(word.span for word in words.values()))
        if error_key not in self._failed:
            self._check_size(call)
            with self.scope.working_out(f"{name}(…)", call.span):
                body = s.replaced(function.value, lambda used: words.get(used.text, used))
                try:
                    self._written_out[key] = self.scope.giving(given).term(body)
                    return self._written_out[key]
                except PolicyError as error:
                    self._failed[error_key] = error
        raise _in_call(self._failed[error_key], function, call)

    def _check_size(self, call: s.Call) -> None:
        if len(self._written_out) + len(self._failed) >= limits.CALLS:
            message = f"a policy's functions can be called in at most {limits.CALLS:,} different ways"
            raise policy_error("too-large", message, call.span, "Name the shared parts with `let`.")


def _in_call(error: PolicyError, function: s.Function, call: s.Call) -> PolicyError:
    """Return the error with a pointer to the call added to each diagnostic within the function."""
    here = (f"when `{function.name.text}` is called here", call.span)
    return PolicyError(
        evolve(diagnostic, related=(*diagnostic.related, here))
        if diagnostic.span in function.span
        else diagnostic
        for diagnostic in error.diagnostics
    )
