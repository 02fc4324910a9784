"""Puts back the comments and blank lines, which the syntax tree leaves out."""

import re
from collections import deque

from attrs import frozen

from elasdsl.language.format.layout import NEW_LINE, Break, Layout, TrailingComment

_STRING_OR_COMMENT = re.compile(r'"[^"\n]*"|(#[^\n]*)')


@frozen
class Comment:
    text: str
    start: int


def find_comments(text: str) -> list[Comment]:
    """Return the comments of a text, in order. A `#` within quotes starts none."""
    return [
        Comment(match[1].rstrip(), match.start()) for match in _STRING_OR_COMMENT.finditer(text) if match[1]
    ]


class Gaps:
    """Hands out the spaces between the parts of a text, each with the comments that it passes.

    The gaps must be asked for in the order of the text. A comment that stands where no line can break moves
    to the next place where one can.
    """

    def __init__(self, text: str = "") -> None:
        self.text = text
        self.waiting = deque(find_comments(text))

    def has_comment(self, before: int) -> bool:
        """Return whether a comment that is not yet handed out starts before this position."""
        return bool(self.waiting) and self.waiting[0].start < before

    def within(self, before: int, unbroken: str = " ") -> Layout:
        """Return a place where a line may break, ahead of the text at position `before`."""
        if not self.has_comment(before):
            return Break(unbroken)
        trailing = self._trailing_comment(before)
        return [trailing, [[NEW_LINE, comment.text] for comment in self._take(before)], NEW_LINE]

    def between(self, before: int, blank: bool | None = None) -> list[Layout]:
        """Return the comments and line ends before the item at position `before`.

        `blank` says whether they start with a blank line. With None, the author's choice is kept.
        """
        return [*self._comments(before, blank, before), NEW_LINE]

    def closing(self, before: int, blank: bool | None = None) -> list[Layout]:
        """Return the comments after the last item, up to position `before`."""
        return self._comments(before, blank, None)

    def has_blank_line(self, before: int) -> bool:
        """Return whether the author left a blank line before this position or one of its comments."""
        starts = [before]
        for comment in self.waiting:
            if comment.start >= before:
                break
            starts.append(comment.start)
        return any(self._line_ends(start) > 1 for start in starts)

    def _comments(self, before: int, blank: bool | None, item: int | None) -> list[Layout]:
        """Return the comments before a position, and the blank lines before them and the next `item`."""
        parts = [self._trailing_comment(before)]
        lines: list[tuple[int, Layout]] = [
            (comment.start, [NEW_LINE, comment.text]) for comment in self._take(before)
        ]
        if item is not None:
            lines.append((item, ""))
        for start, line in lines:
            if blank is None:
                blank = self._line_ends(start) > 1
            if blank:
                parts.append(NEW_LINE)
            parts.append(line)
            blank = None  # The caller's choice holds only for the first line.
        return parts

    def _trailing_comment(self, before: int) -> Layout:
        """Return the comment that ends the present line, or "" if there is none."""
        if self.has_comment(before) and not self._line_ends(self.waiting[0].start):
            return TrailingComment(f"  {self.waiting.popleft().text}")
        return ""

    def _take(self, before: int) -> list[Comment]:
        taken = []
        while self.has_comment(before):
            taken.append(self.waiting.popleft())
        return taken

    def _line_ends(self, position: int) -> int:
        """Count the line ends in the space before a position. The start of the text counts as one."""
        start = min(position, len(self.text))
        while start and self.text[start - 1].isspace():
            start -= 1
        return self.text.count("\n", start, position) + (start == 0)
