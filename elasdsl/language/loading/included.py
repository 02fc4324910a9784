"""Deals with an included reform that does not fit the policy on which it is laid."""

from collections.abc import Iterator, Sequence
from typing import TypeVar

from attrs import evolve

from elasdsl.language.diagnostics import Diagnostic
from elasdsl.language.loading.definitions import Definitions, Inclusion
from elasdsl.language.syntax import nodes as s

T = TypeVar("T")


def in_place_of_a_namesake(statement: T, inclusion: Inclusion | None) -> T | s.Edit:
    """Return the statement, or a `replace` if it defines a term that only the new base already has.

    The reform's author could not know of that term. `check` warns that it is replaced.
    """
    if inclusion is None or not isinstance(statement, s.Let):
        return statement
    name = statement.name
    namesake = inclusion.laid_on.named_values.get(name.text)
    if namesake in inclusion.before and name.text not in inclusion.written_for.named_values:
        return s.Edit("replace", "let", name, statement, span=statement.span)
    return statement


def warn_if_kept(inclusion: Inclusion, kept_titles: Sequence[str]) -> Iterator[Diagnostic]:
    """Yield a warning if a result's policy.elas, on which the reform is laid, already holds that reform.

    Such a file names no other, so only the title tells. It may be followed by the values that were varied.
    """
    header = inclusion.file.header
    if header and any(f"{kept} (".startswith(f"{header.title} (") for kept in kept_titles):
        message = f'the result\'s policy already has a reform "{header.title}", so its edits are made twice'
        hint = "Remove this line, or extend the policy that the reform was written for."
        yield Diagnostic("already-included", message, inclusion.statement.path.span, hint)


def with_its_include(error: Diagnostic, definitions: Definitions) -> Diagnostic:
    """Return an error in an included reform with the line that includes it, and a hint on combining."""
    inclusion = definitions.inclusion_of(error.span)
    if inclusion is None:
        return error
    hint = error.hint
    missing = definitions.missing_bases(inclusion)
    if error.code == "duplicate" and any(span.source is not error.span.source for _, span in error.related):
        hint = (
            "Reforms that are combined share their names. Rename it in one of them, or in a copy of that one."
        )
    elif missing and error.code in ("no-target", "unknown-name"):
        hint = f"`{inclusion.name}` extends a reform that is not included. {include_first(missing)}"
    elif error.code == "no-target":
        hint = f"`{inclusion.name}` was written for `{inclusion.base_name}`. {hint}"
    return evolve(error, hint=hint, related=(*error.related, ("included here", inclusion.statement.span)))


def include_first(reforms: list[s.File]) -> str:
    """Return a sentence that says how to get the edits of these reforms."""
    names = ", then ".join(f"`{file.source.policy_name}`" for file in reforms)
    return f"To have its base too, first include {names}."
