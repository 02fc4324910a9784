"""Arguments and flags that several commands share."""

import inspect
from collections.abc import Callable
from enum import StrEnum
from functools import wraps
from pathlib import Path
from typing import Annotated, Any

import typer
from attrs import fields

from elasdsl.settings import Settings, load_settings

Command = Callable[..., None]


class Format(StrEnum):
    TEXT = "text"
    JSON = "json"


FormatOption = Annotated[Format, typer.Option("--format", help="Text to read, or JSON for a script.")]
DateOrderOption = Annotated[
    str | None, typer.Option(metavar="dmy|mdy", help="How to read 01/02/2016: day first or month first.")
]
ByOption = Annotated[
    list[str] | None,
    typer.Option(
        metavar="COLUMN", help="Also give results by this column, such as sex. Repeat it to combine columns."
    ),
]
WhereOption = Annotated[
    str | None,
    typer.Option(metavar="CONDITION", help='Count only those who match, as in "age >= 65 and not urgent".'),
]
POLICY_HELP = "A file, a folder with policy.elas, or the name of a bundled policy."
PolicyArgument = Annotated[
    str | None,
    typer.Argument(
        metavar="POLICY", help=f"{POLICY_HELP} Default: the policy in the study file, or the baseline."
    ),
]
OverwriteOption = Annotated[
    bool, typer.Option("--overwrite", help="Replace an earlier result in that folder.")
]


def with_settings(*only: str, **defaults: Any) -> Callable[[Command], Command]:
    """Give a command its `settings` from `--study` and a flag for each setting, or for `only` some."""
    chosen = [setting for setting in fields(Settings) if not only or setting.name in only]

    def flag(name: str, kind: Any, metavar: str, meaning: str) -> inspect.Parameter:
        option = typer.Option(f"--{name.replace('_', '-')}", metavar=metavar, help=meaning)
        return inspect.Parameter(
            name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=Annotated[kind, option]
        )

    flags = [
        flag(
            "study",
            Path | None,
            "FILE",
            "A YAML file with any of the settings below. A flag overrides the file.",
        )
    ]
    for setting in chosen:
        default = defaults.get(setting.name, setting.default)
        meaning = setting.metadata["meaning"] + (
            "" if default is None else f" Default: {str(default).lower()}."
        )
        flags.append(flag(setting.name, str | None, setting.metadata["metavar"], meaning))

    def decorate(command: Command) -> Command:
        @wraps(command)
        def with_flags(*, study: Path | None, **arguments: Any) -> None:
            given = {setting.name: arguments.pop(setting.name) for setting in chosen}
            command(settings=load_settings(study, given, Settings(**defaults)), **arguments)

        own = [p for p in inspect.signature(command).parameters.values() if p.name != "settings"]
        parameters = [*(p.replace(kind=p.KEYWORD_ONLY) for p in own), *flags]
        with_flags.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        with_flags.__annotations__ = {p.name: p.annotation for p in parameters}
        return with_flags

    return decorate
