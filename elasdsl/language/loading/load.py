"""Find a policy, and read it with all that it includes and extends."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from attrs import define, field

from elasdsl import paths
from elasdsl.errors import ElasError, did_you_mean
from elasdsl.io.text import decode, hidden_ending
from elasdsl.language import limits
from elasdsl.language.diagnostics import Diagnostic, Faults, PolicyError, fault
from elasdsl.language.loading.definitions import Definitions
from elasdsl.language.parameters import with_values
from elasdsl.language.policy import Policy, resolve
from elasdsl.language.resolve.causes import traced
from elasdsl.language.resolve.stand_ins import put_in_stand_ins
from elasdsl.language.source import Source, Span
from elasdsl.language.syntax import nodes as s
from elasdsl.language.syntax.parser import parse_past_faults

BASELINE = "eurotransplant_2016"


def bundled_policies() -> dict[str, Path]:
    folders = {path.parent.name: path for path in sorted(paths.RULES.glob("*/policy.elas"))}
    return folders | {path.stem: path for path in sorted(paths.RULES.glob("examples/[!.]*.elas"))}


def find_policy(policy: str | Path) -> Path:
    """The file meant by a path, a folder with `policy.elas`, or a bundled policy's name."""
    if path := _find(str(policy), Path()):
        return path
    raise ElasError(f"there is no policy `{policy}`", _policy_hint(str(policy), Path()))


def read_source(path: Path) -> Source:
    try:
        with path.open("rb") as file:
            raw = file.read(limits.FILE_BYTES + 1)
    except OSError as error:
        raise ElasError(f"cannot read {path}: {error.strerror}", "Check the file's permissions.") from None
    check_file_size(path, len(raw))
    return Source(path, decode(raw, path))


def check_file_size(path: Path, size: int) -> None:
    if size > limits.FILE_BYTES:
        message = f"this file is larger than {limits.FILE_BYTES:,} bytes"
        raise fault("too-large", message, Span(Source(path, ""), 0, 0), "Is it a policy? If so, split it.")


def load_baseline() -> Policy:
    """The bundled one, even if the user has a file of that name."""
    return load_policy(paths.RULES / BASELINE)


def load_policy(
    policy: str | Path, values: Mapping[str, str] | None = None, read: Callable[[Path], Source] = read_source
) -> Policy:
    """Read and resolve a policy. `values` replaces named terms, each by the text of an expression."""
    # A reader of its own may have a text that is not saved yet.
    path = find_policy(policy) if read is read_source else _find(str(policy), Path()) or Path(policy)
    faults = Faults()
    file, broken = parse_past_faults(read(path), faults)
    if broken and not file.header:
        faults.stop_if_any()
    loader = _Loader(Definitions(_header(file)), read, faults)
    loader.skip(broken)
    loader.add(file, (), generation=0)
    put_in_stand_ins(loader.definitions, paths.RULES / BASELINE)
    definitions = with_values(loader.definitions, values or {})
    if not loader.lacks_a_file:
        with loader.caught():
            resolved = loader.resolve(definitions)
    if faults.failed:
        raise PolicyError(loader.definitions.in_reading_order(faults.found))
    return resolved


def draft_definitions(file: s.File, read: Callable[[Path], Source], faults: Faults) -> Definitions:
    """As much of a policy as can be put together, whatever its faults."""
    header = file.header or s.Header("", None, span=Span(file.source, 0, 0))
    loader = _Loader(Definitions(header), read, faults)
    with suppress(PolicyError):
        loader.add(file, (), generation=0)
    return loader.definitions


def included_path(name: str, folder: Path) -> Path | None:
    return _existing(folder / name.replace("\\", "/"))


def extended_path(name: str, by: Path) -> Path | None:
    return _find(name, by.parent, unless=by)


