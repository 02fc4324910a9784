"""The definitions in force, once a policy's edits are applied to what it includes and extends."""

from collections.abc import Collection, Iterable, Sequence
from pathlib import Path
from typing import Any, TypeVar

from attrs import define, evolve, field, frozen

from elasdsl import paths
from elasdsl.errors import choices_hint, did_you_mean
from elasdsl.language import limits
from elasdsl.language.diagnostics import Diagnostic, ErrorCollector, PolicyError, policy_error, too_many
from elasdsl.language.roles import ROLES, written_default
from elasdsl.language.source import Source, Span
from elasdsl.language.syntax import nodes as s
from elasdsl.language.syntax.parser import parse_expression

T = TypeVar("T")
Applied = s.Definition | s.Edit | s.Amend | s.AmendProcess | s.Expect  # Any statement but `include`.
_Inheritable = s.Let | s.Function | s.Block | s.Rule | s.Grant


@frozen(eq=False)
class Inclusion:
    """A reform that an `include` lays on a policy."""

    statement: s.Include
    file: s.File
    written_for: "Definitions"  # The reform's own base, which is not laid on.
    laid_on: "Definitions"  # The base of the policy that includes it.
    before: tuple[s.Definition, ...]  # What was in force when its turn came.
    is_repeat: bool  # The policy already had its edits, and they are not laid on again.

    @property
    def name(self) -> str:
        return self.file.source.policy_name

    @property
    def base_name(self) -> str:
        return self.written_for.header.span.source.policy_name


