"""A policy's own functions. A call is written out in place, so its types are checked there."""

from attrs import define, evolve, field

from elasdsl.language import limits
from elasdsl.language.diagnostics import PolicyError, fault
from elasdsl.language.resolve.scope import Scope, require_count
from elasdsl.language.syntax import nodes as s
from elasdsl.language.terms import Term


@define
class OwnFunctions:
    scope: Scope
    _written_out: dict[tuple[object, ...], Term] = field(factory=dict)

    def define(self, function: s.Function) -> None:
        name, parameters = function.name, [it.text for it in function.parameters]
        self.scope.define_function(name.text, lambda caller, call: self._call(function, caller, call))
        for position, it in enumerate(function.parameters):
            if it.text in parameters[:position] or "." in it.text or it.text == "inherited":
                hint = "Give each value a different name, without a dot."
                raise fault("duplicate", f"a value cannot be called `{it.text}` here", it.span, hint)

    def _call(self, function: s.Function, caller: Scope, call: s.Call) -> Term:
        name, parameters = function.name.text, [it.text for it in function.parameters]
        require_count(call, len(parameters), len(parameters), f"{name}({', '.join(parameters)})")
        arguments = dict(zip(parameters, call.arguments, strict=True))
        # What a word such as `none` means is settled by what the function compares it with.
        words = {
            parameter: it
            for parameter, it in arguments.items()
            if caller.is_bare_word(it) and it.span.text not in parameters
        }
        given = {parameter: caller.term(it) for parameter, it in arguments.items() if parameter not in words}
        key = (name, *words.items(), *given.items())
        if key not in self._written_out:
            if len(self._written_out) >= limits.CALLS:
                message = f"a policy's functions can be called in at most {limits.CALLS:,} different ways"
                raise fault("too-large", message, call.span, "Name the shared parts with `let`.")
            with self.scope.working_out(f"{name}(…)", call.span):
                body = s.replaced(function.value, lambda it: words.get(it.text, it))
                try:
                    self._written_out[key] = self.scope.giving(given).term(body)
                except PolicyError as error:
                    raise _in_call(error, function, call) from None
        return self._written_out[key]


def _in_call(error: PolicyError, function: s.Function, call: s.Call) -> PolicyError:
    here = (f"when `{function.name.text}` is called here", call.span)
    return PolicyError(
        evolve(it, related=(*it.related, here)) if it.span in function.span else it
        for it in error.diagnostics
    )
