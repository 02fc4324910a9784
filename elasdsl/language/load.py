"""Find a policy, and read it with all that it includes and extends."""

from collections.abc import Callable, Mapping
from pathlib import Path

from attrs import define, field

from elasdsl import paths
from elasdsl.errors import ElasError, did_you_mean
from elasdsl.language import limits
from elasdsl.language import syntax as s
from elasdsl.language.diagnostics import Faults, fault
from elasdsl.language.outline import Outline
from elasdsl.language.parser import parse, parse_expression
from elasdsl.language.policy import Policy, resolve
from elasdsl.language.source import Source, Span
from elasdsl.text import decode

BASELINE = "eurotransplant_2016"


def bundled_policies() -> dict[str, Path]:
    folders = {path.parent.name: path for path in sorted(paths.RULES.glob("*/policy.elas"))}
    return folders | {path.stem: path for path in sorted(paths.RULES.glob("examples/*.elas"))}


def find_policy(policy: str | Path) -> Path:
    """The file meant by a path, a folder with `policy.elas`, or a bundled policy's name."""
    if path := _find(str(policy), Path()):
        return path
    raise ElasError(f"there is no policy `{policy}`", _policy_hint(str(policy)))


def read_source(path: Path) -> Source:
    try:
        with path.open("rb") as file:
            raw = file.read(limits.FILE_BYTES + 1)
    except OSError as error:
        raise ElasError(f"cannot read {path}: {error.strerror}", "Check the file's permissions.") from None
    if len(raw) > limits.FILE_BYTES:
        message = f"this file is larger than {limits.FILE_BYTES:,} bytes"
        raise fault("too-large", message, Span(Source(path, ""), 0, 0), "Is it a policy? If so, split it.")
    return Source(path, decode(raw))


def load_policy(
    policy: str | Path, values: Mapping[str, str] | None = None, read: Callable[[Path], Source] = read_source
) -> Policy:
    """Read and resolve a policy. `values` replaces named terms, each by the text of an expression."""
    outline = load_outline(find_policy(policy), read)
    for name, text in (values or {}).items():
        target = s.Name(name, span=Span(Source(Path("--vary"), name), 0, len(name)))
        let = s.Let(target, parse_expression(Source(Path("--vary"), text)), span=target.span)
        outline.apply(s.Edit("replace", "let", target, let, span=target.span))
    return resolve(outline)


def load_outline(path: Path, read: Callable[[Path], Source] = read_source) -> Outline:
    file = parse(read(path))
    loader = _Loader(Outline(_header(file)), read)
    loader.add(file, ())
    loader.faults.stop_if_any()
    return loader.outline


@define
class _Loader:
    outline: Outline
    read: Callable[[Path], Source]
    faults: Faults = field(factory=Faults)

    def add(self, file: s.File, within: tuple[Path, ...]) -> None:
        self.outline.files.append(file)
        within = (*within, file.source.path)
        folder = file.source.path.parent
        if file.header and (base := file.header.extends):
            path = _find(base.text, folder, unless=file.source.path)
            if path is None:
                raise fault(
                    "no-file", f"there is no policy `{base.text}`", base.span, _policy_hint(base.text)
                )
            _header(parent := self._open(path, base.span, within))
            self.add(parent, within)
        for statement in file.statements:
            with self.faults.caught():
                if isinstance(statement, s.Include):
                    self.add(self._included(statement.path, folder, within), within)
                else:
                    self.outline.apply(statement)

    def _included(self, name: s.Text, folder: Path, within: tuple[Path, ...]) -> s.File:
        path = _existing(folder / name.text.replace("\\", "/"))
        if path is None:
            hint = did_you_mean(name.text, (path.name for path in folder.glob("*.elas")))
            message = f'there is no file "{name.text}"'
            raise fault("no-file", message, name.span, hint or "The path starts from this file's folder.")
        file = self._open(path, name.span, within)
        if file.header:
            hint = f'Build on it instead: `policy "…" extends "{name.text}"`.'
            raise fault("header", "a whole policy cannot be included", name.span, hint)
        return file

    def _open(self, path: Path, span: Span, within: tuple[Path, ...]) -> s.File:
        if path in within:
            raise fault("cycle", f"{path.name} includes or extends itself", span, "Break the circle here.")
        if any(file.source.path == path for file in self.outline.files):
            raise fault("duplicate", f"{path.name} is already included", span, "Remove this line.")
        if len(within) >= limits.INCLUDE_DEPTH or len(self.outline.files) >= limits.FILES:
            message = f"a policy can span {limits.FILES} files, {limits.INCLUDE_DEPTH} deep"
            raise fault("too-large", message, span, "Merge some of the files.")
        return parse(self.read(path))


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


def _policy_hint(name: str) -> str:
    names = bundled_policies()
    return (
        did_you_mean(name, names) or f"Give a file, a folder with policy.elas, or one of: {', '.join(names)}."
    )