@define
class Definitions:
    """What a policy says, as syntax. It is built by applying the statements one at a time."""

    header: s.Header
    files: list[s.File] = field(factory=list)  # In the order in which they were read.
    in_force: list[s.Definition] = field(factory=list)
    # Amendments select by value, so they are replayed in order once terms can be evaluated.
    exception_steps: list[s.ExceptionTable | s.Amend | s.Edit] = field(factory=list)
    expects: list[s.Expect] = field(factory=list)
    applied: list[Applied] = field(factory=list)  # Every statement applied so far, in order.
    generations: dict[Source, int] = field(factory=dict)  # See `generation`.
    references: dict[Span, s.File] = field(factory=dict)  # The file named at each `extends` and `include`.
    inclusions: list[Inclusion] = field(factory=list)
    varied: tuple[str, ...] = ()  # The terms whose values were given from outside the files.
    stand_ins: dict[Span, str] = field(factory=dict)  # The name read in place of the one at each span.
    warnings: list[Diagnostic] = field(factory=list)  # These were noticed as the policy was loaded.

    @property
    def path(self) -> Path:
        """The file that has the `policy` line."""
        return self.header.span.source.path

    def copy(self) -> "Definitions":
        """Return a copy whose definitions can be edited without changing these."""
        return evolve(
            self, in_force=[*self.in_force], exception_steps=[*self.exception_steps], applied=[*self.applied]
        )

    def generation(self, span: Span) -> int:
        """Return how old the file of this span is.

        The policy and its parts are 0. The reforms that it includes follow, the last one first, and then
        its base.
        """
        return self.generations.get(span.source, 0)

    def is_own(self, span: Span) -> bool:
        """Return whether the span is in the policy's own files, and not in a base or an included reform."""
        return not self.generation(span)

    def included_by(self, file: s.File, *, reforms: bool = True) -> list[s.File]:
        """Return a file and all that it includes, directly or not. Without `reforms`, only parts count."""
        found = [file]
        for including in found:  # The list grows as included files are found.
            for statement in including.statements:
                other = self.references.get(statement.path.span) if isinstance(statement, s.Include) else None
                if other and (reforms or not other.header) and all(other is not seen for seen in found):
                    found.append(other)
        return found

    def inclusion_of(self, span: Span) -> Inclusion | None:
        """Return the inclusion of the reform in which, or in a part of which, a span lies."""
        for inclusion in self.inclusions:
            files = () if inclusion.is_repeat else self.included_by(inclusion.file, reforms=False)
            if any(file.source is span.source for file in files):
                return inclusion
        return None

    def own_include_of(self, span: Span) -> s.Include | None:
        """Return the policy's own `include` that brings in the reform in which a span lies, if any does."""
        inclusion = self.inclusion_of(span)
        while inclusion and not self.is_own(inclusion.statement.span):
            inclusion = self.inclusion_of(inclusion.statement.span)
        return inclusion.statement if inclusion else None

    def known_to(self, inclusion: Inclusion) -> set[Source]:
        """Return the files that an included reform has when it is used alone."""
        return {file.source for file in (*self.included_by(inclusion.file), *inclusion.written_for.files)}

    def missing_bases(self, inclusion: Inclusion) -> list[s.File]:
        """Return the reforms that an included reform extends and this policy lacks, the oldest first."""
        present = {file.source for file in self.files}
        missing = []
        header = inclusion.file.header
        while header and header.extends:
            base = self.references[header.extends.span]
            header = base.header
            if header and header.extends and base.source not in present:
                missing.append(base)
        return missing[::-1]

    def in_reading_order(self, diagnostics: Iterable[Diagnostic]) -> list[Diagnostic]:
        """Return the diagnostics by file and position, with the policy's own files first."""
        file_order = {file.source: position for position, file in enumerate(self.files)}

        def place(diagnostic: Diagnostic) -> tuple[int, int, int]:
            span = diagnostic.span
            return self.generation(span), file_order.get(span.source, 0), span.start

        return sorted(diagnostics, key=place)

    def of(self, kind: type[T]) -> list[T]:
        """Return the definitions in force that are nodes of this class."""
        return [definition for definition in self.in_force if isinstance(definition, kind)]

    @property
    def named_values(self) -> dict[str, s.Definition]:
        """Return the terms, tables, functions and tallies in force, by name."""
        return {node.name.text: node for node in self.in_force if node.kind in s.TERM_KINDS}

    @property
    def edits(self) -> list[s.Edit]:
        return [node for file in self.files for node in file.statements if isinstance(node, s.Edit)]

    def blocks(self, kind: str) -> list[s.Block]:
        return [block for block in self.of(s.Block) if block.kind == kind]

    def apply(self, statement: Applied) -> None:
        """Add a definition or carry out an edit. Raise a PolicyError if it does not fit what is in force."""
        match statement:
            case s.Expect():
                self.expects.append(statement)
            case s.Amend():
                self.exception_steps.append(statement)
            case s.AmendProcess():
                self._amend_process(statement)
            case s.Supply():
                self.in_force.append(statement)
            case s.Edit(kind="key"):
                self._edit_key(statement)
            case s.Edit() if statement.kind in s.RULE_KINDS:
                self._edit_rule(statement)
            case s.Edit(target=s.Name(s.ALL)) if self.blocks(statement.kind):
                self.in_force = [old for old in self.in_force if old.kind != statement.kind]
            case s.Edit():
                self._edit_definition(statement)
            case _:
                self._check_new(statement)
                self.in_force.append(statement)
                if isinstance(statement, s.ExceptionTable):
                    self.exception_steps.append(statement)
        if isinstance(statement, s.Block | s.Edit):
            self._check_size(statement)
        self.applied.append(statement)

    def _check_size(self, last: s.Node) -> None:
        if sum(len(block.rules) for block in self.of(s.Block)) > limits.RULES:
            raise too_many(limits.RULES, "rules", last.span, "Combine some of them.")

    def _check_new(self, new: s.Definition) -> None:
        for old in self.in_force:
            if old.name.text == new.name.text and namespace(old.kind) == namespace(new.kind):
                hint = f"To change it, write `replace {new.kind} …`. Otherwise choose another name."
                message = f"`{old.kind} {old.name.text}".rstrip() + "` is already defined"
                first = ("first defined here", old.name.span)
                raise policy_error("duplicate", message, new.name.span, hint, first)

    def _amend_process(self, amend: s.AmendProcess) -> None:
        """Replace the term behind each setting."""
        prefix = f"{amend.process}."
        known = [name.removeprefix(prefix) for name in ROLES if name.startswith(prefix)]
        for setting in settings_by_name(amend.settings, known, amend.process).values():
            name = evolve(setting.name, text=prefix + setting.name.text)
            new = s.Let(name, setting.value, span=setting.span)
            self._edit_definition(s.Edit("replace", "let", name, new, span=setting.span))

    def _define_default(self, edit: s.Edit) -> None:
        """Define a setting that is replaced for the first time, so that `inherited` can read its default."""
        name = edit.target
        is_setting = "." in name.text and name.text in ROLES
        if is_setting and edit.action == "replace" and name.text not in self.named_values:
            default = parse_expression(Source(paths.RULES, written_default(name.text)))
            self.in_force.append(s.Let(name, s.placed_at(default, name.span), span=edit.span))

    def _edit_definition(self, edit: s.Edit) -> None:
        self._define_default(edit)
        # A term may be replaced by a table, and a table by a term.
        same_kind = [old for old in self.in_force if namespace(old.kind) == namespace(edit.kind)]
        old = next((old for old in same_kind if old.name.text == edit.target.text), None)
        if old is None:
            raise _no_target(edit, [old.name.text for old in same_kind])
        if isinstance(edit.new, s.Block) and edit.action != "replace":
            self._check_new(edit.new)
        self.in_force = list(_edited(self.in_force, old, evolve(edit, new=_inheriting(edit.new, old))))
        if edit.kind == "exception":
            self.exception_steps.append(edit)

    def _edit_rule(self, edit: s.Edit) -> None:
        """Edit the one rule that `block.rule` names, or a bare name's rule in every block that has it."""
        blocks = self.blocks(s.RULE_KINDS[edit.kind])
        names = [
            (name, block, rule)
            for block in blocks
            for rule in block.rules
            for name in (rule.name.text, f"{block.name.text}.{rule.name.text}")
        ]
        edited = {
            id(block): evolve(block, rules=_edited(block.rules, rule, _replacing(rule, edit)))
            for name, block, rule in names
            if name == edit.target.text
        }
        if not edited:
            raise _no_target(edit, [name for name, _, _ in names])
        self.in_force = [edited.get(id(old), old) for old in self.in_force]
        self.warnings += [
            _keys_dropped(edit, block, rule)
            for name, block, rule in names
            if name == edit.target.text and _forgets_keys(edit, rule)
        ]

    def _edit_key(self, edit: s.Edit) -> None:
        rank = next((rank for rank in self.of(s.Rank) if not rank.name.text), None)
        named = {key.value.text: key for key in (rank.keys if rank else ()) if isinstance(key.value, s.Name)}
        if rank is None or edit.target.text not in named:
            raise _no_target(edit, list(named))
        new = evolve(rank, keys=_edited(rank.keys, named[edit.target.text], edit))
        self.in_force = [new if old is rank else old for old in self.in_force]


