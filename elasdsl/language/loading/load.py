"""Finds a policy, reads it with all that it includes and extends, and has it resolved."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from attrs import define, evolve, field

from elasdsl import paths
from elasdsl.errors import ElasError, did_you_mean
from elasdsl.io.text import decode, hidden_ending
from elasdsl.language import limits
from elasdsl.language.diagnostics import Diagnostic, ErrorCollector, PolicyError, policy_error, too_many
from elasdsl.language.loading.definitions import Definitions, Inclusion
from elasdsl.language.loading.hidden_names import hidden_name_warnings
from elasdsl.language.loading.included import in_place_of_a_namesake, warn_if_kept, with_its_include
from elasdsl.language.loading.one_file import FIRST_WORDS, with_its_bases
from elasdsl.language.loading.stand_ins import put_in_stand_ins
from elasdsl.language.parameters import with_values
from elasdsl.language.policy import Policy
from elasdsl.language.resolve.causes import trace_to_causes
from elasdsl.language.resolve.resolver import resolve
from elasdsl.language.source import Source, Span
from elasdsl.language.syntax import nodes as s
from elasdsl.language.syntax.parser import parse_past_errors

BASELINE = "eurotransplant_2016"


def bundled_policies() -> dict[str, Path]:
    """Return the file of each bundled policy and example, by name."""
    folders = {path.parent.name: path for path in sorted(paths.RULES.glob("*/policy.elas"))}
    return folders | {path.stem: path for path in sorted(paths.RULES.glob("examples/[!.]*.elas"))}


def find_policy(policy: str | Path) -> Path:
    """Return the file meant by a path, a folder with `policy.elas`, or a bundled policy's name."""
    if path := _find(str(policy), Path()):
        return path
    raise ElasError(f"there is no policy `{policy}`", _policy_hint(str(policy), Path()))


def read_source(path: Path) -> Source:
    try:
        with path.open("rb") as file:
            raw = file.read(limits.FILE_BYTES + 1)
            # A result's policy.elas holds all the files of a policy, so it may be as large as they are.
            may_be_larger = raw.startswith(FIRST_WORDS.encode())
            if may_be_larger:
                raw += file.read(limits.CHARACTERS)
    except OSError as error:
        raise ElasError(f"cannot read {path}: {error.strerror}", "Check the file's permissions.") from None
    check_file_size(path, len(raw), limits.FILE_BYTES + (limits.CHARACTERS if may_be_larger else 0))
    return Source(path, decode(raw, path), b"" if path.is_relative_to(paths.RULES) else raw)


def check_file_size(path: Path, size: int, limit: int = limits.FILE_BYTES) -> None:
    if size > limit:
        message = f"this file is larger than {limit:,} bytes"
        hint = "Is it a policy? If so, split it."
        raise policy_error("too-large", message, Span(Source(path, ""), 0, 0), hint)


def load_baseline() -> Policy:
    """Return the bundled baseline, even if the user has a file of that name."""
    return load_policy(paths.RULES / BASELINE)


def load_policy(
    policy: str | Path, values: Mapping[str, str] | None = None, read: Callable[[Path], Source] = read_source
) -> Policy:
    """Read and resolve a policy, or raise a PolicyError with all of its errors.

    `values` replaces named terms, each by the text of an expression.
    """
    # Another reader, such as an editor's, may have the text of a file that is not saved yet.
    path = find_policy(policy) if read is read_source else (_find(str(policy), Path()) or Path(policy))
    errors = ErrorCollector()
    file, broken = parse_past_errors(read(path), errors)
    if broken and not file.header:
        errors.stop_if_any()
    loader = _Loader(Definitions(_require_header(file)), read, errors)
    loader.skip(broken)
    loader.add(file, ())
    put_in_stand_ins(loader.definitions, paths.RULES / BASELINE)
    loader.definitions.warnings += hidden_name_warnings(loader.definitions)
    definitions = with_values(loader.definitions, values or {})
    if not loader.lacks_a_file:
        with loader.caught():
            resolved = loader.resolve(definitions)
    if errors.failed:
        found = [with_its_include(error, definitions) for error in errors.found]
        raise PolicyError(definitions.in_reading_order(found))
    return resolved


