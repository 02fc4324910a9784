"""These lints look for names that have no effect, or that mislead."""

from collections.abc import Iterator, Mapping
from difflib import get_close_matches

from elasdsl.analysis.check.lints.roles import terms_meant_as_roles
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
    reads = {name: policy.scope.names_read(node) for name, node in by_name.items()}
    used = _names_in_use(policy, reads)
    idle = {
        name: node for name, node in by_name.items() if name not in used and definitions.is_own(node.span)
    }
    # Another warning already leads the writer to each of these.
    covered = set(terms_meant_as_roles(policy)).union(*(reads[name] for name in idle))
    for name, node in idle.items():
        if name in covered:
            continue
        similar = get_close_matches(name, sorted(used & set(by_name)), n=1, cutoff=0.85)
        if similar:
            hint = f"To change `{similar[0]}`, write `replace let {similar[0]}`."
        else:
            hint = "Use it, or remove it."
        yield Diagnostic("unused", f"nothing uses `{name}`, so it has no effect", node.name.span, hint)


def _names_in_use(policy: Policy, reads: Mapping[str, set[str]]) -> set[str]:
    """Return the names that a role, a rule or one of the policy's own expectations reads, directly or not."""
    definitions = policy.definitions
    rules = [
        node for node in definitions.in_force if node.kind not in (*_READ_BY_NAME, "country", "exception")
    ]
    used = set(ROLES).union(*map(policy.scope.names_read, [*rules, *definitions.exception_steps]))
    for expect in definitions.expects:
        if definitions.is_own(expect.span):
            used |= {node.text for node in s.walk(expect) if isinstance(node, s.Name)}
    pending = list(used)
    while pending:
        new = reads.get(pending.pop(), set()) - used
        used |= new
        pending += new
    return used


def stand_in(policy: Policy) -> Iterator[Diagnostic]:
    """Warn where the baseline reads a stand-in for a term, as noticed when the policy was loaded."""
    yield from policy.definitions.warnings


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
