"""An included reform can undo what another has done, without knowing of it. The lint here finds that."""

from collections.abc import Iterable, Iterator
from itertools import chain

from attrs import frozen

from elasdsl.language.diagnostics import Diagnostic
from elasdsl.language.loading.definitions import Definitions, Inclusion, namespace
from elasdsl.language.policy import Policy
from elasdsl.language.resolve.exception_rules import SETTINGS, ExceptionRule
from elasdsl.language.source import Span
from elasdsl.language.syntax import nodes as s

_Slot = tuple[str, str]  # A thing that one edit can set: its name in a message, and which part of it.
_Content = tuple[s.Node, ...]


@frozen
class _Overwrite:
    """A statement sets something without regard to what an earlier statement had made of it."""

    what: str
    earlier: Span
    later: Span
    inclusion: Inclusion  # The later statement belongs to this reform.
    remedy: str


def overwritten_edits(policy: Policy) -> Iterator[Diagnostic]:
    """Warn where an included reform replaces what another reform, or another base than its own, has set."""
    definitions = policy.definitions
    if not definitions.inclusions:
        return
    seen = set()
    for overwrite in (*_overwritten_definitions(definitions), *_overwritten_settings(policy)):
        if (overwrite.earlier, overwrite.later) not in seen:
            seen.add((overwrite.earlier, overwrite.later))
            yield _warning(overwrite)


def _warning(overwrite: _Overwrite) -> Diagnostic:
    inclusion, what = overwrite.inclusion, overwrite.what
    related = (("this is lost", overwrite.earlier), ("this takes its place", overwrite.later))
    place = inclusion.statement.path.span
    if any(overwrite.earlier in statement.span for statement in inclusion.laid_on.applied):
        message = (
            f"`{inclusion.name}` was written for `{inclusion.base_name}`, and undoes this policy's {what}"
        )
        hint = "Write the reform anew for this base. If it is meant to undo that, accept the warning."
        return Diagnostic("other-base", message, place, hint, related)
    loser = overwrite.earlier.source.policy_name
    message = f"`{loser}` and `{inclusion.name}` both set {what}, and only `{inclusion.name}` counts"
    hint = f"{overwrite.remedy} Or set it yourself, after both."
    return Diagnostic("reforms-clash", message, place, hint, related)


def _overwritten_definitions(definitions: Definitions) -> Iterator[_Overwrite]:
    """Apply the statements again one at a time, and yield what each reform overwrites unknowingly."""
    replay = Definitions(definitions.header)
    setters: dict[_Slot, list[Span]] = {}  # The statements that have a share in the content of each slot.
    overwrites: dict[_Slot, list[_Overwrite]] = {}
    for statement in definitions.applied:
        assert not isinstance(statement, s.Include)
        before = list(replay.in_force)
        replay.apply(statement)
        old, new = _slots(_not_in(before, replay.in_force)), _slots(_not_in(replay.in_force, before))
        inclusion = definitions.inclusion_of(statement.span)
        written_for = _slots(inclusion.written_for.in_force) if inclusion else {}
        for slot in old | new:
            if slot in old and _builds_on(old[slot], new.get(slot), statement):
                if old[slot] != new.get(slot):
                    setters.setdefault(slot, []).append(statement.span)
                continue
            overwrites[slot] = _unsettled(overwrites.get(slot, []), inclusion, definitions)
            if inclusion and old.get(slot) != written_for.get(slot):
                known = definitions.known_to(inclusion)
                remedy = "To keep both, let the later one replace a term or a condition, and use `inherited`."
                overwrites[slot].extend(
                    _Overwrite(slot[0], earlier, statement.span, inclusion, remedy)
                    for earlier in setters.get(slot, ())
                    if earlier.source not in known
                )
            setters[slot] = [statement.span]
    yield from chain.from_iterable(overwrites.values())


def _unsettled(
    overwrites: list[_Overwrite], by: Inclusion | None, definitions: Definitions
) -> list[_Overwrite]:
    """Return the overwrites of a thing that still matter once this reform, or the policy itself, sets it.

    Whoever combines two reforms settles their clash by setting the thing after both.
    """
    if by is None or not overwrites:
        return []
    known = definitions.known_to(by)
    return [each for each in overwrites if not {each.earlier.source, each.later.source} <= known]


