"""The entry point lists the commands, and brings an error to the terminal without a traceback."""

import gc
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from copy import copy
from typing import Annotated

import typer

from elasdsl.cli.check import check
from elasdsl.cli.diff import diff
from elasdsl.cli.editing import fmt, lsp, show
from elasdsl.cli.fit import fit
from elasdsl.cli.import_ import import_
from elasdsl.cli.impute import impute
from elasdsl.cli.match import match
from elasdsl.cli.memory import tune_memory
from elasdsl.cli.new import new
from elasdsl.cli.output import drop_unwritable_output, show_error
from elasdsl.cli.preview import preview
from elasdsl.cli.studies import compare, search, simulate, validate
from elasdsl.cli.synth import synth
from elasdsl.errors import ElasError

# A lack of memory shows in these words while a library is loaded or a thread is started.
_NO_MEMORY = re.compile(
    "cannot allocate memory|failed to map segment|paging file is too small|(start new|launch worker) thread",
    re.IGNORECASE,
)
_COMMANDS = (
    (new, "Start a reform."),
    (check, "Check a policy or your data for errors."),
    (diff, "Show what differs between two policies."),
    (compare, "Simulate and compare policies, and write a report."),
    (preview, "Open a page that compares a reform again each time you change it."),
    (search, "Find the best values for a policy's weights and thresholds."),
    (simulate, "Simulate one policy."),
    (match, "Show a donor's match list, or explain a candidate's rank."),
    (show, "Print all rules of a policy, or list the bundled policies."),
    (fmt, "Tidy the layout of policy files."),
    (validate, "Compare a simulation with what really happened."),
    (impute, "Complete the histories in a registry's export."),
    (fit, "Refit the models on a registry's offers and transplants."),
    (synth, "Write the synthetic cohort to a folder."),
    (import_, "Convert the files of de Ferrante's simulator."),
    (lsp, "Start the language server for an editor."),
)

app = typer.Typer(
    help="Write liver allocation rules, check them, and simulate what they would do.",
    epilog="To begin, try `elasdsl simulate` or `elasdsl new my_reform`. Each command has its own --help. "
    "This is a model for research: not Eurotransplant's software, and not for clinical decisions.",
    no_args_is_help=True,
    context_settings={"help_option_names": ["--help", "-h"]},
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,  # the boxed help would show each flag as if it took a value
)
for _command, _summary in _COMMANDS:
    app.command(_command.__name__.rstrip("_"), short_help=_summary)(_command)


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
            _app_for(sys.argv[1:2])()
    except ElasError as error:
        with suppress(OSError):
            show_error(error)
        sys.exit(error.exit_status)
    finally:
        drop_unwritable_output()
        gc.freeze()


def _app_for(first_word: list[str]) -> typer.Typer:
    """Return the app with only the command that is called. Typer would set up the flags of all of them."""
    narrowed = copy(app)
    called = [command for command in app.registered_commands if command.name in first_word]
    narrowed.registered_commands = called or app.registered_commands
    return narrowed


@contextmanager
def _out_of_resources() -> Iterator[None]:
    """Turn a lack of memory or of disk space into a plain error. Almost any line can meet one."""
    try:
        try:
            yield
        finally:
            print(end="", flush=True)
    except BrokenPipeError:  # the reader has seen enough
        sys.exit(1)
    except (MemoryError, OSError, ImportError, RuntimeError) as error:
        if isinstance(error, MemoryError) or _NO_MEMORY.search(f"{error} {error.__context__}"):
            hint = "Close other programs, give fewer --jobs, or simulate a shorter period."
            raise ElasError("There is not enough memory.", hint) from None
        if not isinstance(error, OSError):
            raise
        if error.errno is None:  # it comes from a library, and not from the system
            raise ElasError(
                str(error), "Check that there is enough memory, or install elasdsl again."
            ) from None
        what = f"use {error.filename}" if error.filename else "write the output"
        hint = "Check that the disk has room and can be reached."
        raise ElasError(f"Cannot {what}: {error.strerror}.", hint) from None
