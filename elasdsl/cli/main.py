"""The entry point lists the commands, and brings an error to the terminal without a traceback."""

import gc
import re
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from importlib import import_module
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from elasdsl.cli.memory import tune_memory
from elasdsl.cli.output import drop_unwritable_output, show_error
from elasdsl.errors import ElasError

# A lack of memory shows in these words while a library is loaded or a thread is started.
_NO_MEMORY = re.compile(
    "cannot allocate memory|failed to map segment|paging file is too small|(start new|launch worker) thread",
    re.IGNORECASE,
)
# Each command has the module and the function that run it, and its line in the help.
_COMMANDS = {
    "new": ("new.new", "Start a reform."),
    "check": ("check.check", "Check a policy or your data for errors."),
    "diff": ("diff.diff", "Show what differs between two policies."),
    "compare": ("studies.compare", "Simulate and compare policies, and write a report."),
    "preview": ("preview.preview", "Open a page that compares a reform again each time you change it."),
    "search": ("studies.search", "Find the best values for a policy's weights and thresholds."),
    "simulate": ("studies.simulate", "Simulate one policy."),
    "match": ("match.match", "Show a donor's match list, or explain a candidate's rank."),
    "show": ("editing.show", "Print all rules of a policy, or list the bundled policies."),
    "fmt": ("editing.fmt", "Tidy the layout of policy files."),
    "validate": ("studies.validate", "Compare a simulation with what really happened."),
    "impute": ("impute.impute", "Complete the histories in a registry's export."),
    "fit": ("fit.fit", "Refit the models on a registry's offers and transplants."),
    "synth": ("synth.synth", "Write the synthetic cohort to a folder."),
    "import": ("import_.import_", "Convert the files of de Ferrante's simulator."),
    "lsp": ("editing.lsp", "Start the language server for an editor."),
}


class _CommandsOnDemand(Mapping[str, Any]):
    """Imports a command and sets up its flags only when it is asked for, so that each starts quickly."""

    def __getitem__(self, name: str) -> Any:
        place, summary = _COMMANDS[name]
        module, function = place.split(".")
        alone = typer.Typer(add_completion=False, rich_markup_mode=None)
        alone.command(name, short_help=summary)(getattr(import_module(f"elasdsl.cli.{module}"), function))
        return typer.main.get_command(alone)

    def __iter__(self) -> Iterator[str]:
        return iter(_COMMANDS)

    def __len__(self) -> int:
        return len(_COMMANDS)


class _CommandGroup(TyperGroup):
    def __init__(self, **settings: Any) -> None:
        super().__init__(**settings)
        self.commands = _CommandsOnDemand()  # type: ignore[assignment]


app = typer.Typer(
    cls=_CommandGroup,
    help="Write liver allocation rules, check them, and simulate what they would do.",
    epilog="To begin, try `elasdsl simulate` or `elasdsl new my_reform`. Each command has its own --help. "
    "This is a model for research: not Eurotransplant's software, and not for clinical decisions.",
    no_args_is_help=True,
    context_settings={"help_option_names": ["--help", "-h"]},
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,  # The boxed help would show each flag as if it took a value.
)


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"elasdsl {version('elasdsl')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    pass


def main() -> None:
    """Run the command that the arguments name, and exit with its status."""
    tune_memory()
    try:
        with _out_of_resources():
            app()
    except ElasError as error:
        with suppress(OSError):
            show_error(error)
        sys.exit(error.exit_status)
    finally:
        drop_unwritable_output()
        gc.freeze()


@contextmanager
def _out_of_resources() -> Iterator[None]:
    """Turn a lack of memory or of disk space into a plain error. Almost any line can meet one."""
    try:
        try:
            yield
        finally:
            print(end="", flush=True)
    except BrokenPipeError:  # The reader has seen enough.
        sys.exit(1)
    except (MemoryError, OSError, ImportError, RuntimeError) as error:
        if isinstance(error, MemoryError) or _NO_MEMORY.search(f"{error} {error.__context__}"):
            hint = "Close other programs, give fewer --jobs, or simulate a shorter period."
            raise ElasError("There is not enough memory.", hint) from None
        if not isinstance(error, OSError):
            raise
        if error.errno is None:  # It comes from a library, and not from the system.
            hint = "Check that there is enough memory, or install elasdsl again."
            raise ElasError(str(error), hint) from None
        what = f"use {error.filename}" if error.filename else "write the output"
        hint = "Check that the disk has room and can be reached."
        raise ElasError(f"Cannot {what}: {error.strerror}.", hint) from None
