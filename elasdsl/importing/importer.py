"""From one of the reference's files to ours, which are checked before they are written."""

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
from elasdsl.importing.exception_tables import misread, rules_of
from elasdsl.importing.reform import reform_statements
from elasdsl.importing.rescue import recorded_rescue
from elasdsl.importing.scores import score_statements
from elasdsl.importing.table import Row, read_rows
from elasdsl.importing.writing import MARK, Remark, heading, is_unchanged, listed, quoted, sealed
from elasdsl.io.folders import edited, is_litter, new_folder, write_whole, writing
from elasdsl.language import limits
from elasdsl.language.diagnostics import Diagnostic
from elasdsl.language.format import format_source
from elasdsl.language.loading.load import BASELINE, load_baseline, read_source
from elasdsl.language.policy import Policy
from elasdsl.language.source import Source
from elasdsl.registry.problems import refusal

POLICY, STUDY = "policy.elas", "study.yaml"


@frozen
class Imported:
    policy: Path
    study: Path | None
    is_baseline: bool
    remarks: tuple[Remark, ...]
    diagnostics: tuple[Diagnostic, ...]  # what `check` says of the policy


def import_file(
    file: Path, out: Path | None = None, root: Path | None = None, overwrite: bool = False
) -> Imported:
    """A settings file gives a folder, and anything else is taken for an exception table."""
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
    remarks: list[Remark] = []
    rows, statements = _exceptions(file, load_baseline(), remarks)
    text, diagnostics = _policy(file, out, statements, rows, remarks)
    _write_file(out, text, overwrite)
    return Imported(out, None, not statements, tuple(remarks), diagnostics)


def _import_settings(file: Path, out: Path, root: Path | None, overwrite: bool) -> Imported:
    settings, baseline = read_entries(file), load_baseline()
    if settings.keys().keys().isdisjoint(study.KEYS):
        hint = "Its keys are SEED, SIM_START_DATE, PATH_RECIPIENTS and so on."
        raise refusal(file.name, "this is not a settings file of de Ferrante's simulator", hint)
    on_policy: list[Remark] = []
    on_study: list[Remark] = []
    values = study.study_values(settings, on_study)
    files, rows = inputs.input_files(settings, file, root, on_study), None
    statements = score_statements(settings, baseline, files, on_policy)
    if not values["rescue"]:
        statements += recorded_rescue(files, on_policy)
    if inputs.EXCEPTION_TABLE in files:
        rows, edits = _exceptions(files[inputs.EXCEPTION_TABLE], baseline, on_policy)
        statements += edits
    if data := inputs.registry_folder(settings, files, out / "registry", on_study):
        values = {"data": inputs.seen_from(out, data)} | values
    on_study += study.left_over(settings)
    text, diagnostics = _policy(file, out / POLICY, statements, rows, on_policy)
    with new_folder(out, overwrite, _ours) as folder:
        (folder / POLICY).write_text(sealed(text), encoding="utf-8")
        (folder / STUDY).write_text(sealed(heading(file.name, on_study) + _study(values)), encoding="utf-8")
    return Imported(out / POLICY, out / STUDY, not statements, (*on_policy, *on_study), diagnostics)


def _exceptions(table: Path, baseline: Policy, remarks: list[Remark]) -> tuple[list[Row], list[str]]:
    rows = read_rows(table, baseline, remarks)
    return rows, reform_statements(baseline.exceptions.rules, rules_of(rows, baseline, table.name, remarks))


def _policy(
    file: Path, out: Path, statements: Sequence[str], rows: Sequence[Row] | None, remarks: Sequence[Remark]
) -> tuple[str, tuple[Diagnostic, ...]]:
    """The text, once it has been loaded as it will be from `out` and found to say what the table does."""
    path = Path(os.path.realpath(out))
    header = f"{heading(file.name, remarks)}policy {quoted(file.stem)} extends {BASELINE}"
    source = Source(path, format_source(Source(path, "\n\n".join([header, *statements]))))
    if len(source.text.encode()) > limits.FILE_BYTES:
        message = f"the policy would be larger than {limits.FILE_BYTES:,} bytes"
        raise refusal(file.name, message, "Shorten the descriptions, or remove what is not needed.")
    found = check_policy(path, lambda other: source if other == path else read_source(other))
    if found.policy is None:
        first = found.diagnostics[0]
        raise refusal(file.name, f"the imported policy would have an error: {first.message}", first.hint)
    if rows is not None and (ids := misread(rows, found.policy)):
        raise ElasError(
            f"The policy would not say what the table does for {listed(ids)}, so nothing is written.",
            f"If a {BASELINE} of your own is in the same folder as {out}, choose another folder. "
            "If not, please report this.",
        )
    return source.text, found.diagnostics


def _study(values: dict[str, Any]) -> str:
    text, yaml = io.StringIO(), YAML(pure=True)
    yaml.width = limits.FILE_BYTES
    yaml.indent(sequence=4, offset=2)
    yaml.dump(values | {"policies": [BASELINE, POLICY]}, text)
    return text.getvalue()


def _ours(folder: Path) -> bool:
    files = (path for path in folder.iterdir() if not is_litter(path))
    return all(path.name in (POLICY, STUDY) and _is_imported(path) for path in files)


def _is_imported(path: Path) -> bool:
    if not (path.is_file() and (text := read_source(path).text).startswith(MARK)):
        return False
    if not is_unchanged(text):
        raise edited(path)
    return True


def _write_file(path: Path, text: str, overwrite: bool) -> None:
    with writing(path):
        if os.path.lexists(path) and not (overwrite and _is_imported(path)):
            hint = "Choose another name with --out. --overwrite replaces only an earlier import."
            raise ElasError(f"{path} already exists.", hint)
        path.parent.mkdir(parents=True, exist_ok=True)
        write_whole(path, sealed(text).encode())
