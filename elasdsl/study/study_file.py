"""Find and read a study file. Its settings come back as texts, which the `Request` then checks."""

from contextlib import suppress
from pathlib import Path

from attrs import evolve, frozen

from elasdsl import paths
from elasdsl.errors import ElasError
from elasdsl.io.text import decode, hidden_ending
from elasdsl.io.yaml_files import MAX_YAML_BYTES, YamlError, YamlNode, read_yaml
from elasdsl.study.mending import NOT_PLAIN, mend, setting_name
from elasdsl.study.stored_result import MANIFEST

HINT = "A study file has one `setting: value` on each line."


@frozen
class StudyEntry:
    """One setting of a study file. Its value is None if nothing follows the name."""

    name: str
    line: int
    value: str | list[str] | None


def find_study(study: Path) -> Path:
    """Return the file or the result itself if it exists, and otherwise the bundled study of that name."""
    bundled = {path.stem: path for path in paths.RULES.glob("examples/*.yaml")}
    if str(study) not in bundled or study.is_file() or (study / MANIFEST).is_file():
        return study
    return bundled[str(study)]


def is_folder(path: Path) -> bool:
    """Tell whether a path is a folder. If that cannot be seen, reading it as a file will say why."""
    with suppress(OSError):
        return path.is_dir()
    return False


def read_bytes(path: Path) -> bytes:
    """Return the contents of a study file, unless it is too large to be one."""
    try:
        if path.stat().st_size > MAX_YAML_BYTES:
            raise ElasError(f"{path} is larger than {MAX_YAML_BYTES:,} bytes", HINT)
        return path.read_bytes()
    except OSError as error:
        hint = hidden_ending(path) or "Check the name of the study file."
        raise ElasError(f"cannot read {path}: {error.strerror}", hint) from None


def read_study_file(path: Path, contents: bytes) -> list[StudyEntry]:
    """Return the settings of a study file, with each path in them taken from the file's own folder."""
    text = decode(contents, path).replace("\N{NO-BREAK SPACE}", " ")  # Text pasted from an e-mail has these.
    by_name: dict[str, StudyEntry] = {}
    for entry in entries(text, path):
        if earlier := by_name.get(entry.name):
            message = f"{path}, line {entry.line}: `{entry.name}` is already set on line {earlier.line}"
            raise ElasError(message, "Keep one.")
        by_name[entry.name] = entry
    return [_with_paths_from(path.parent, entry) for entry in by_name.values()]


def entries(text: str, path: Path) -> list[StudyEntry]:
    """Return the settings in the text of the study file at `path`, in the order written."""
    try:
        root = read_yaml(mend(text, path.parent))
        pairs = root.pairs if root else None
        return [_entry(key, value) for key, value in pairs or ()]
    except YamlError as error:
        raise ElasError(f"{path}, line {error.line}: {error}", error.hint or HINT) from None


def _entry(key: YamlNode, value: YamlNode) -> StudyEntry:
    name = setting_name(str(key.text))
    if value.is_null:
        return StudyEntry(name, key.line, None)
    if value.text is not None:
        return StudyEntry(name, key.line, value.text)
    if value.items is None or any(item.text is None for item in value.items):
        raise YamlError(NOT_PLAIN, line=key.line)
    return StudyEntry(name, key.line, [str(item.text) for item in value.items])


def _with_paths_from(folder: Path, entry: StudyEntry) -> StudyEntry:
    if entry.name in ("data", "models") and isinstance(entry.value, str):
        return evolve(entry, value=str(folder / _with_home(Path(entry.value.replace("\\", "/")))))
    if entry.name == "policies" and entry.value is not None:
        names = [entry.value] if isinstance(entry.value, str) else entry.value
        return evolve(entry, value=[_find_policy(folder, name) for name in names])
    return entry


def _with_home(path: Path) -> Path:
    """Expand a leading ~ or ~name, but only if that home exists. Windows would expand any name."""
    with suppress(RuntimeError, OSError):
        if path.parts[:1] == ("~",) or Path(*path.parts[:1]).expanduser().is_dir():
            return path.expanduser()
    return path


def _find_policy(folder: Path, name: str) -> str:
    """Look for a policy beside the study file and then among the bundled ones, not in the working folder."""
    from elasdsl.language.loading.load import bundled_policies

    path = folder / name.replace("\\", "/")
    try:
        exists = any(file.is_file() for file in (path, path / "policy.elas", Path(f"{path}.elas")))
    except OSError:
        exists = False
    return str(path if exists else bundled_policies().get(name, path))
