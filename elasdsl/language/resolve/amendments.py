"""Replays the exception tables and their amendments, to give one rule for each exception and country."""

from collections.abc import Iterator, Sequence
from math import inf
from zlib import crc32

from elasdsl.language import types as t
from elasdsl.language.diagnostics import Diagnostic, ErrorCollector, policy_error
from elasdsl.language.loading.definitions import Definitions, settings_by_name
from elasdsl.language.resolve.exception_rules import SETTINGS, ExceptionRule, Exceptions
from elasdsl.language.resolve.exception_settings import ExceptionEditor
from elasdsl.language.resolve.scope import Scope
from elasdsl.language.syntax import nodes as s


def resolve_exceptions(definitions: Definitions, scope: Scope) -> Exceptions:
    """Return the exceptions that are left after every table, edit and amendment, in order."""
    steps = definitions.exception_steps
    editor = ExceptionEditor(scope, {let.name.text: let.value for let in definitions.of(s.Let)})
    errors, warnings = ErrorCollector(), []
    # A table that a later edit replaces or removes may name what is gone, so its errors are not reported.
    superseded = ErrorCollector()
    last_edit = {step.target.text: at for at, step in enumerate(steps) if isinstance(step, s.Edit)}
    rules: list[ExceptionRule] = []
    ids_ever: set[int] = set()
    history = []
    for position, step in enumerate(steps):
        history.append(tuple(rules))
        with errors.caught():
            if isinstance(step, s.Amend):
                complete = not (errors.failed or superseded.failed)
                rules, new_warnings = _amended(rules, step, editor, complete)
                warnings += new_warnings
                continue
            if isinstance(step, s.Edit):
                rules = [rule for rule in rules if rule.name != step.target.text]
            table = s.defined_by(step)
            if isinstance(table, s.ExceptionTable):
                table_errors = superseded if position < last_edit.get(table.name.text, 0) else errors
                with table_errors.caught():
                    rules += _rules(table, editor, table_errors)
            ids_ever |= {rule.id for rule in rules}
    abolished = frozenset(ids_ever - {rule.id for rule in rules})
    exceptions = Exceptions(tuple(rules), abolished, tuple(warnings), tuple(history))
    _check_rules(exceptions, errors)
    errors.stop_if_any()
    return exceptions


def _check_rules(exceptions: Exceptions, errors: ErrorCollector) -> None:
    complete = not errors.failed  # After an error, a successor may only seem to be missing.
    for position, rule in enumerate(exceptions.rules):
        with errors.caught():
            _check_unique(rule, exceptions.rules[:position])
        with errors.caught():
            _check_schedule(rule)
        if complete:
            with errors.caught():
                _check_successor(rule, exceptions)


def _rules(
    table: s.ExceptionTable, editor: ExceptionEditor, errors: ErrorCollector
) -> Iterator[ExceptionRule]:
    """Yield a table's rule for each of its countries: the shared settings first, and then the country's."""
    kind = table.exception_kind
    if kind.text not in t.EXCEPTION_KIND.members[1:]:
        message = f"`{kind.text}` is not a kind of exception"
        raise policy_error("unknown-name", message, kind.span, "Write SE, NSE or PED.")
    countries = editor.scope.words[t.COUNTRY]
    shared = [setting for setting in table.settings if setting.name.text not in countries]
    settings_by_name(shared, [*SETTINGS, *countries], "an exception, nor a country")
    for entry in country_entries(table, countries):
        with errors.caught():
            rule = ExceptionRule(
                id=id_of(table, entry, editor.scope),
                name=table.name.text,
                title=table.title,
                kind=kind.text,
                country=entry.name.text,
                spans={"id": entry.span},
            )
            yield editor.set(editor.set(rule, shared), entry.settings)


def country_entries(table: s.ExceptionTable, countries: Sequence[str]) -> list[s.Setting]:
    """Return a table's entry for each country. A table that names none holds in all of them, without ids."""
    if named := [setting for setting in table.settings if setting.name.text in countries]:
        return named
    span = table.name.span
    return [s.Setting.without_value(s.Name(country, span=span), (), span) for country in countries]


