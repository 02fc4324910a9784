"""The figures of staged rescue, which a model folder can replace."""

from functools import cache

from elasdsl import paths
from elasdsl.language import terms
from elasdsl.language import types as t
from elasdsl.language.diagnostics import fault
from elasdsl.language.loading.load import read_source
from elasdsl.language.resolve.scope import Scope
from elasdsl.language.syntax import nodes as s
from elasdsl.language.syntax.parser import parse
from elasdsl.language.terms import Term

ROUTINES = ("staged_risk", "cancels", "center_odds", "candidate_odds", "competes", "answer_speed")
_FACTORS = (0.001, 1000)


@cache
def figures() -> tuple[str, ...]:
    """The names that the built-in file gives to plain numbers."""
    statements = parse(read_source(paths.DATA / "models" / "staged_rescue.elas")).statements
    return tuple(
        it.name.text for it in statements if isinstance(it, s.Let) and isinstance(it.value, s.Quantity)
    )


def own_figure(name: s.Name, scope: Scope) -> Term:
    least, most = (0, 1) if "chance" in name.text else _FACTORS
    value = float(scope.fixed(name, t.NUMBER))
    if not least <= value <= most:
        hint = "Write it as in the built-in staged_rescue.elas."
        raise fault("value", f"`{name.text}` must be a number from {least} to {most:,}", name.span, hint)
    return terms.constant(value)
