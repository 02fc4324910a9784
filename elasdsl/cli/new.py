"""The command `new`, which starts a reform and its study file from templates."""

import json
import os
import re
from contextlib import suppress
from pathlib import Path
from string import Template
from typing import Annotated

import typer

from elasdsl import paths
from elasdsl.cli.output import as_typed
from elasdsl.errors import ElasError
from elasdsl.io.folders import WINDOWS_DEVICE, cannot_write
from elasdsl.report.terminal.console import messages, results

_LONGEST_TITLE = 60


def new(
    name: Annotated[
        str, typer.Argument(metavar="NAME", help="The title of the reform. The files are named after it.")
    ],
    baseline: Annotated[
        str | None,
        typer.Option(
            metavar="POLICY",
            help="The policy to start from, such as eurotransplant_2025.",
            show_default="eurotransplant_2016",
        ),
    ] = None,
) -> None:
    """Start a reform and a study of it: NAME.elas and NAME.yaml. No file is ever replaced."""
    from elasdsl.language.loading.load import BASELINE

    given = Path(name)
    title = _title(re.sub(r"\.(elas|yaml)$", "", given.name))
    stem = _stem(title)
    # Unlike `Path.is_dir`, this raises no error for a name that no file can have.
    if not os.path.isdir(given.parent):  # noqa: PTH112
        raise ElasError(f"there is no folder {given.parent}", "Make it first, or give a name without a `/`.")
    reform, study = given.with_name(f"{stem}.elas"), given.with_name(f"{stem}.yaml")
    values = {
        "title": title,
        # A JSON string is also a safely quoted YAML string.
        "question": json.dumps(f"What would change under {title}?", ensure_ascii=False),
        "baseline": _reference_to(baseline, given.parent) if baseline else BASELINE,
        "reform": reform.name,
        "study": study.name,
    }
    text = _filled_in("reform.elas", values)
    if baseline:
        text = _without_an_unfit_example(text, reform)
    _write_all({reform: text, study: _filled_in("study.yaml", values)})

    results.print(f"wrote {reform}\nwrote {study}", soft_wrap=True)
    messages.print(
        f"\nThe reform contains an example. Replace it with your own rules, then run:\n\n"
        f"  elasdsl check {as_typed(reform)}\n"
        f"  elasdsl diff {as_typed(Path(baseline or BASELINE))} {as_typed(reform)}\n"
        f"  elasdsl compare --study {as_typed(study)}",
        soft_wrap=True,
    )


def _title(name: str) -> str:
    """Return the name in a form that can stand between double quotes, on one line."""
    printable = "".join(letter if letter.isprintable() else " " for letter in name)
    return " ".join(printable.replace('"', "'").split())


def _stem(title: str) -> str:
    """Return a file name without its ending, which needs no quotes in any shell."""
    from elasdsl.language.loading.load import bundled_policies

    stem = re.sub(r"[^\w-]+", "_", title).strip("_-")
    if not stem or len(title) > _LONGEST_TITLE:
        hint = (
            f"Give up to {_LONGEST_TITLE} characters, with a letter or digit among them, such as `my_reform`."
        )
        raise ElasError("a reform cannot have this name", hint)
    if stem.lower() in bundled_policies():
        raise ElasError(
            f"`{stem.lower()}` is already the name of a bundled policy",
            f"Choose another name, such as `my_{stem}`. To build on it, write `extends {stem.lower()}`.",
        )
    if WINDOWS_DEVICE.fullmatch(stem):
        raise ElasError(f"Windows allows no file called `{stem}`", f"Choose another, such as `my_{stem}`.")
    return stem


def _reference_to(policy: str, folder: Path) -> str:
    """Return how a reform and a study file in this folder name a policy, after checking that it loads."""
    from elasdsl.language.loading.load import bundled_policies, find_policy, load_policy

    path = find_policy(policy)
    load_policy(path)
    if path == bundled_policies().get(policy):
        return policy
    with suppress(ValueError):  # On Windows, there is no relative path to another drive.
        path = Path(os.path.relpath(path, folder.resolve()))
    return f'"{path.as_posix()}"'


def _without_an_unfit_example(text: str, path: Path) -> str:
    """Return a new reform's text, with its example as a comment if that is an error on the chosen base."""
    from elasdsl.language.loading.load import load_policy, read_source
    from elasdsl.language.source import Source

    path = path.resolve()
    try:
        load_policy(path, read=lambda file: Source(path, text) if file == path else read_source(file))
    except ElasError:
        return re.sub(r"(?m)^(?!#|policy |$)", "# ", text)
    return text


def _filled_in(template: str, values: dict[str, str]) -> str:
    return Template((paths.DATA / "new" / template).read_text(encoding="utf-8")).substitute(values)


def _write_all(texts: dict[Path, str]) -> None:
    """Write all of these new files, or none of them if one cannot be written."""
    written: list[Path] = []
    try:
        for path, text in texts.items():
            with path.open("x", encoding="utf-8") as file:
                written.append(path)
                file.write(text)
    except OSError as error:
        for created in written:
            created.unlink()
        if isinstance(error, FileExistsError):
            raise ElasError(f"{path} already exists", "Choose another name, or delete that file.") from None
        raise cannot_write(path, error) from error
