"""Import one of the reference's files. What it becomes is checked before anything is written."""

import io
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from attrs import frozen
from ruamel.yaml import YAML

from elasdsl.analysis.check.checker import check_policy
from elasdsl.errors import ElasError
from elasdsl.importing import inputs, study
from elasdsl.importing.entries import read_entries
from elasdsl.importing.exception_tables import exception_rules, misread_ids
from elasdsl.importing.reform import reform_statements
from elasdsl.importing.scores import score_statements
from elasdsl.importing.table import ExceptionRow, read_rows
from elasdsl.importing.writing import (
    FIRST_WORDS,
    ImportNotice,
    heading,
    is_unchanged,
    listed,
    quoted,
    with_checksum,
)
from elasdsl.io.folders import edited_error, is_litter, new_folder, write_whole, writing
from elasdsl.language import limits
from elasdsl.language.diagnostics import Diagnostic
from elasdsl.language.format import format_source
from elasdsl.language.loading.load import BASELINE, load_baseline, read_source
from elasdsl.language.policy import Policy
from elasdsl.language.source import Source
from elasdsl.registry.problems import file_error

POLICY, STUDY = "policy.elas", "study.yaml"


@frozen
class Imported:
    """The files that an import wrote, and what the user should know about them."""

    policy: Path
    study: Path | None
    is_baseline: bool
    notices: tuple[ImportNotice, ...]
    diagnostics: tuple[Diagnostic, ...]  # These are what `check` says of the policy.


def import_file(
    file: Path, out: Path | None = None, root: Path | None = None, overwrite: bool = False
) -> Imported:
    """Import a settings file as a folder, or an exception table as a policy, and return what was written."""
    stem = Path(file.name.removesuffix(".gz")).stem
    if file.suffix.lower() in (".yml", ".yaml"):
        return _import_settings(file, out or Path(stem), root, overwrite)
    if root is not None:
        raise ElasError("--root is for a settings file, which ends in .yml or .yaml.", "Leave it out.")
    return _import_table(file, out or Path(f"{stem}.elas"), overwrite)


def _import_table(file: Path, out: Path, overwrite: bool) -> Imported:
    if out.suffix != ".elas":
        raise ElasError(
            f"An exception table becomes one policy file, and {out} is not one.",
            "Give a name that ends in .elas.",
        )
    notices: list[ImportNotice] = []
    rows, statements = _exceptions(file, load_baseline(), notices)
    text, diagnostics = _checked_policy(file, out, statements, rows, notices)
    _write_file(out, text, overwrite)
    return Imported(out, None, not statements, tuple(notices), diagnostics)


def _import_settings(file: Path, out: Path, root: Path | None, overwrite: bool) -> Imported:
    settings, baseline = read_entries(file), load_baseline()
    if not any(key in study.KEYS for key in settings.children()):
        hint = "Its keys are SEED, SIM_START_DATE, PATH_RECIPIENTS and so on."
        raise file_error(file.name, "this is not a settings file of de Ferrante's simulator", hint)
    policy_notices: list[ImportNotice] = []
    study_notices: list[ImportNotice] = []
    values = study.study_values(settings, study_notices)
    files = inputs.input_files(settings, file, root, study_notices)
    statements = score_statements(settings, baseline, files, policy_notices)
    if not values["rescue"]:
        statements += inputs.recorded_rescue(files, policy_notices)
    rows = None
    if inputs.EXCEPTION_TABLE in files:
        rows, edits = _exceptions(files[inputs.EXCEPTION_TABLE], baseline, policy_notices)
        statements += edits
    if data := inputs.registry_folder(settings, files, out / "registry", study_notices):
        values = {"data": inputs.seen_from(out, data)} | values
    study_notices += study.unknown_key_notices(settings)
    text, diagnostics = _checked_policy(file, out / POLICY, statements, rows, policy_notices)
    with new_folder(out, overwrite, _holds_only_an_import, [file, *files.values()]) as folder:
        (folder / POLICY).write_text(with_checksum(text), encoding="utf-8")
        (folder / STUDY).write_text(
            with_checksum(heading(file.name, study_notices) + _study_text(values)), encoding="utf-8"
        )
    return Imported(out / POLICY, out / STUDY, not statements, (*policy_notices, *study_notices), diagnostics)


def _exceptions(
    table: Path, baseline: Policy, notices: list[ImportNotice]
) -> tuple[list[ExceptionRow], list[str]]:
    """Return the rows of an exception table, and the statements that give the baseline those exceptions."""
    rows = read_rows(table, baseline, notices)
    rules = exception_rules(rows, baseline, table.name, notices)
    return rows, reform_statements(baseline.exceptions.rules, rules)


def _checked_policy(
    file: Path,
    out: Path,
    statements: Sequence[str],
    rows: Sequence[ExceptionRow] | None,
    notices: Sequence[ImportNotice],
) -> tuple[str, tuple[Diagnostic, ...]]:
    """Return the text of the policy and its warnings.

    The text is loaded as it will be from `out`, and must then say what the table of `rows` does.
    """
    path = Path(os.path.realpath(out))
    header = f"{heading(file.name, notices)}policy {quoted(file.stem)} extends {BASELINE}"
    source = Source(path, format_source(Source(path, "\n\n".join([header, *statements]))))
    if len(source.text.encode()) > limits.FILE_BYTES:
        message = f"the policy would be larger than {limits.FILE_BYTES:,} bytes"
        raise file_error(file.name, message, "Shorten the descriptions, or remove what is not needed.")
    checked = check_policy(path, lambda other: source if other == path else read_source(other))
    if checked.policy is None:
        first = checked.diagnostics[0]
        raise file_error(file.name, f"the imported policy would have an error: {first.message}", first.hint)
    ids = [] if rows is None else misread_ids(rows, checked.policy)
    if ids:
        raise ElasError(
            f"The policy would not say what the table does for {listed(ids)}, so nothing is written.",
            f"If a {BASELINE} of your own is in the same folder as {out}, choose another folder. "
            "If not, please report this.",
        )
    return source.text, checked.diagnostics


def _study_text(values: dict[str, Any]) -> str:
    text, yaml = io.StringIO(), YAML(pure=True)
    yaml.width = limits.FILE_BYTES  # A long path stays on one line.
    yaml.indent(sequence=4, offset=2)
    yaml.dump(values | {"policies": [BASELINE, POLICY]}, text)
    return text.getvalue()


def _holds_only_an_import(folder: Path) -> bool:
    files = (path for path in folder.iterdir() if not is_litter(path))
    return all(path.name in (POLICY, STUDY) and _is_imported(path) for path in files)


def _is_imported(path: Path) -> bool:
    """Return whether an import wrote this file. Raise ElasError if the user has edited it since."""
    text = read_source(path).text if path.is_file() else ""
    if not text.startswith(FIRST_WORDS):
        return False
    if not is_unchanged(text):
        raise edited_error(path)
    return True


def _write_file(path: Path, text: str, overwrite: bool) -> None:
    with writing(path):
        target = path.parent.resolve() / path.name  # As written, `typo/../mine.elas` would seem to be free.
        if os.path.lexists(target) and not (overwrite and _is_imported(target)):
            hint = "Choose another name with --out. --overwrite replaces only an earlier import."
            raise ElasError(f"{path} already exists.", hint)
        target.parent.mkdir(parents=True, exist_ok=True)
        write_whole(target, with_checksum(text).encode())