def id_of(table: s.ExceptionTable, entry: s.Setting, scope: Scope) -> int:
    """Return the id of a country's entry. One that has none gets a negative id, made from its names."""
    if not entry.has_value:
        return -1 - crc32(f"{table.name.text} {entry.name.text}".encode())
    id_ = float(scope.fixed(entry.value, t.NUMBER))
    if not (id_.is_integer() and 0 <= id_ < 2**31):
        hint = "Give the number that the registry records for this exception, or leave it out."
        raise policy_error("value", "an exception's id is a whole number", entry.value.span, hint)
    return int(id_)


def _amended(
    rules: list[ExceptionRule], amend: s.Amend, editor: ExceptionEditor, complete: bool
) -> tuple[list[ExceptionRule], list[Diagnostic]]:
    """Return the rules after an amendment, and a warning if it changes nothing.

    `complete` is false if an earlier error may have lost some rules. The amendment may then select none.
    """
    chosen = [not amend.where or editor.selects(amend.where, rule) for rule in rules]
    if complete and not any(chosen):
        span = (amend.where or amend).span
        message = "no exception matches this condition"
        raise policy_error("amend-selects-nothing", message, span, "Correct the condition, or remove it.")
    if amend.settings is None:
        return [rule for rule, is_chosen in zip(rules, chosen, strict=True) if not is_chosen], []
    amended = [
        editor.set(rule, amend.settings) if is_chosen else rule
        for rule, is_chosen in zip(rules, chosen, strict=True)
    ]
    if any(new.effective != old.effective for new, old in zip(amended, rules, strict=True)):
        return amended, []
    why = "have these values already" if amended == rules else "are bonuses, for which only `bonus` counts"
    hint = f"The exceptions that it selects {why}."
    return amended, [Diagnostic("amend-changes-nothing", "this amendment changes nothing", amend.span, hint)]


def _check_unique(rule: ExceptionRule, earlier: Sequence[ExceptionRule]) -> None:
    for other in earlier:
        if other.id == rule.id:
            message = f"id {rule.id} is already used by `{other.name}` in {other.country}"
            hint = "Each exception needs its own id in each country."
            raise policy_error("duplicate-id", message, rule.span(), hint, ("first used here", other.span()))
        if (other.name, other.country) == (rule.name, rule.country):
            message = f"{rule.country} appears twice in `{rule.name}`"
            hint = "Keep one, or make it an exception of its own."
            raise policy_error("duplicate", message, rule.span(), hint, ("first here", other.span()))


def _check_schedule(rule: ExceptionRule) -> None:
    which = f"`{rule.name}` in {rule.country}"
    if rule.start > rule.limit:
        start, limit = (
            f"{rule.points[name]:g} points" if name in rule.points else f"{getattr(rule, name):g}%"
            for name in ("start", "limit")
        )
        message = f"{which} starts at {start}, above its limit of {limit}"
        hint = f"To let such exceptions keep their start value, write `limit = max({limit}, start)`."
        raise policy_error("start-above-limit", message, rule.span("start", "limit"), hint)
    if rule.rises and not rule.bonus and rule.every == inf:
        message = f"{which} has a step but no interval"
        hint = "Add an interval, such as `every 90 days`."
        raise policy_error("incomplete", message, rule.span("step"), hint)
    if rule.kind == "PED" and (rule.bonus or rule.bonus_without_value):
        span = rule.span("bonus", "bonus_without_value")
        raise policy_error("value", "a PED exception cannot be a bonus", span, "Give it a `start` instead.")


def _check_successor(rule: ExceptionRule, exceptions: Exceptions) -> None:
    if rule.successor == "none":
        return
    successor, span = exceptions.successor(rule), rule.span("successor")
    which = f"the successor of `{rule.name}` in {rule.country}"
    if successor is None:
        message = f"{which} does not exist there"
        raise policy_error("successor", message, span, "Add it, or write `successor none`.")
    if successor.country != rule.country:
        message = f"{which} belongs to {successor.country}"
        hint = f"Name it instead of giving its id: `successor {successor.name}`."
        raise policy_error("successor", message, span, hint, ("that id is given here", successor.span()))
    if successor.kind != rule.kind or successor.bonus or not rule.until < successor.until:
        hint = (
            "A successor continues at the age `until`. "
            "It must be of the same kind, have a later `until`, and not be a bonus."
        )
        raise policy_error("successor", f"{which} cannot continue it", span, hint)
