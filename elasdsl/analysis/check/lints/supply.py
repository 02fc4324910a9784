"""These lints look for a `supply` of which all or a part changes no donor."""

from collections.abc import Iterator

from elasdsl.analysis.reasoning.bounds import close_upper_bound
from elasdsl.analysis.reasoning.conditions import Conditions
from elasdsl.language import terms
from elasdsl.language import types as t
from elasdsl.language.diagnostics import Diagnostic
from elasdsl.language.policy import Policy
from elasdsl.language.syntax import nodes as s

_AS_RECORDED = 100  # In percent.


def idle_supply(policy: Policy) -> Iterator[Diagnostic]:
    """Warn of braces on a supply that adds no donor, and of a supply that is written as 100%.

    A named share of 100% without braces gets no warning, since it is there to be varied.
    """
    for supply in policy.supply:
        written = supply.syntax.share
        if supply.added and close_upper_bound(supply.share) <= _AS_RECORDED:
            message = "the braces apply only to added donors, and this supply adds none"
            hint = (
                "For 20% more donors, write 120%. To change the recorded donors, add a copy of each with "
                "`supply 200% where … { … }`, and then remove the originals with `supply 0% where …`."
            )
            yield Diagnostic("idle-supply", message, written.span, hint)
        elif isinstance(written, s.Quantity) and written.number == _AS_RECORDED:
            hint = "100% is the donors as recorded. For twice as many, write 200%."
            yield Diagnostic("idle-supply", "this supply changes nothing", written.span, hint)


def set_twice(policy: Policy) -> Iterator[Diagnostic]:
    """Warn if the braces of a supply set one fact under both its names, as `dcd` and `donor.dcd`."""
    for supply in policy.supply:
        names = {setting.name.text: setting.name for setting in supply.syntax.settings}
        for text, name in names.items():
            if f"donor.{text}" in names:
                message = f"`donor.{text}` is set twice, and only the later value counts"
                yield Diagnostic("idle-supply", message, name.span, "Keep one.")


def dead_supply(conditions: Conditions) -> Iterator[Diagnostic]:
    """Warn of a supply whose `where` no donor can meet."""
    policy = conditions.policy
    for where in filter(None, (supply.syntax.where for supply in policy.supply)):
        condition = terms.at_the_offer(policy.scope.term(where, t.FLAG))
        if not conditions.narrow(conditions.possible, condition):
            hint = "Look for conditions that contradict each other."
            yield Diagnostic("never-matches", "no donor can meet this condition", where.span, hint)
