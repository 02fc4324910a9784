"""Names that have no effect, or that mislead."""

from collections.abc import Iterator
from difflib import get_close_matches

from elasdsl.analysis.check.lints.roles import meant_for_roles
from elasdsl.language.diagnostics import Diagnostic
from elasdsl.language.policy import Policy
from elasdsl.language.roles import ROLES
from elasdsl.language.syntax import nodes as s

_KEYWORDS = ("if", "then", "else", "and", "or", "not", "in", "when", "otherwise", "let", "where", "for")
_NAMED = ("let", "table", "column", "tally")


def unused(policy: Policy) -> Iterator[Diagnostic]:
    """Only the policy's own, and of a chain of them only the end."""
    definitions, names_read = policy.definitions, policy.scope.names_read
    named = {node.name.text: node for node in definitions.in_force if node.kind in _NAMED}
    reads = {name: names_read(node) for name, node in named.items()}
    others = [node for node in definitions.in_force if node.kind not in (*_NAMED, "country", "exception")]
    used = set(ROLES).union(*map(names_read, [*others, *definitions.exception_steps]))
    tried = [
        part for expect in definitions.expects if definitions.is_own(expect.span) for part in s.walk(expect)
    ]
    used |= {part.text for part in tried if isinstance(part, s.Name)}
    pending = list(used)
    while pending:
        new = reads.get(pending.pop(), set()) - used
        used |= new
        pending += new
    idle = {name: node for name, node in named.items() if name not in used and definitions.is_own(node.span)}
    excused = set(meant_for_roles(policy)).union(*(reads[name] for name in idle))
    for name, node in idle.items():
        if name not in excused:
            like = get_close_matches(name, sorted(used & set(named)), n=1, cutoff=0.85)
            hint = (
                f"To change `{like[0]}`, write `replace let {like[0]}`." if like else "Use it, or remove it."
            )
            yield Diagnostic("unused", f"nothing uses `{name}`, so it has no effect", node.name.span, hint)


def keyword_as_name(policy: Policy) -> Iterator[Diagnostic]:
    """The grammar allows it, but `a + not - b` or a rule `not when child` reads as something else."""
    for node in policy.definitions.in_force:
        rules = node.rules if isinstance(node, s.Block) else ()
        for name in (node.name, *(rule.name for rule in rules), *getattr(node, "parameters", ())):
            if name.text in _KEYWORDS:
                message = f"`{name.text}` is a word of the language, but here it is only a name"
                yield Diagnostic("keyword-as-name", message, name.span, "Choose another name.")