@define
class _Loader:
    """Continues after a faulty statement, and hides the errors that may only follow from skipping it."""

    definitions: Definitions
    read: Callable[[Path], Source]
    faults: Faults
    skipped_names: set[str] = field(factory=set)  # names that such statements may have been meant to define
    lacks_a_file: bool = False
    statements: int = 0

    def add(self, file: s.File, within: tuple[Path, ...], generation: int) -> None:
        self.definitions.files.append(file)
        self.definitions.generations[file.source] = generation
        self.statements += len(file.statements)
        if self.statements > limits.STATEMENTS:
            message = f"a policy can have at most {limits.STATEMENTS:,} statements"
            raise fault("too-large", message, file.statements[-1].span, "Merge some of them.")
        within = (*within, file.source.path)
        folder = file.source.path.parent
        if file.header and (base := file.header.extends):
            with self.caught(base):
                self.add(self._extended(base, within), within, generation + 1)
        for statement in file.statements:
            with self.caught(statement):
                if isinstance(statement, s.Include):
                    self.add(self._included(statement.path, folder, within), within, generation)
                elif not self.lacks_a_file:
                    self.definitions.apply(statement)

    def resolve(self, definitions: Definitions) -> Policy:
        """`definitions` are those that were read, with any values from outside the files."""
        try:
            return resolve(definitions)
        except PolicyError as error:
            errors = [it for it in error.diagnostics if not self._may_be_consequence(it)]
            raise PolicyError(traced(errors, definitions)) from None

    @contextmanager
    def caught(self, statement: s.Node | None = None) -> Iterator[None]:
        try:
            yield
        except PolicyError as error:
            self.faults.add(PolicyError(d for d in error.diagnostics if not self._may_be_consequence(d)))
            if isinstance(statement, s.Include | s.Name | s.Text):
                self.lacks_a_file |= any(d.code != "duplicate" for d in error.diagnostics)
            elif statement:
                self.skip([statement.span])

    def skip(self, statements: Iterable[Span]) -> None:
        for statement in statements:
            words = re.findall(r"[\w.]+", re.sub(r"#.*", "", statement.text))
            self.lacks_a_file |= bool(words and did_you_mean(words[0], ["include", "policy"]))
            words = words[1:] if words[:1] == ["replace"] else words
            self.skipped_names.update(words[:2] if words[:1] in (["let"], ["column"]) else words)

    def _may_be_consequence(self, diagnostic: Diagnostic) -> bool:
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
        path = extended_path(base.text, by=within[-1])
        if path is None:
            raise fault(
                "no-file",
                f"there is no policy `{base.text}`",
                base.span,
                _policy_hint(base.text, within[-1].parent),
            )
        file = self._open(path, base.span, within)
        if not self.lacks_a_file:
            _header(file)
        return file

    def _included(self, name: s.Text, folder: Path, within: tuple[Path, ...]) -> s.File:
        path = included_path(name.text, folder)
        if path is None:
            hint = hidden_ending(folder / name.text) or did_you_mean(
                name.text, (path.name for path in folder.glob("*.elas"))
            )
            message = f'there is no file "{name.text}"'
            raise fault("no-file", message, name.span, hint or "The path starts from this file's folder.")
        file = self._open(path, name.span, within)
        if file.header:
            hint = f'Build on it instead: `policy "…" extends "{name.text}"`.'
            raise fault("header", "a whole policy cannot be included", name.span, hint)
        return file

    def _open(self, path: Path, span: Span, within: tuple[Path, ...]) -> s.File:
        if path in within:
            raise fault("cycle", f"{path.name} includes or extends itself", span, "Remove this reference.")
        if any(file.source.path == path for file in self.definitions.files):
            raise fault("duplicate", f"{path.name} is already included", span, "Remove this line.")
        if len(within) >= limits.INCLUDE_DEPTH or len(self.definitions.files) >= limits.FILES:
            message = f"a policy can have at most {limits.FILES} files, nested {limits.INCLUDE_DEPTH} deep"
            raise fault("too-large", message, span, "Merge some of the files.")
        try:
            source = self.read(path)
        except PolicyError:
            raise
        except ElasError as error:
            raise fault("no-file", str(error), span, error.hint) from None
        if (
            len(source.text) + sum(len(file.source.text) for file in self.definitions.files)
            > limits.CHARACTERS
        ):
            raise fault(
                "too-large",
                f"a policy can have at most {limits.CHARACTERS:,} characters",
                span,
                "Shorten it.",
            )
        file, broken = parse_past_faults(source, self.faults)
        self.skip(broken)
        return file


def _header(file: s.File) -> s.Header:
    if file.header is None:
        hint = (
            f'Start with `policy "A title" extends {BASELINE}`, or name the policy that includes this file.'
        )
        raise fault("header", "this file has no `policy` line", Span(file.source, 0, 0), hint)
    return file.header


def _find(name: str, folder: Path, unless: Path | None = None) -> Path | None:
    path = folder / name.replace("\\", "/")
    found = [_existing(option) for option in (path, path / "policy.elas", Path(f"{path}.elas"))]
    options = [option for option in (*found, bundled_policies().get(name)) if option]
    # A copy of a bundled policy may extend the one that it is named after.
    return min(options, key=lambda option: option == unless, default=None)


def _existing(path: Path) -> Path | None:
    try:
        return path.resolve() if path.is_file() else None
    except (OSError, ValueError):  # a name that no file can have
        return None


def _policy_hint(name: str, folder: Path) -> str:
    for path in (folder / name, folder / f"{name}.elas", folder / name / "policy.elas"):
        if hint := hidden_ending(path):
            return hint
    names = bundled_policies()
    return (
        did_you_mean(name, names) or f"Give a file, a folder with policy.elas, or one of: {', '.join(names)}."
    )
