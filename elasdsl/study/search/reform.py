"""The file best.elas, which is the searched policy with the best values and needs no other folder."""

import re
from collections.abc import Mapping
from pathlib import Path

from attrs import define, field

from elasdsl.analysis.check.expectations import try_expectations
from elasdsl.language.format import format_source
from elasdsl.language.loading.load import bundled_policies
from elasdsl.language.parameters import given_values, stated, varied
from elasdsl.language.policy import Policy
from elasdsl.language.source import Source, Span
from elasdsl.language.syntax import nodes as s

NAME = "best.elas"


def reform_files(policy: Policy, values: Mapping[str, str], note: str) -> dict[str, str]:
    """Return the text of best.elas and of the files that it needs, by their names.

    The user's own reform is copied, with the values in it. Any other policy is extended. A policy that
    best.elas extends or includes is named if it is bundled, and is otherwise copied too.
    """
    copier = _Copier(policy.definitions.references)
    file = policy.definitions.files[0]
    assert file.header
    is_own_reform = bool(file.header.extends) and file.source.path not in copier.bundled
    edits, added_lines = _changes(policy, values, in_place=is_own_reform)
    title = f"{policy.title} ({stated(values)})".replace('"', "'")
    body = copier.text(file, title, edits) if is_own_reform else _header(title, copier.as_base(file))
    texts = {NAME: f"# {note}\n{body}\n\n" + "\n".join(added_lines)} | copier.copies
    return {name: format_source(Source(Path(name), text)) for name, text in texts.items()}


@define
class _Copier:
    """A copier of the user's policy files, which makes the copies refer to each other."""

    references: Mapping[Span, s.File]
    bundled: dict[Path, str] = field(
        factory=lambda: {path.resolve(): name for name, path in bundled_policies().items()}
    )
    copies: dict[str, str] = field(factory=dict)  # It has the text of each copy, by its name.
    _names: dict[Source, str] = field(factory=dict)

    def text(self, file: s.File, title: str, edits: Mapping[Span, str]) -> str:
        """Return a file's text with this title, the edits made, and its parts written out."""
        changes = {span: text for span, text in edits.items() if span.source is file.source}
        if file.header:
            base = self.references.get((file.header.extends or file.header).span)
            changes[file.header.span] = _header(title, self.as_base(base) if base else "")
        for statement in file.statements:
            if isinstance(statement, s.Include):
                included = self.references[statement.path.span]
                if included.header:
                    changes[statement.path.span] = f'"{self._name(included, "included")}"'
                else:
                    changes[statement.span] = f"\n{self.text(included, '', edits)}\n"
        text = file.source.text
        # The last change is made first, so that the positions of the others still hold.
        for span in sorted(changes, key=lambda span: span.start, reverse=True):
            text = text[: span.start] + changes[span] + text[span.end :]
        return text

    def as_base(self, file: s.File) -> str:
        """Return what to write after `extends` for this policy."""
        return self.bundled.get(file.source.path) or f'"{self._name(file, "base")}"'

    def _name(self, file: s.File, stem: str) -> str:
        """Return a policy's bundled name. Or else copy it, as STEM.elas, STEM_2.elas and so on."""
        if file.source.path in self.bundled:
            return self.bundled[file.source.path]
        if file.source not in self._names:
            assert file.header
            number = 1 + sum(name.startswith(stem) for name in self._names.values())
            name = f"{stem}_{number}.elas" if number > 1 else f"{stem}.elas"
            self._names[file.source] = name
            self.copies[name] = self.text(file, file.header.title, {})
        return self._names[file.source]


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