def draft_definitions(file: s.File, read: Callable[[Path], Source], errors: ErrorCollector) -> Definitions:
    """Return as much of a policy as can be put together, and add what goes wrong to `errors`."""
    header = file.header or s.Header("", None, span=Span(file.source, 0, 0))
    loader = _Loader(Definitions(header), read, errors)
    with suppress(PolicyError):
        loader.add(file, ())
    return loader.definitions


def referred_path(name: str, by: Path) -> Path | None:
    """Return the file that an `extends` or `include` in the file `by` means, or None if there is none."""
    return _find(name, by.parent, unless=by)


@define
class _Loader:
    """Reads files and applies their statements.

    It skips a statement that has an error, and hides the later errors that may only follow from that.
    """

    definitions: Definitions
    read: Callable[[Path], Source]
    errors: ErrorCollector
    # The loaders of the bases of included reforms share the next three with the policy's own loader.
    # Each file is parsed once, and is kept with the statements that could not be parsed.
    parsed: dict[Path, tuple[s.File, Sequence[Span]]] = field(factory=dict)
    bases_of_reforms: dict[Path, Definitions] = field(factory=dict)
    skipped_names: set[str] = field(factory=set)  # What the skipped statements may have meant to define.
    base: Definitions | None = None  # What included reforms are being laid on.
    kept_titles: list[str] = field(factory=list)  # The policies within a result's policy.elas have these.
    lacks_a_file: bool = False
    statements: int = 0

    def add(
        self,
        file: s.File,
        within: tuple[Path, ...],
        inclusion: Inclusion | None = None,
        bases: Sequence[s.File] = (),
    ) -> None:
        """Apply a file's base and then its statements. `within` holds the files that led to this one.

        `inclusion` is given for an included reform and its parts. The base of that reform is left out.
        A result's policy.elas has its bases inside it. `bases` holds those that are still to be applied.
        """
        file, *bases = *with_its_bases(file), *bases
        if bases:
            self.kept_titles += [part.header.title for part in (file, *bases) if part.header]
        if file.header and not within:
            self.definitions.header = file.header
        self.definitions.files.append(file)
        self.definitions.generations[file.source] = 0
        self.statements += len(file.statements)
        if self.statements > limits.STATEMENTS:
            raise too_many(limits.STATEMENTS, "statements", file.statements[-1].span, "Merge some of them.")
        within = (*within, file.source.path)
        if bases:
            if file.header:
                self.definitions.references[file.header.span] = bases[0]
            with self._as_older():
                self.add(bases[0], within, bases=bases[1:])
        elif file.header and (base := file.header.extends) and not inclusion:
            with self.caught(base), self._as_older():
                self.add(self._extended(base, within), within)
                self.base = self.definitions.copy()
        for statement in file.statements:
            with self.caught(statement):
                if isinstance(statement, s.Include):
                    self._include(statement, within, inclusion)
                elif not self.lacks_a_file:
                    self.definitions.apply(in_place_of_a_namesake(statement, inclusion))

    @contextmanager
    def _as_older(self) -> Iterator[None]:
        """Make the base or reform that the block adds older than the policies that are still being read."""
        generations = self.definitions.generations
        being_read = {source for source, generation in generations.items() if not generation}
        yield
        for source in generations.keys() - being_read:
            generations[source] += 1

    def _include(self, statement: s.Include, within: tuple[Path, ...], outer: Inclusion | None) -> None:
        name = statement.path
        file = self._included(name, within)
        is_repeat = file.source in self.definitions.generations
        if not file.header:
            if is_repeat:
                message = f"{file.source.path.name} is already included"
                raise policy_error("duplicate", message, name.span, "Remove this line.")
            self.add(file, within, outer)
        elif not file.header.extends:
            hint = f'Only a reform or a part can be. Build on it instead: `policy "…" extends "{name.text}"`.'
            raise policy_error("header", "a whole policy cannot be included", name.span, hint)
        else:
            self.base = self.base or self.definitions.copy()
            inclusion = Inclusion(
                statement,
                file,
                written_for=self._load_apart(file.header.extends, (*within, file.source.path)),
                laid_on=self.base,
                before=tuple(self.definitions.in_force),
                is_repeat=is_repeat,
            )
            self.definitions.inclusions.append(inclusion)
            if not is_repeat:
                self.definitions.warnings += warn_if_kept(inclusion, self.kept_titles)
                with self._as_older():
                    self.add(file, within, inclusion)

    def _load_apart(self, base: s.Name | s.Text, within: tuple[Path, ...]) -> Definitions:
        """Return the definitions of an included reform's base, which `check` compares with this policy's."""
        file = self._extended(base, within)
        path = file.source.path
        if path not in self.bases_of_reforms:
            definitions = Definitions(_require_header(file), references=self.definitions.references)
            loader = evolve(
                self, definitions=definitions, base=None, kept_titles=[], lacks_a_file=False, statements=0
            )
            loader.add(file, within)
            self.lacks_a_file |= loader.lacks_a_file
            self.bases_of_reforms[path] = definitions
        return self.bases_of_reforms[path]

    def resolve(self, definitions: Definitions) -> Policy:
        """Resolve the definitions, and show each error at the statement that causes it."""
        try:
            return resolve(definitions)
        except PolicyError as error:
            raise PolicyError(trace_to_causes(self._without_consequences(error), definitions)) from None

    @contextmanager
    def caught(self, statement: s.Node | None = None) -> Iterator[None]:
        """Record an error that the block raises, and note what is lost by skipping the statement."""
        try:
            yield
        except PolicyError as error:
            self.errors.add(PolicyError(self._without_consequences(error)))
            if isinstance(statement, s.Include | s.Name | s.Text):
                self.lacks_a_file |= any(found.code != "duplicate" for found in error.diagnostics)
            elif statement:
                self.skip([statement.span])

    def skip(self, statements: Iterable[Span]) -> None:
        """Guess from their words which names or files these skipped statements would have brought in."""
        for statement in statements:
            words = re.findall(r"[\w.]+", re.sub(r"#.*", "", statement.text))
            if words and did_you_mean(words[0], ["include", "policy"]):
                self.lacks_a_file = True
            if words and words[0] == "replace":
                words = words[1:]
            if words and words[0] in ("let", "column"):
                words = words[:2]
            self.skipped_names.update(words)

    def _without_consequences(self, error: PolicyError) -> list[Diagnostic]:
        return [diagnostic for diagnostic in error.diagnostics if not self._may_be_consequence(diagnostic)]

    def _may_be_consequence(self, diagnostic: Diagnostic) -> bool:
        """Return whether an error may only follow from a statement that was skipped."""
        if diagnostic.code in ("unknown-name", "no-target"):
            name = diagnostic.span.text.strip('"')
            return name in self.skipped_names or set(name.split(".")) <= self.skipped_names
        if diagnostic.code == "incomplete":
            return bool(self.skipped_names) and (
                diagnostic.span == self.definitions.header.span or "curve" in self.skipped_names
            )
        about_exceptions = diagnostic.code in ("amend-selects-nothing", "successor", "start-above-limit")
        return about_exceptions and not self.skipped_names.isdisjoint(["exception", "exceptions"])

    def _extended(self, base: s.Name | s.Text, within: tuple[Path, ...]) -> s.File:
        path = referred_path(base.text, by=within[-1])
        if path is None:
            message = f"there is no policy `{base.text}`"
            raise policy_error("no-file", message, base.span, _policy_hint(base.text, within[-1].parent))
        file = self._open(path, base.span, within)
        if not self.lacks_a_file:
            _require_header(file)
        return file

    def _included(self, name: s.Text, within: tuple[Path, ...]) -> s.File:
        path = referred_path(name.text, by=within[-1])
        if path is None:
            folder = within[-1].parent
            known = [*(path.name for path in folder.glob("*.elas")), *bundled_policies()]
            hint = hidden_ending(folder / name.text) or did_you_mean(name.text, known)
            hint = hint or "The path starts from this file's folder."
            raise policy_error("no-file", f'there is no file "{name.text}"', name.span, hint)
        return self._open(path, name.span, within)

    def _open(self, path: Path, span: Span, within: tuple[Path, ...]) -> s.File:
        """Return the file that is referred to at `span`, within the limits on a policy's size."""
        if path in within:
            message = f"{path.name} includes or extends itself"
            raise policy_error("cycle", message, span, "Remove this reference.")
        parsed = self.parsed
        is_one_too_many = path not in parsed and len(parsed) + 1 >= limits.FILES  # The policy itself is one.
        if len(within) >= limits.INCLUDE_DEPTH or is_one_too_many:
            what = f"files, nested {limits.INCLUDE_DEPTH} deep"
            raise too_many(limits.FILES, what, span, "Merge some of the files.")
        if path not in parsed:
            parsed[path] = parse_past_errors(self._read(path, span), self.errors)
        file, broken = parsed[path]
        self.skip(broken)
        self.definitions.references[span] = file
        return file

    def _read(self, path: Path, span: Span) -> Source:
        try:
            source = self.read(path)
        except PolicyError:
            raise
        except ElasError as error:
            raise policy_error("no-file", str(error), span, error.hint) from None
        others = {*self.definitions.generations, *(file.source for file, _ in self.parsed.values())}
        if sum(len(each.text) for each in (*others, source)) > limits.CHARACTERS:
            raise too_many(limits.CHARACTERS, "characters", span, "Shorten it.")
        return source


