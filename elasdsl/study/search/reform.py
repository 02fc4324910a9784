"""`best.elas`: the policy that was searched, with the best values. It needs no file outside its folder."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path

from elasdsl.analysis.check.expectations import try_expectations
from elasdsl.errors import ElasError
from elasdsl.language.format import format_source
from elasdsl.language.loading.load import bundled_policies, included_path
from elasdsl.language.parameters import stated, varied
from elasdsl.language.policy import Policy
from elasdsl.language.source import Source, Span
from elasdsl.language.syntax import nodes as s

NAME = "best.elas"


def reform_files(policy: Policy, values: Mapping[str, str], note: str) -> dict[str, str]:
    """The text of each file, by its name.

    A reform of your own is copied, with the values in it. Any other policy is extended. What best.elas
    extends is named if it is bundled, and is otherwise copied too, as base.elas.
    """
    best, chain = varied(policy, values), [file for file in policy.definitions.files if file.header]
    bundled = {path.resolve(): name for name, path in bundled_policies().items()}
    known = [bundled.get(file.source.path.resolve(), "") for file in chain]
    copied = next((at for at, name in enumerate(known) if name), len(chain))
    is_own_reform = copied > 0 and len(chain) > 1
    bases = chain[is_own_reform:copied]
    names = [NAME, *("base.elas" if at == 0 else f"base_{at + 1}.elas" for at in range(len(bases)))]
    parents = [f'"{name}"' for name in names[1:]]
    parents += known[copied : copied + 1] or [""]

    edits, added = _edits(policy, best, values, in_place=is_own_reform)
    title = f"{policy.title} ({stated(values)})".replace('"', "'")
    header = f'policy "{title}" extends {parents[0]}'
    body = _text(chain[0], header, edits, policy.definitions.files) if is_own_reform else header
    texts = [f"# {note}\n{body}\n\n" + "\n".join(added)]
    for file, parent in zip(bases, parents[1:], strict=True):
        assert file.header
        header = f'policy "{file.header.title}"' + f" extends {parent}" * bool(parent)
        texts.append(_text(file, header, {}, policy.definitions.files))
    return {name: format_source(Source(Path(name), text)) for name, text in zip(names, texts, strict=True)}


def _edits(
    policy: Policy, best: Policy, values: Mapping[str, str], in_place: bool
) -> tuple[dict[Span, str], list[str]]:
    """The policy's own statements that get another text, and the lines that follow them."""
    definitions, edits = policy.definitions, {}
    added = [  # the values that it was loaded with
        f"replace let {it.target.text} = {it.new.value.span.source.text}"
        for it in definitions.applied
        if isinstance(it, s.Edit)
        and isinstance(it.new, s.Let)
        and it.span.source not in definitions.generations
    ]
    before, after = ({let.name.text: let for let in it.definitions.of(s.Let)} for it in (policy, best))
    for name, value in values.items():
        old = before.get(name)
        if in_place and old and definitions.is_own(old.span) and re.match(r"let\b", old.span.text):
            edits[old.span] = f"let {name} = {value}"
        elif old == after[name]:  # `check` would warn of a line that changes nothing
            added.append(f"# {name} stays {value}.")
        else:
            added.append(f"replace let {name} = {value}")
    for trial in try_expectations(best) if in_place else ():
        if trial.faults and definitions.is_own(trial.expect.span):
            title = trial.expect.title.text
            edits[trial.expect.span] = f'# With these values it no longer holds that "{title}".\n'
    return edits, added


def _text(file: s.File, header: str, edits: Mapping[Span, str], files: Sequence[s.File]) -> str:
    """With the files that it includes written out."""
    changes = {span: text for span, text in edits.items() if span.source is file.source}
    changes |= {file.header.span: header} if file.header else {}
    for include in (it for it in file.statements if isinstance(it, s.Include)):
        path = included_path(include.path.text, file.source.path.parent)
        if not (included := next((it for it in files if it.source.path == path), None)):
            raise ElasError(f"{include.path.text} was moved during the search", "Put it back, and resume.")
        changes[include.span] = f"\n{_text(included, '', edits, files)}\n"
    text = file.source.text
    for span in sorted(changes, key=lambda span: -span.start):
        text = text[: span.start] + changes[span] + text[span.end :]
    return text
