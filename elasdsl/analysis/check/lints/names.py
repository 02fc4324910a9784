"""These lints look for names that have no effect, or that mislead."""

from collections.abc import Iterator
from difflib import get_close_matches

from elasdsl.analysis.check.lints.roles import terms_meant_as_roles
from elasdsl.analysis.names import names_behind
from elasdsl.language import terms
from elasdsl.language import types as t
from elasdsl.language.diagnostics import Diagnostic
from elasdsl.language.policy import Policy
from elasdsl.language.roles import ROLES
from elasdsl.language.syntax import nodes as s

_KEYWORDS = ("if", "then", "else", "and", "or", "not", "in", "when", "otherwise", "let", "where", "for")
_READ_BY_NAME = ("let", "table", "column", "tally")  # These definitions matter only if something reads them.


def unused(policy: Policy) -> Iterator[Diagnostic]:
    """Warn of a definition of the policy's own that nothing uses. In a chain, only the last is named."""
    definitions = policy.definitions
    by_name = {node.name.text: node for node in definitions.in_force if node.kind in _READ_BY_NAME}
    own = {name: node for name, node in by_name.items() if definitions.is_own(node.span)}
    used = _names_in_use(policy) if own else set()
    idle = {name: node for name, node in own.items() if name not in used}
    # Another warning already leads the writer to each of these.
    covered = set(terms_meant_as_roles(policy)).union(*map(policy.scope.names_read, idle.values()))
    for name, node in idle.items():
        if name in covered:
            continue
        similar = get_close_matches(name, sorted(used & set(by_name)), n=1, cutoff=0.85)
        if similar:
            hint = f"To change `{similar[0]}`, write `replace let {similar[0]}`."
        else:
            hint = "Use it, or remove it."
        yield Diagnostic("unused", f"nothing uses `{name}`, so it has no effect", node.name.span, hint)


def _names_in_use(policy: Policy) -> set[str]:
    """Return the names that a role, a rule or one of the policy's own expectations reads, directly or not."""
    definitions = policy.definitions
    expects = [expect for expect in definitions.expects if definitions.is_own(expect.span)]
    asked = {node.text for expect in expects for node in s.walk(expect) if isinstance(node, s.Name)} | {
        *ROLES
    }
    readers = [
        node
        for node in definitions.in_force
        if node.kind != "exception" and (node.kind not in _READ_BY_NAME or node.name.text in asked)
    ]
    return asked | names_behind(policy, [*readers, *definitions.exception_steps])


def idle_area(policy: Policy) -> Iterator[Diagnostic]:
    """Warn of a new area that no rule reads, so that it changes only the obligations."""
    areas = [area for area in policy.definitions.of(s.Area) if policy.definitions.is_own(area.span)]
    if areas and not any(part.type == t.AREA for part in terms.parts(*policy.all_terms)):
        message = f"no rule uses `area(…)`, so `{areas[0].name.text}` changes only the obligations"
        hint = "Write `let national = area(candidate.country) == area(offer.country)`."
        yield Diagnostic("unused", message, areas[0].name.span, hint)


def keyword_as_name(policy: Policy) -> Iterator[Diagnostic]:
    """Warn of a keyword that is used as a name, since a rule such as `not when child` is misread."""
    for node in policy.definitions.in_force:
        names = [node.name]
        if isinstance(node, s.Block):
            names += [rule.name for rule in node.rules]
        elif isinstance(node, s.Function):
            names += node.parameters
        for name in names:
            if name.text in _KEYWORDS:
                message = f"`{name.text}` is a word of the language, but here it is only a name"
                yield Diagnostic("keyword-as-name", message, name.span, "Choose another name.")
