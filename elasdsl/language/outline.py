"""The definitions in force, once a policy's edits are applied to what it includes and extends."""

from collections.abc import Sequence
from itertools import islice
from typing import Any, TypeVar

from attrs import define, evolve, field, fields

from elasdsl.errors import did_you_mean
from elasdsl.language import limits
from elasdsl.language import syntax as s
from elasdsl.language.diagnostics import PolicyError, fault

T = TypeVar("T")


@define
class Outline:
    header: s.Header
    files: list[s.File] = field(factory=list)  # in the order read
    definitions: list[s.Definition] = field(factory=list)
    # Amendments select by value, so they are replayed in order once terms can be evaluated.
    exception_steps: list[s.ExceptionTable | s.Amend | s.Edit] = field(factory=list)
    expects: list[s.Expect] = field(factory=list)

    def of(self, kind: type[T]) -> list[T]:
        return [definition for definition in self.definitions if isinstance(definition, kind)]

    def blocks(self, kind: str) -> list[s.Block]:
        return [block for block in self.of(s.Block) if block.kind == kind]

    def apply(self, statement: s.Definition | s.Edit | s.Amend | s.Expect) -> None:
        match statement:
            case s.Expect():
                self.expects.append(statement)
            case s.Amend():
                self.exception_steps.append(statement)
            case s.Edit(kind="key"):
                self._edit_key(statement)
            case s.Edit() if statement.kind in s.RULE_KINDS:
                self._edit_rule(statement)
            case s.Edit(target=s.Name(s.ALL)) if self.blocks(statement.kind):
                self.definitions = [old for old in self.definitions if old.kind != statement.kind]
            case s.Edit():
                self._edit_definition(statement)
            case _:
                self._check_new(statement)
                self.definitions.append(statement)
                if isinstance(statement, s.ExceptionTable):
                    self.exception_steps.append(statement)

    def _check_new(self, new: s.Definition) -> None:
        for old in self.definitions:
            if old.name == new.name and _namespace(old.kind) == _namespace(new.kind):
                hint = f"To change it, write `replace {new.kind} …`. Otherwise choose another name."
                message = f"`{old.kind} {old.name.text}".rstrip() + "` is already defined"
                raise fault("duplicate", message, new.name.span, hint, ("first defined here", old.name.span))

    def _edit_definition(self, edit: s.Edit) -> None:
        # A term may be replaced by a table, and a table by a term.
        same_kind = [old for old in self.definitions if _namespace(old.kind) == _namespace(edit.kind)]
        old = next((old for old in same_kind if old.name == edit.target), None)
        if old is None:
            raise _no_target(edit, [old.name.text for old in same_kind])
        if isinstance(edit.new, s.Block) and edit.action != "replace":
            self._check_new(edit.new)
        if isinstance(edit.new, s.Let) and isinstance(old, s.Let):
            edit = evolve(edit, new=_with_inherited(edit.new, old.value))
        self.definitions = list(_edited(self.definitions, old, edit))
        if edit.kind == "exception":
            self.exception_steps.append(edit)

    def _edit_rule(self, edit: s.Edit) -> None:
        """`block.rule` is one rule; a bare name is that rule in every block that has it."""
        blocks = self.blocks(s.RULE_KINDS[edit.kind])
        names = [
            (name, block, rule)
            for block in blocks
            for rule in block.rules
            for name in (rule.name.text, f"{block.name.text}.{rule.name.text}")
        ]
        edited = {
            id(block): evolve(block, rules=_edited(block.rules, rule, edit))
            for name, block, rule in names
            if name == edit.target.text
        }
        if not edited:
            raise _no_target(edit, [name for name, _, _ in names])
        self.definitions = [edited.get(id(old), old) for old in self.definitions]

    def _edit_key(self, edit: s.Edit) -> None:
        rank = next((rank for rank in self.of(s.Rank) if not rank.name.text), None)
        named = {key.value.text: key for key in (rank.keys if rank else ()) if isinstance(key.value, s.Name)}
        if rank is None or edit.target.text not in named:
            raise _no_target(edit, list(named))
        new = evolve(rank, keys=_edited(rank.keys, named[edit.target.text], edit))
        self.definitions = [new if old is rank else old for old in self.definitions]


def _namespace(kind: str) -> str:
    return "let" if kind == "table" else kind


def _edited(items: Sequence[T], target: T, edit: s.Edit) -> tuple[T, ...]:
    new: Any = edit.new
    instead = {"replace": [new], "remove": [], "before": [new, target], "after": [target, new]}[edit.action]
    return tuple(part for item in items for part in (instead if item is target else [item]))


def _no_target(edit: s.Edit, known: list[str]) -> PolicyError:
    verb = edit.action if edit.action in ("replace", "remove") else f"insert {edit.action}"
    others = f"There are: {', '.join(list(dict.fromkeys(known))[:12])}." if any(known) else "Define it first."
    what = f"{edit.kind} {edit.target.text}".rstrip()
    hint = did_you_mean(edit.target.text, known) or others
    return fault("no-target", f"there is no `{what}` to {verb}", edit.target.span, hint)


def _with_inherited(new: s.Let, inherited: s.Expression) -> s.Let:
    """Write out `inherited`, which stands for the value being replaced."""

    def written_out(part: Any) -> Any:
        if isinstance(part, tuple):
            return tuple(map(written_out, part))
        if isinstance(part, s.Name) and part.text == "inherited":
            return inherited
        if isinstance(part, s.Node):
            return evolve(part, **{f.name: written_out(getattr(part, f.name)) for f in fields(type(part))})
        return part

    value = written_out(new.value)
    if any(islice(s.walk(value), limits.EXPRESSION_SIZE, None)):
        hint = "Give the inherited value a name of its own with `let`."
        raise fault("too-large", "with `inherited` written out, this term is too large", new.name.span, hint)
    return evolve(new, value=value)
