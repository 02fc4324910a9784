"""Exception tables and their amendments → one rule for each exception and country."""

from collections.abc import Iterator, Sequence
from math import inf
from zlib import crc32

from elasdsl.language import limits
from elasdsl.language import types as t
from elasdsl.language.diagnostics import Diagnostic, Faults, fault
from elasdsl.language.loading.definitions import Definitions
from elasdsl.language.resolve import setting_blocks as settings
from elasdsl.language.resolve.exception_rules import SETTINGS, ExceptionRule, Exceptions
from elasdsl.language.resolve.exception_settings import Setter
from elasdsl.language.resolve.scope import Scope
from elasdsl.language.syntax import nodes as s


def resolve_exceptions(definitions: Definitions, scope: Scope) -> Exceptions:
    steps = definitions.exception_steps
    setter = Setter(scope, {let.name.text: let.value for let in definitions.of(s.Let)})
    _check_size(steps)
    faults, warnings = Faults(), []
    superseded = Faults()  # in tables that a later edit replaces or removes, which may name what is gone
    last_edit = {step.target.text: at for at, step in enumerate(steps) if isinstance(step, s.Edit)}
    rules: list[ExceptionRule] = []
    ever: set[int] = set()
    for position, step in enumerate(steps):
        with faults.caught():
            if isinstance(step, s.Amend):
                rules, idle = _amended(rules, step, setter, complete=not (faults.failed or superseded.failed))
                warnings += idle
                continue
            if isinstance(step, s.Edit):
                rules = [rule for rule in rules if rule.name != step.target.text]
            if isinstance(table := s.defined_by(step), s.ExceptionTable):
                its_faults = superseded if position < last_edit.get(table.name.text, 0) else faults
                with its_faults.caught():
                    rules += _rules(table, setter, its_faults)
            ever |= {rule.id for rule in rules}
    exceptions = Exceptions(tuple(rules), frozenset(ever - {rule.id for rule in rules}), tuple(warnings))
    complete = not faults.failed  # if not, a successor or a later amendment may only seem to be missing
    for position, rule in enumerate(rules):
        with faults.caught():
            _check_unique(rule, rules[:position])
        with faults.caught():
            _check_schedule(rule)
        with faults.caught():
            if complete:
                _check_successor(rule, exceptions)
    faults.stop_if_any()
    return exceptions


def _check_size(steps: Sequence[s.ExceptionTable | s.Amend | s.Edit]) -> None:
    tables = [s.defined_by(step) for step in steps]
    settings_ = [one for table in tables if isinstance(table, s.ExceptionTable) for one in table.settings]
    counted: list[tuple[str, int, Sequence[s.Node]]] = [
        ("exceptions", limits.EXCEPTIONS, [one for one in settings_ if one.name.text not in SETTINGS]),
        ("amendments", limits.AMENDMENTS, [step for step in steps if isinstance(step, s.Amend)]),
    ]
    for what, most, nodes in counted:
        if len(nodes) > most:
            raise fault(
                "too-large",
                f"a policy can have at most {most:,} {what}",
                nodes[most].span,
                "Combine some of them.",
            )


def _rules(table: s.ExceptionTable, setter: Setter, faults: Faults) -> Iterator[ExceptionRule]:
    kind = table.exception_kind
    if kind.text not in t.EXCEPTION_KIND.members[1:]:
        raise fault(
            "unknown-name", f"`{kind.text}` is not a kind of exception", kind.span, "Write SE, NSE or PED."
        )
    countries = setter.scope.words[t.COUNTRY]
    shared = [setting for setting in table.settings if setting.name.text not in countries]
    settings.by_name(shared, [*SETTINGS, *countries], "an exception, nor a country")
    for entry in country_entries(table, countries):
        with faults.caught():
            names = (table.name.text, table.title, kind.text, entry.name.text)
            rule = ExceptionRule(id_of(table, entry, setter.scope), *names, spans={"id": entry.span})
            yield setter.set(setter.set(rule, shared), entry.settings)


def country_entries(table: s.ExceptionTable, countries: Sequence[str]) -> list[s.Setting]:
    """A table that names no country holds in all of them, without ids."""
    span = table.name.span
    everywhere = [
        s.Setting(s.Name(it, span=span), s.Name(s.NO_ID, span=span), (), span=span) for it in countries
    ]
    return [setting for setting in table.settings if setting.name.text in countries] or everywhere


