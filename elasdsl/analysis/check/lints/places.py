"""These helpers lead a lint from a term back to the text that it comes from."""

from elasdsl.analysis.sequences import reachable
from elasdsl.language.diagnostics import PolicyError
from elasdsl.language.policy import Policy
from elasdsl.language.syntax import nodes as s
from elasdsl.language.terms import Term

COMPARISONS = ("==", "!=", "<", "<=", ">", ">=")


def term_of(expression: s.Expression, policy: Policy) -> Term | None:
    """Return the term, or None if it reads a name such as `inherited`, whose meaning depends on its place."""
    try:
        return policy.scope.term(expression)
    except PolicyError:
        return None


def newest_parts(name: str, policy: Policy) -> list[s.Let | s.Function | s.Rule]:
    """Return the terms and rows that a named term is made of, as far as the latest reform of it wrote them.

    Those nearest to the term come first.
    """
    definitions = policy.definitions
    by_name = {node.name.text: node for node in definitions.in_force if node.kind in ("let", "table")}
    parts: list[s.Let | s.Function | s.Rule] = []
    for reached in reachable(
        [name], lambda one: sorted(policy.scope.names_read(by_name[one]) & set(by_name))
    ):
        node = by_name[reached]
        if isinstance(node, s.Block):
            parts += node.rules
        elif isinstance(node, s.Let | s.Function):
            parts.append(node)
    newest = min(definitions.generation(part.span) for part in parts)
    return [part for part in parts if definitions.generation(part.span) == newest]