def _not_in(nodes: Iterable[s.Definition], others: Iterable[s.Definition]) -> list[s.Definition]:
    identities = set(map(id, others))
    return [node for node in nodes if id(node) not in identities]


def _slots(nodes: Iterable[s.Definition]) -> dict[_Slot, _Content]:
    """Return what these definitions say, divided into the things that edits set separately."""
    slots: dict[_Slot, _Content] = {}
    for node in nodes:
        name = node.name.text
        title = f"`{name}`" if namespace(node.kind) == "let" else f"`{f'{node.kind} {name}'.strip()}`"
        match node:
            case s.Let() | s.Function():
                slots[title, ""] = (node.value,)
            case s.Block():
                slots[title, ""] = (*node.tiers, *_present(node.condition))
                for rule in node.rules:
                    slots[f"`{name}.{rule.name.text}`", f"{node.kind} when"] = _present(rule.condition)
                    slots[f"`{name}.{rule.name.text}`", f"{node.kind} then"] = rule.then
            case s.Rank():
                slots |= {(title, s.canonical(key.value)): (key,) for key in node.keys}
            case s.Supply() | s.ExceptionTable():
                pass  # Supplies add up, and exceptions are compared by their values.
            case s.Grant():
                slots[title, ""] = (node.condition,)
            case _:
                slots[title, ""] = (node,)
    return slots


def _present(node: s.Node | None) -> _Content:
    return (node,) if node else ()


def _builds_on(old: _Content, new: _Content | None, statement: s.Statement) -> bool:
    """Return whether a statement keeps the old content of a slot, as it is or as `inherited`."""
    if old == new:
        return True
    inherits = any(isinstance(part, s.Name) and part.text == "inherited" for part in s.walk(statement))
    if not inherits or new is None or not old:  # A term that inherits from a table has no rows.
        return inherits
    return any(part == old[0] for node in new for part in s.walk(node))


def _overwritten_settings(policy: Policy) -> Iterator[_Overwrite]:
    """Yield the settings of exceptions that each reform overwrites unknowingly."""
    definitions, exceptions = policy.definitions, policy.exceptions
    states = [*exceptions.history, exceptions.rules]
    overwrites: dict[tuple[int, str], list[_Overwrite]] = {}
    for step, before, after in zip(definitions.exception_steps, states, states[1:], strict=False):
        inclusion = definitions.inclusion_of(step.span)
        for old, new, setting in _settings_set_anew(step, before, after):
            slot = (old.id, setting)
            overwrites[slot] = _unsettled(overwrites.get(slot, []), inclusion, definitions)
            if (
                inclusion
                and _differs(old, new, setting)
                and _is_news(old.spans[setting], inclusion, definitions)
            ):
                what = f"`{setting}` of `{old.name}` in {old.country}"
                remedy = f"To keep both, let the later one read the old value by its name, `{setting}`."
                later = new.spans.get(setting, step.span)
                overwrites[slot].append(_Overwrite(what, old.spans[setting], later, inclusion, remedy))
    yield from chain.from_iterable(overwrites.values())


def _settings_set_anew(
    step: s.Node, before: Iterable[ExceptionRule], after: Iterable[ExceptionRule]
) -> Iterator[tuple[ExceptionRule, ExceptionRule, str]]:
    """Yield a rule before and after a step, for each setting that the step sets without reading it."""
    settings = [part for part in s.walk(step) if isinstance(part, s.Setting)]
    adjusted = {setting.name.text for setting in settings if setting.name in s.walk(setting.value)}
    by_id = {rule.id: rule for rule in after}
    for old in before:
        new = by_id.get(old.id, old)
        for name, span in old.spans.items():
            if name in SETTINGS and name not in adjusted and new.spans.get(name) != span:
                yield old, new, name


def _differs(old: ExceptionRule, new: ExceptionRule, setting: str) -> bool:
    """Return whether a setting has another value, in a rule on which it has an effect."""
    names = ("step", "step_ratio") if setting == "step" else (setting,)
    return any(getattr(old.effective, name) != getattr(new.effective, name) for name in names)


def _is_news(setting: Span, inclusion: Inclusion, definitions: Definitions) -> bool:
    """Return whether the reform's author cannot have seen this setting, nor one that says the same."""
    if setting.source in definitions.known_to(inclusion):
        return False
    step = next(step for step in definitions.exception_steps if setting in step.span)
    return step not in inclusion.written_for.exception_steps
