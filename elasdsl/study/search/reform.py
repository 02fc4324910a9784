"""The file best.elas, which is the searched policy with the best values and needs no other folder."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path

from elasdsl.analysis.check.expectations import try_expectations
from elasdsl.errors import ElasError
from elasdsl.language.format import format_source
from elasdsl.language.loading.load import bundled_policies, included_path
from elasdsl.language.parameters import given_values, stated, varied
from elasdsl.language.policy import Policy
from elasdsl.language.source import Source, Span
from elasdsl.language.syntax import nodes as s

NAME = "best.elas"


def reform_files(policy: Policy, values: Mapping[str, str], note: str) -> dict[str, str]:
    """Return the text of best.elas and of the files that it extends, by their names.

    The user's own reform is copied, with the values in it. Any other policy is extended. What best.elas
    extends is named if it is bundled, and is otherwise copied too, as base.elas, base_2.elas and so on.
    """
    files = policy.definitions.files
    own_files, bundled_base = _ancestry(policy)
    is_own_reform = len(own_files) > 1 or bool(own_files and bundled_base)
    bases = own_files[1:] if is_own_reform else own_files
    base_names = [f"base_{number}.elas" if number > 1 else "base.elas" for number in range(1, len(bases) + 1)]
    # Each file extends the next, and the last extends the bundled policy if there is one.
    parent, *parents_of_bases = [*(f'"{name}"' for name in base_names), bundled_base]

    edits, added_lines = _changes(policy, values, in_place=is_own_reform)
    header = _header(f"{policy.title} ({stated(values)})".replace('"', "'"), parent)
    body = _edited_text(own_files[0], header, edits, files) if is_own_reform else header
    texts = {NAME: f"# {note}\n{body}\n\n" + "\n".join(added_lines)}
    for name, file, extended in zip(base_names, bases, parents_of_bases, strict=True):
        assert file.header
        texts[name] = _edited_text(file, _header(file.header.title, extended), {}, files)
    return {name: format_source(Source(Path(name), text)) for name, text in texts.items()}


def _ancestry(policy: Policy) -> tuple[list[s.File], str]:
    """Follow `extends` from a policy. Return the user's files, and the first bundled policy's name or ""."""
    bundled = {path.resolve(): name for name, path in bundled_policies().items()}
    own_files: list[s.File] = []
    for file in policy.definitions.files:
        if not file.header:  # Such a file is included, and not extended.
            continue
        path = file.source.path.resolve()
        if path in bundled:
            return own_files, bundled[path]
        own_files.append(file)
    return own_files, ""


def _header(title: str, parent: str) -> str:
    return f'policy "{title}" extends {parent}' if parent else f'policy "{title}"'


def _changes(
    policy: Policy, values: Mapping[str, str], *, in_place: bool
) -> tuple[dict[Span, str], list[str]]:
    """Return the new text for some of the policy's own statements, and the lines to add after them.

    Statements get a new text only if `in_place` is set, which says that best.elas is a copy of the policy.
    """
    definitions, best = policy.definitions, varied(policy, values)
    lets_before, lets_after = _lets(policy), _lets(best)
    edits = {}
    # A value that came from `load_policy` stands in no file.
    added_lines = [f"replace let {name} = {value}" for name, value in given_values(definitions)]
    for name, value in values.items():
        old = lets_before.get(name)
        if in_place and old and definitions.is_own(old.span) and re.match(r"let\b", old.span.text):
            edits[old.span] = f"let {name} = {value}"
        elif old == lets_after[name]:  # `check` would warn of a line that changes nothing.
            added_lines.append(f"# {name} stays {value}.")
        else:
            added_lines.append(f"replace let {name} = {value}")
    if in_place:
        for expectation in try_expectations(best):
            if not expectation.is_met and definitions.is_own(expectation.expect.span):
                title = expectation.expect.title.text
                edits[expectation.expect.span] = f'# With these values it no longer holds that "{title}".\n'
    return edits, added_lines


def _lets(policy: Policy) -> dict[str, s.Let]:
    return {let.name.text: let for let in policy.definitions.of(s.Let)}


def _edited_text(file: s.File, header: str, edits: Mapping[Span, str], files: Sequence[s.File]) -> str:
    """Return a file's text with a new header, the edits made, and the files that it includes written out."""
    changes = {span: text for span, text in edits.items() if span.source is file.source}
    if file.header:
        changes[file.header.span] = header
    for statement in file.statements:
        if isinstance(statement, s.Include):
            included = _included_file(statement, file, files)
            changes[statement.span] = f"\n{_edited_text(included, '', edits, files)}\n"
    text = file.source.text
    # The last change is made first, so that the positions of the others still hold.
    for span in sorted(changes, key=lambda span: span.start, reverse=True):
        text = text[: span.start] + changes[span] + text[span.end :]
    return text


def _included_file(include: s.Include, including: s.File, files: Sequence[s.File]) -> s.File:
    path = included_path(include.path.text, including.source.path.parent)
    for file in files:
        if file.source.path == path:
            return file
    raise ElasError(f"{include.path.text} was moved during the search", "Put it back, and resume.")
