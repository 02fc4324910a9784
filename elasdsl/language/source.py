"""The text of a policy file, and places in that text."""

from pathlib import Path

from attrs import field, frozen

from elasdsl import paths


@frozen(eq=False, slots=False)
class Source:
    """The text of one file. Two sources are equal only if they are the same object."""

    path: Path
    text: str = field(repr=False)
    # These are the bytes that were read from a user's own file. A result keeps them.
    as_written: bytes = field(default=b"", repr=False)

    @property
    def name(self) -> str:
        """Return the path as a user would type it here, or from the rules folder if the file is bundled."""
        if self.path.is_relative_to(paths.RULES):
            return self.path.relative_to(paths.RULES).as_posix()
        here = Path.cwd()
        return str(self.path.relative_to(here) if self.path.is_relative_to(here) else self.path)

    @property
    def policy_name(self) -> str:
        """Return the name of the file, or of its folder if the file is `policy.elas`."""
        return self.path.parent.name if self.path.name == "policy.elas" else self.path.stem


@frozen(slots=False)  # The cache gives thousands of spans, which load faster without slots.
class Span:
    """A stretch of a source, by character offsets. Lines and columns count from 1."""

    source: Source
    start: int
    end: int

    @property
    def line(self) -> int:
        return self.source.text.count("\n", 0, self.start) + 1

    @property
    def column(self) -> int:
        return self.start - self.source.text.rfind("\n", 0, self.start)

    @property
    def text(self) -> str:
        return self.source.text[self.start : self.end]

    @property
    def after(self) -> "Span":
        """Return the empty span at the end of this one."""
        return Span(self.source, self.end, self.end)

    def __contains__(self, other: "Span") -> bool:
        return other.source is self.source and self.start <= other.start and other.end <= self.end

    def __str__(self) -> str:
        return f"{self.source.name}:{self.line}"
