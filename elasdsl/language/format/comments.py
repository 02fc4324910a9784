"""Comments and blank lines, which the syntax leaves out."""

import re
from collections import deque

from attrs import frozen

from elasdsl.language.format.layout import NEW_LINE, Break, Layout, Remark

_STRING_OR_COMMENT = re.compile(r'"[^"\n]*"|(#[^\n]*)')


@frozen
class Comment:
    text: str
    start: int


def find_comments(text: str) -> list[Comment]:
    return [Comment(m[1].rstrip(), m.start()) for m in _STRING_OR_COMMENT.finditer(text) if m[1]]


class Gaps:
    """Hands out the spaces between the parts of a text, in order, each with the comments that it passes.

    A comment that stands where no line can break moves to the next place where one can.
    """

    def __init__(self, text: str = "") -> None:
        self.text = text
        self.waiting = deque(find_comments(text))

    def has_comment(self, before: int) -> bool:
        return bool(self.waiting) and self.waiting[0].start < before

    def within(self, before: int, unbroken: str = " ") -> Layout:
        """A place where a line may break, ahead of the text at position `before`."""
        if not self.has_comment(before):
            return Break(unbroken)
        return [self._remark(before), [[NEW_LINE, c.text] for c in self._take(before)], NEW_LINE]

    def between(self, before: int, blank: bool | None = None) -> list[Layout]:
        """The line ends between two items. `blank` overrules the author on a blank line after the first."""
        return [*self._comments(before, blank, before), NEW_LINE]

    def closing(self, before: int, blank: bool | None = None) -> list[Layout]:
        """The comments after the last item."""
        return self._comments(before, blank, None)

    def has_blank_line(self, before: int) -> bool:
        starts = [before]
        for comment in self.waiting:
            if comment.start >= before:
                break
            starts.append(comment.start)
        return any(self._line_ends(start) > 1 for start in starts)

    def _comments(self, before: int, blank: bool | None, item: int | None) -> list[Layout]:
        parts = [self._remark(before)]
        following: list[tuple[int, Layout]] = [(c.start, [NEW_LINE, c.text]) for c in self._take(before)]
        for start, line in following if item is None else [*following, (item, "")]:
            parts += [NEW_LINE if (self._line_ends(start) > 1 if blank is None else blank) else "", line]
            blank = None
        return parts

    def _remark(self, before: int) -> Layout:
        """The comment that ends the present line, if there is one."""
        if self.has_comment(before) and not self._line_ends(self.waiting[0].start):
            return Remark(f"  {self.waiting.popleft().text}")
        return ""

    def _take(self, before: int) -> list[Comment]:
        taken = []
        while self.has_comment(before):
            taken.append(self.waiting.popleft())
        return taken

    def _line_ends(self, position: int) -> int:
        """How many stand in the space before a position. The start of the text counts as one."""
        start = min(position, len(self.text))
        while start and self.text[start - 1].isspace():
            start -= 1
        return self.text.count("\n", start, position) + (start == 0)
