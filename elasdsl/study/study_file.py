"""The settings in a study file, as their writer meant them."""

from pathlib import Path

from attrs import frozen

from elasdsl.errors import ElasError
from elasdsl.io.yaml_files import YamlError, YamlNode, read_yaml
from elasdsl.study.mending import NOT_PLAIN, mend, setting_name

HINT = "A study file has one `setting: value` on each line."


@frozen
class StudyEntry:
    """One setting of a study file. Its value is None if nothing follows the name."""

    name: str
    line: int
    value: str | list[str] | None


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
