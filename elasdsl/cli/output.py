"""The two streams: results go to standard output, progress and messages to standard error."""

from rich.console import Console
from rich.text import Text

from elasdsl.errors import ElasError

# Markup is off, so that a user's text is never taken for it.
results = Console(markup=False, highlight=False, emoji=False)
messages = Console(stderr=True, markup=False, highlight=False, emoji=False)


def show_error(error: ElasError) -> None:
    messages.print(Text.assemble(("error: ", "bold red"), str(error)), soft_wrap=True)
    if error.hint:
        messages.print(Text.assemble(("  hint: ", "cyan"), error.hint), soft_wrap=True)
