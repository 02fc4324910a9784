"""`elasdsl new`"""

import json
import os
import re
from pathlib import Path
from string import Template
from typing import Annotated

import typer

from elasdsl import paths
from elasdsl.cli.output import as_typed, messages, results
from elasdsl.errors import ElasError
from elasdsl.io.folders import WINDOWS_DEVICE, cannot_write

_LONGEST = 60  # characters of a name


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
    if not os.path.isdir(given.parent):  # noqa: PTH112 (unlike Path, it takes a name that no file can have)
        raise ElasError(f"there is no folder {given.parent}", "Make it first, or give a name without a `/`.")
    reform, study = given.with_name(f"{stem}.elas"), given.with_name(f"{stem}.yaml")
    values = {
        "title": title,
        "question": json.dumps(f"What would change under {title}?", ensure_ascii=False),  # JSON is YAML
        "baseline": BASELINE,
        "reform": reform.name,
        "study": study.name,
    }
    templates = {reform: paths.DATA / "new" / "reform.elas", study: paths.DATA / "new" / "study.yaml"}
    _write({to: Template(at.read_text(encoding="utf-8")).substitute(values) for to, at in templates.items()})

    results.print(f"wrote {reform}\nwrote {study}", soft_wrap=True)
    messages.print(
        f"\nThe reform contains an example. Replace it with your own rules, then run:\n\n"
        f"  elasdsl check {as_typed(reform)}\n"
        f"  elasdsl diff {BASELINE} {as_typed(reform)}\n"
        f"  elasdsl compare --study {as_typed(study)}",
        soft_wrap=True,
    )


def _title(name: str) -> str:
    """A title stands in double quotes, on one line."""
    printable = "".join(letter if letter.isprintable() else " " for letter in name)
    return " ".join(printable.replace('"', "'").split())


def _stem(title: str) -> str:
    """A file's name that needs no quotes in any shell."""
    from elasdsl.language.loading.load import bundled_policies

    stem = re.sub(r"[^\w-]+", "_", title).strip("_-")
    if not stem or len(title) > _LONGEST:
        hint = f"Give up to {_LONGEST} characters, with a letter or digit among them, such as `my_reform`."
        raise ElasError("a reform cannot have this name", hint)
    if stem.lower() in bundled_policies():
        raise ElasError(
            f"`{stem.lower()}` is already the name of a bundled policy",
            f"Choose another name, such as `my_{stem}`. To build on it, write `extends {stem.lower()}`.",
        )
    if WINDOWS_DEVICE.fullmatch(stem):
        raise ElasError(f"Windows allows no file called `{stem}`", f"Choose another, such as `my_{stem}`.")
    return stem


def _write(texts: dict[Path, str]) -> None:
    """All of the files, or none."""
    written: list[Path] = []
    try:
        for path, text in texts.items():
            with path.open("x", encoding="utf-8") as file:
                written.append(path)
                file.write(text)
    except OSError as error:
        for ours in written:
            ours.unlink()
        if isinstance(error, FileExistsError):
            raise ElasError(f"{path} already exists", "Choose another name, or delete that file.") from None
        raise cannot_write(path, error) from error
