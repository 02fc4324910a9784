"""All that the page shows at one moment."""

from collections.abc import Iterable

from attrs import field, frozen
from markupsafe import Markup
from rich.text import Text

from elasdsl.preview.choices import Choices
from elasdsl.preview.sources import Reading


@frozen
class Message:
    """An error, a warning or a note, in the words and the layout that the commands print."""

    severity: str
    text: str

    @classmethod
    def of(cls, severity: str, lines: Iterable[Text]) -> "Message":
        return cls(severity, "\n".join(line.plain for line in lines))


@frozen
class Figures:
    """An answer as it is drawn, with what it rests on."""

    version: int
    html: Markup
    runs: int
    all_runs: int
    is_final: bool
    command: str  # This is the `compare` command that gives the final figures.
    data_warnings: Message | None = None


@frozen
class PageState:
    """The page. After an error, all but the error itself is that of the last version that had none."""

    version: int = 0  # Each save and each change on the page makes a new version.
    activity: str = "Reading the files"
    reading: Reading | None = None
    choices: Choices = field(factory=Choices)
    error: Message | None = None
    messages: tuple[Message, ...] = ()
    diff: Markup = field(factory=Markup)
    diff_version: int | None = None
    figures: Figures | None = None
    options_tried: int = 0  # Figures have been shown for so many different reforms.

    @property
    def stage(self) -> str:
        """How far the newest version has come: "error", "waiting", "provisional" or "final"."""
        if self.error:
            return "error"
        if self.figures is None or self.figures.version != self.version:
            return "waiting"
        return "final" if self.figures.is_final else "provisional"