def namespace(kind: str) -> str:
    """Return the kind within which a name must be unique. Terms, tables and tallies share their names."""
    return "let" if kind in s.TERM_KINDS else kind


def _edited(items: Sequence[T], target: T, edit: s.Edit) -> tuple[T, ...]:
    """Return the items with the edit carried out at `target`."""
    new: Any = edit.new
    instead = {"replace": [new], "remove": [], "before": [new, target], "after": [target, new]}[edit.action]
    return tuple(part for item in items for part in (instead if item is target else [item]))


def _no_target(edit: s.Edit, known: list[str]) -> PolicyError:
    verb = edit.action if edit.action in ("replace", "remove") else f"insert {edit.action}"
    plain = list(dict.fromkeys(name for name in known if "." not in name)) or known
    others = f"Choose from: {', '.join(plain[:12])}." if any(known) else "Define it first."
    what = f"{edit.kind} {edit.target.text}".rstrip(f" {s.ALL}")
    hint = did_you_mean(edit.target.text, known) or others
    return policy_error("no-target", f"there is no `{what}` to {verb}", edit.target.span, hint)


def _replacing(old: s.Rule, edit: s.Edit) -> s.Edit:
    """Return the edit with what a replaced rule passes on: its condition for `inherited`, and its `like`."""
    new = edit.new
    if edit.action != "replace" or not isinstance(new, s.Rule):
        return edit
    condition = new.condition and _with_inherited(new.condition, old)
    return evolve(edit, new=evolve(new, condition=condition, like=new.like or old.like))


