"""How a study tells its caller about warnings and progress, without knowing who the caller is."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from elasdsl.language.diagnostics import Diagnostic
    from elasdsl.registry.problems import Problem

COMPILING = "Compiling the simulator for this computer. That happens once, and takes under a minute."


class Watcher:
    """A watcher that shows nothing. The commands and the Python interface each have a subclass."""

    def say(self, message: str) -> None:
        """Show a message that is not a warning."""

    def warn(self, message: str, hint: str) -> None:
        """Show a warning about an option."""

    def warn_of_policy(self, name: str, diagnostics: Sequence["Diagnostic"]) -> None:
        """Show what `check` finds in the policy that the user called `name`."""

    def warn_of_data(self, problems: Sequence["Problem"]) -> None:
        """Show the warnings about the data."""

    def compiling(self) -> None:
        """Say that the engine is about to be compiled, which happens once for each user."""
        self.say(COMPILING)

    def started(self, done: int, total: int) -> None:
        """Note how many runs there are, over all policies. Some are done already if the study is resumed."""

    def advanced(self) -> None:
        """Note that one more run is safe on disk."""

    def stopped(self, done: int, total: int, kept_in: Path) -> None:
        """Say that the study ends early, and can be resumed."""