def id_of(table: s.ExceptionTable, entry: s.Setting, scope: Scope) -> int:
    if entry.value == s.Name(s.NO_ID, span=entry.span):
        return -1 - crc32(f"{table.name.text} {entry.name.text}".encode())
    id_ = float(scope.fixed(entry.value, t.NUMBER))
    if not (id_.is_integer() and 0 <= id_ < 2**31):
        hint = "Give the number that the registry records for this exception, or leave it out."
        raise fault("value", "an exception's id is a whole number", entry.value.span, hint)
    return int(id_)


def _amended(
    rules: list[ExceptionRule], amend: s.Amend, setter: Setter, complete: bool
) -> tuple[list[ExceptionRule], list[Diagnostic]]:
    chosen = [not amend.where or setter.selects(amend.where, rule) for rule in rules]
    if complete and not any(chosen):
        span = (amend.where or amend).span
        raise fault(
            "amend-selects-nothing",
            "no exception matches this condition",
            span,
            "Correct the condition, or remove it.",
        )
    if amend.settings is None:
        return [rule for rule, goes in zip(rules, chosen, strict=True) if not goes], []
    amended = [
        setter.set(rule, amend.settings) if is_ else rule for rule, is_ in zip(rules, chosen, strict=True)
    ]
    if any(new.effective != old.effective for new, old in zip(amended, rules, strict=True)):
        return amended, []
    why = "have these values already" if amended == rules else "are bonuses, for which only `bonus` counts"
    hint = f"The exceptions that it selects {why}."
    return amended, [Diagnostic("amend-changes-nothing", "this amendment changes nothing", amend.span, hint)]


def _check_unique(rule: ExceptionRule, earlier: list[ExceptionRule]) -> None:
    for other in earlier:
        if other.id == rule.id:
            message = f"id {rule.id} is already used by `{other.name}` in {other.country}"
            hint = "Each exception needs its own id in each country."
            raise fault("duplicate-id", message, rule.span(), hint, ("first used here", other.span()))
        if (other.name, other.country) == (rule.name, rule.country):
            message, first = f"{rule.country} appears twice in `{rule.name}`", ("first here", other.span())
            raise fault(
                "duplicate", message, rule.span(), "Keep one, or make it an exception of its own.", first
            )


def _check_schedule(rule: ExceptionRule) -> None:
    which = f"`{rule.name}` in {rule.country}"
    if rule.start > rule.limit:
        start, limit = (
            f"{rule.points[it]:g} points" if it in rule.points else f"{getattr(rule, it):g}%"
            for it in ("start", "limit")
        )
        message = f"{which} starts at {start}, above its limit of {limit}"
        hint = f"To let such exceptions keep their start value, write `limit = max({limit}, start)`."
        raise fault("start-above-limit", message, rule.span("start", "limit"), hint)
    if rule.rises and not rule.bonus and rule.every == inf:
        raise fault(
            "incomplete",
            f"{which} has a step but no interval",
            rule.span("step"),
            "Add an interval, such as `every 90 days`.",
        )
    if rule.kind == "PED" and (rule.bonus or rule.bonus_without_value):
        span = rule.span("bonus", "bonus_without_value")
        raise fault("value", "a PED exception cannot be a bonus", span, "Give it a `start` instead.")


def _check_successor(rule: ExceptionRule, exceptions: Exceptions) -> None:
    if rule.successor == "none":
        return
    successor, span = exceptions.successor(rule), rule.span("successor")
    which = f"the successor of `{rule.name}` in {rule.country}"
    if successor is None:
        raise fault("successor", f"{which} does not exist there", span, "Add it, or write `successor none`.")
    if successor.country != rule.country:
        message = f"{which} belongs to {successor.country}"
        hint = f"Name it instead of giving its id: `successor {successor.name}`."
        raise fault("successor", message, span, hint, ("that id is given here", successor.span()))
    if successor.kind != rule.kind or successor.bonus or not rule.until < successor.until:
        hint = (
            "A successor continues at the age `until`. "
            "It must be of the same kind, have a later `until`, and not be a bonus."
        )
        raise fault("successor", f"{which} cannot continue it", span, hint)
