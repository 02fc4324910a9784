"""Warns where a policy's own name hides a built-in one that another reform, or the base, means to use.

A policy may define a name that is built in, since the policy may be the older of the two. Its definition then
holds in every file, also in those whose authors never saw it.
"""

from collections.abc import Iterator

from elasdsl.language.diagnostics import Diagnostic
from elasdsl.language.facts import SHADOWABLE_FACTS
from elasdsl.language.loading.definitions import Definitions
from elasdsl.language.resolve.exception_rules import SHADOWABLE_SETTING
from elasdsl.language.resolve.functions import FUNCTIONS
from elasdsl.language.source import Span
from elasdsl.language.syntax import nodes as s


def hidden_name_warnings(definitions: Definitions) -> Iterator[Diagnostic]:
    """Yield a warning for each definition that takes the place of a built-in name in another's file."""
    for definition in filter(_hides_a_built_in, definitions.in_force):
        name = definition.name
        uses = (use for use in _uses(definition, definitions) if not _sees_one(use, name, definitions))
        if use := next(uses, None):
            message = f"this takes the place of the built-in `{name.text}`, which {use.source.path.name} uses"
            meant = ("the built-in one is meant here", use)
            yield Diagnostic("hides-built-in", message, name.span, "Choose another name.", (meant,))


def _is_called(definition: s.Definition) -> bool:
    return isinstance(definition, s.Function) or (isinstance(definition, s.Tally) and bool(definition.per))


def _hides_a_built_in(definition: s.Definition) -> bool:
    if _is_called(definition):
        return definition.name.text in FUNCTIONS
    has_value = definition.kind in (*s.TERM_KINDS, "column")
    return has_value and definition.name.text in (*SHADOWABLE_FACTS, SHADOWABLE_SETTING)


def _uses(definition: s.Definition, definitions: Definitions) -> list[Span]:
    """Return the places where the statements in force call or read a definition's name."""
    # Within a function that has a value of that name, the name means that value.
    nodes = [node for node in definitions.in_force if definition.name not in getattr(node, "parameters", ())]
    parts = list(s.walk(*nodes, *definitions.exception_steps))
    if _is_called(definition):
        names = [part.function for part in parts if isinstance(part, s.Call)]
    else:
        # A rule or a setting can have the same name, without reading anything.
        labels = {part.name.span for part in parts if isinstance(part, s.Rule | s.Setting | s.Definition)}
        names = [part for part in parts if isinstance(part, s.Name) and part.span not in labels]
    return [name.span for name in names if name == definition.name]


def _sees_one(use: Span, name: s.Name, definitions: Definitions) -> bool:
    """Return whether the base or reform in which a name is used has a definition of it when used alone."""
    if inclusion := definitions.inclusion_of(use):
        files = [*definitions.included_by(inclusion.file), *inclusion.written_for.files]
    else:
        generation = definitions.generation(use)
        files = [file for file in definitions.files if definitions.generations[file.source] >= generation]
    defined = (s.defined_by(statement) for file in files for statement in file.statements)
    return any(isinstance(node, s.Definition) and node.name == name for node in defined)
