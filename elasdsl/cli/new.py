"""The command `new`, which starts a reform and its study file from templates."""

import json
import os
import re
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
        "baseline": BASELINE,
        "reform": reform.name,
        "study": study.name,
    }
    _write_all({reform: _filled_in("reform.elas", values), study: _filled_in("study.yaml", values)})

    results.print(f"wrote {reform}\nwrote {study}", soft_wrap=True)
    messages.print(
        f"\nThe reform contains an example. Replace it with your own rules, then run:\n\n"
        f"  elasdsl check {as_typed(reform)}\n"
        f"  elasdsl diff {BASELINE} {as_typed(reform)}\n"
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