def _forgets_keys(edit: s.Edit, old: s.Rule) -> bool:
    """Return whether an edit builds on a layer's condition, but leaves out its keys.

    A bare `when inherited` changes nothing else, so there it is meant.
    """
    new = edit.new
    if edit.kind != "layer" or edit.action != "replace" or not isinstance(new, s.Rule):
        return False
    if new.then or not old.then or new.condition is None or isinstance(new.condition, s.Name):
        return False
    return any(isinstance(node, s.Name) and node.text == "inherited" for node in s.walk(new.condition))


def _keys_dropped(edit: s.Edit, block: s.Block, old: s.Rule) -> Diagnostic:
    layer, keys = f"{block.name.text}.{old.name.text}", ", ".join(key.span.text for key in old.then)
    message = f"`inherited` keeps only the condition, so `{layer}` loses its keys"
    hint = f"To keep them, write `replace layer {layer} when … then {keys}`."
    return Diagnostic("keys-dropped", message, edit.target.span, hint)


def _inheriting(new: Any, old: s.Definition) -> Any:
    """Return the new definition with `inherited` written out, if it can inherit from the old one."""
    if isinstance(new, s.Grant) and isinstance(old, s.Grant):
        return evolve(new, condition=_with_inherited(new.condition, old))
    if isinstance(new, s.Let | s.Function) and isinstance(old, s.Let | s.Block):
        return evolve(new, value=_with_inherited(new.value, old))
    if isinstance(new, s.Function) and isinstance(old, s.Function) and new.parameters == old.parameters:
        return evolve(new, value=_with_inherited(new.value, old))
    return new


def _with_inherited(new: s.Expression, old: _Inheritable) -> s.Expression:
    """Return the expression with `inherited` written out as the value or condition that it replaces."""
    value: s.Expression = s.replaced(
        new, lambda name: _as_expression(old, name.span) if name.text == "inherited" else name
    )
    # Each `inherited + inherited` doubles the size, which every later pass over the syntax would feel.
    level: list[s.Node] = [value]
    size = 0
    for _ in range(limits.NESTING):
        level = [child for parent in level for child in s.children(parent)]
        size += len(level)
        if size > limits.EXPRESSION_SIZE:
            break
    if level:
        hint = "Split it into several terms with `let`."
        raise policy_error("too-large", "with `inherited` written out, this is too large", new.span, hint)
    return value


def _as_expression(old: _Inheritable, used_at: Span) -> s.Expression:
    """Return what `inherited` stands for. A table becomes a chain of `if … then … else`."""
    if isinstance(old, s.Let | s.Function):
        return old.value
    if isinstance(old, s.Rule | s.Grant):
        return old.condition or s.Name("yes", span=used_at)
    ends_in_otherwise = old.rules and not old.rules[-1].condition
    if old.condition or old.tiers or not ends_in_otherwise or not all(row.then for row in old.rules):
        hint = "That needs a table without `when` that ends in `otherwise`. Use `replace row` instead."
        message = f"`{old.name.text}` does not always have a value to inherit"
        raise policy_error("value", message, used_at, hint)
    value = old.rules[-1].then[0].value
    for row in reversed(old.rules[:-1]):
        value = s.Conditional(_as_expression(row, used_at), row.then[0].value, value, span=used_at)
    return value


def settings_by_name(
    settings: Iterable[s.Setting], known: Collection[str], what: str
) -> dict[str, s.Setting]:
    """Return the settings by name, after checking that each is known, given once and without braces.

    `what` names their owner in a message, as in "a curve".
    """
    errors = ErrorCollector()
    found: dict[str, s.Setting] = {}
    for setting in settings:
        name = setting.name
        if name.text not in known:
            hint = choices_hint(name.text, known)
            errors.report("unknown-name", f"`{name.text}` is not a setting of {what}", name.span, hint)
        elif (earlier := found.setdefault(name.text, setting)) is not setting:
            errors.report_twice(f"`{name.text}` is set twice", name.span, earlier.span)
        elif setting.settings:
            errors.report("syntax", f"`{name.text}` takes no braces", setting.span, "Remove them.")
    errors.stop_if_any()
    return found