def _require_header(file: s.File) -> s.Header:
    if file.header is None:
        line = f'policy "A title" extends {BASELINE}'
        hint = f"Start with `{line}`, or name the policy that includes this file."
        raise policy_error("header", "this file has no `policy` line", Span(file.source, 0, 0), hint)
    return file.header


def _find(name: str, folder: Path, unless: Path | None = None) -> Path | None:
    """Return the first file that a name can mean, or None. `unless` is chosen only if nothing else fits."""
    path = folder / name.replace("\\", "/")
    found = [_existing(option) for option in (path, path / "policy.elas", Path(f"{path}.elas"))]
    if others := [option for option in found if option and option != unless]:
        return others[0]
    # A copy of a bundled policy may extend the one that it is named after.
    return bundled_policies().get(name) or next(filter(None, found), None)


def _existing(path: Path) -> Path | None:
    try:
        return path.resolve() if path.is_file() else None
    except (OSError, ValueError):  # No file can have this name.
        return None


def _result_hint(name: str, result: Path) -> str:
    """Return the hint for a result folder that has several policies, or none."""
    kept = [path.parent for path in result.glob("*/policy.elas")] + list(result.glob("best.elas"))
    kept = kept or list(result.glob("policies/*/*.elas"))
    if not kept:
        return "This result is from before results kept their policies. Give the file that you simulated."
    names = sorted(Path(name, path.relative_to(result)).as_posix() for path in kept)
    return f"Name one policy of this result: {', '.join(names)}."


def _policy_hint(name: str, folder: Path) -> str:
    for path in (folder / name, folder / f"{name}.elas", folder / name / "policy.elas"):
        if hint := hidden_ending(path):
            return hint
    if _existing(folder / name / "manifest.json"):
        return _result_hint(name, folder / name)
    names = bundled_policies()
    choices = f"Give a file, a folder with policy.elas, or one of: {', '.join(names)}."
    return did_you_mean(name, names) or choices
