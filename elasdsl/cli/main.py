"""The entry point: the list of commands, and how an error reaches the terminal."""

import gc
import sys

import typer

from elasdsl.cli.check import check
from elasdsl.cli.compare import compare
from elasdsl.cli.diff import diff
from elasdsl.cli.fmt import fmt
from elasdsl.cli.import_ import import_
from elasdsl.cli.impute import impute
from elasdsl.cli.lsp import lsp
from elasdsl.cli.match import match
from elasdsl.cli.new import new
from elasdsl.cli.output import show_error
from elasdsl.cli.show import show
from elasdsl.cli.simulate import simulate
from elasdsl.cli.synth import synth
from elasdsl.cli.validate import validate
from elasdsl.errors import ElasError

app = typer.Typer(
    help="Write liver allocation rules, check them, and simulate what they would do.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
app.command()(new)
app.command()(check)
app.command()(simulate)
app.command()(compare)
app.command()(validate)
app.command()(match)
app.command()(fmt)
app.command()(diff)
app.command()(show)
app.command()(synth)
app.command()(impute)
app.command("import")(import_)
app.command()(lsp)


@app.callback()
def _options() -> None:
    pass


def main() -> None:
    # Start-up makes many objects and little garbage. Searching them, then and at exit, takes a run's time.
    gc.set_threshold(200_000)
    try:
        app()
    except ElasError as error:
        show_error(error)
        sys.exit(error.exit_status)
    finally:
        gc.freeze()
