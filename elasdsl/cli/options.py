"""The arguments that several commands share, and the flags that come from the fields of a `Request`."""

import inspect
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from elasdsl.simulation.settings import Option
from elasdsl.study.request import OPTIONS, defaults_of, options_of, read_request

Command = Callable[..., None]

_TYPES = {"value": str | None, "repeatable": list[str] | None, "switch": bool | None, "pair": bool | None}


def _annotation(name: str, option: Option, default: object = None) -> Any:
    """Return the annotation from which Typer makes an option's flag."""
    flag, meaning = f"--{name.replace('_', '-')}", option.meaning
    if option.form == "pair":
        flag += f"/--no-{flag.removeprefix('--')}"
    if option.form == "value" and default not in (None, "", ()):
        meaning += f" Default: {str(default).lower()}."
    return Annotated[_TYPES[option.form], typer.Option(flag, metavar=option.metavar or None, help=meaning)]


FormatOption = Annotated[
    Literal["text", "json"], typer.Option("--format", help="Text to read, or JSON for a script.")
]
# These two are for the commands that make no request.
DateOrderOption = Annotated[str | None, typer.Option(metavar="dmy|mdy", help=OPTIONS["date_order"].meaning)]
OverwriteOption = Annotated[bool, typer.Option("--overwrite", help=OPTIONS["overwrite"].meaning)]

POLICY_HELP = "A file, a folder with policy.elas, or the name of a bundled policy."
PolicyArgument = Annotated[
    str | None,
    typer.Argument(
        metavar="POLICY", help=f"{POLICY_HELP} Default: the policy in the study file, or the baseline."
    ),
]
_StudyOption = Annotated[
    Path | None,
    typer.Option(
        metavar="FILE|RESULT",
        help="A YAML file with the study's settings, or a result to ask again. A flag overrides it.",
    ),
]


def with_request(command: Command) -> Command:
    """Give a command --study and a flag for each of its options. It receives them as its `request`."""
    name = command.__name__
    options, defaults = options_of(name), defaults_of(name)

    @wraps(command)
    def with_flags(*, study: Path | None, **arguments: Any) -> None:
        given = {option: arguments.pop(option) for option in options}
        command(request=read_request(name, given, study), **arguments)

    # Typer reads a command's flags from its signature, so that is replaced.
    annotations = {key: _annotation(key, option, getattr(defaults, key)) for key, option in options.items()}
    keyword = inspect.Parameter.KEYWORD_ONLY
    own = [own for own in inspect.signature(command).parameters.values() if own.name != "request"]
    parameters = [parameter.replace(kind=keyword) for parameter in own] + [
        inspect.Parameter(key, keyword, default=None, annotation=annotation)
        for key, annotation in {"study": _StudyOption, **annotations}.items()
    ]
    with_flags.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    with_flags.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return with_flags
