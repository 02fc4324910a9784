"""Blocks of `name value` settings."""

from collections.abc import Collection, Iterable

from elasdsl.errors import choices_hint
from elasdsl.language.diagnostics import Faults, fault
from elasdsl.language.syntax import nodes as s


def by_name(settings: Iterable[s.Setting], known: Collection[str], what: str) -> dict[str, s.Setting]:
    """The settings of `what`, each of which must be known, plain and given once."""
    faults = Faults()
    found: dict[str, s.Setting] = {}
    for setting in settings:
        name = setting.name
        if name.text not in known:
            hint = choices_hint(name.text, known)
            faults.add(fault("unknown-name", f"`{name.text}` is not a setting of {what}", name.span, hint))
        elif (earlier := found.setdefault(name.text, setting)) is not setting:
            first = ("first here", earlier.span)
            faults.add(
                fault("duplicate", f"`{name.text}` is set twice", name.span, "Keep one of them.", first)
            )
        elif setting.settings:
            faults.add(fault("syntax", f"`{name.text}` takes no braces", setting.span, "Remove them."))
    faults.stop_if_any()
    return found
