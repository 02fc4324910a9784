"""What to say about text that does not parse: the likely cause, in the writer's words."""

import re
import unicodedata
from collections.abc import Collection, Sequence
from itertools import pairwise

from elasdsl.errors import did_you_mean
from elasdsl.language.diagnostics import PolicyError, fault
from elasdsl.language.source import Span
from elasdsl.language.syntax import nodes as s
from elasdsl.language.types import UNITS

_TERMINALS = {"NAME": "a name", "NUMBER": "a number", "STRING": "text in quotes"}
_QUOTES = "“”„‟‘’«»'`"
_INSTEAD = {
    "≥": ">=",
    "=>": ">=",
    "⩾": ">=",
    "≤": "<=",
    "=<": "<=",
    "⩽": "<=",
    "≠": "!=",
    "<>": "!=",
    "===": "==",
    "−": "-",
    "–": "-",
    "—": "-",
    "×": "*",
    "·": "*",
    "÷": "/",
    "**": "^",
    "²": "^ 2",
    ":=": "=",
    "&&": "and",
    "&": "and",
    "||": "or",
    "|": "or",
    "!": "not",
    "//": "#",
    "/*": "#",
    ";": ",",
}
_OTHER_UNITS = re.compile(r"(?i)(week|min|minute|second|lb|pound|g|gram|mg|mm|percent|yr|d|h|y)s?")
_UNIT_HINT = f"The units are {', '.join(unit for unit in UNITS if not unit.endswith('s'))[2:]}."
_LONGER_TIMES = re.compile(r"(?i)weeks?")
_SPACE_OR_COMMENT = re.compile(r'("[^"\n]*")|#[^\n]*')
_LAST_WORD = re.compile(r"(?m)^[^#\n]*?([\w.]+)\s*\Z")
_LOOK_BACK = 40  # characters; a word after a number can pass for the next setting or rule at first


def syntax_fault(at: Span, statement: Span, words: Collection[str], kinds: Collection[str]) -> PolicyError:
    """`at` is what the parser refused, and empty at the end. It wanted one of `words` or `kinds`."""
    text = _SPACE_OR_COMMENT.sub(lambda match: match[1] or " " * len(match[0]), statement.text)
    if not at.text:
        at = Span(at.source, *[statement.start + len(text.rstrip())] * 2)
    options = [_TERMINALS[kind] for kind in sorted(kinds) if kind in _TERMINALS]
    options += [f"`{word}`" for word in sorted(words, key=lambda word: (word not in "})]", word))]
    expected = f"Expected {', '.join(options[:10])}{', …' if len(options) > 10 else '.'}"
    if not options:
        expected = "Remove it."
    elif "and" in words or ("let" in words and _line_before(at)):
        expected = "Look for a missing `and`, `or`, comma or bracket before it."
    elif "let" in words:
        expected = "A statement starts with a word such as `let`, `replace`, `insert` or `amend`."
    found = _character(at) or _number(at, text, statement.start) or _word(at, words, kinds)
    if found:
        return found
    if at.text:
        return fault(
            "syntax", f"`{at.text[:40]}` is not expected here", at, did_you_mean(at.text, words) or expected
        )
    if bracket := _unclosed(text, statement):
        closing = {"{": "}", "(": ")", "[": "]"}[bracket.text]
        return fault("syntax", f"this `{bracket.text}` is never closed", bracket, f"Add `{closing}`.")
    return fault("syntax", "this statement ends too soon", at, expected)


def _character(at: Span) -> PolicyError | None:
    text, start, first = at.source.text, at.start, at.text[:1]
    if not first:
        return None
    if first in _QUOTES:
        return fault("syntax", f"{first} is not a plain quotation mark", at, 'Type " at both ends instead.')
    if at.text == '"':
        return fault(
            "syntax", "this quotation is never closed", at, 'End it with a plain " on the same line.'
        )
    for sign in sorted(_INSTEAD, key=len, reverse=True):
        if (found := text.find(sign, max(0, start - len(sign) + 1), start + len(sign))) >= 0:
            span = Span(at.source, found, found + len(sign))
            hint = "Remove it, or write `,` in a list." if sign == ";" else f"Write `{_INSTEAD[sign]}`."
            return fault("syntax", f"`{sign}` is not a symbol of this language", span, hint)
    if not first.isprintable():
        name = unicodedata.name(first, "").lower() or f"U+{ord(first):04X}"
        hint = "Delete it. If there are many, save the file as plain text in UTF-8."
        return fault("syntax", f"there is an invisible character here ({name})", at, hint)
    return None


def _number(at: Span, text: str, offset: int) -> PolicyError | None:
    """A decimal comma, a stray point or an unknown unit, at the refused place or just before it."""
    start, end = at.start - offset, at.end - offset
    first = max(0, start - _LOOK_BACK)
    near = text[first : end + _LOOK_BACK]

    def span(match: re.Match[str], group: int = 0) -> Span:
        return Span(at.source, *(offset + first + position for position in match.span(group)))

    for match in re.finditer(r"(?<![\w.])\d+,\d+", near):
        if at in span(match):
            return decimal_comma(span(match))
    if at.text == "." and (text[start - 1 : start].isdigit() or text[end : end + 1].isdigit()):
        return fault(
            "syntax", "a decimal point needs digits on both sides", at, "For example, write 0.5 or 5.0."
        )
    for match in re.finditer(r"(?<![\w.])[\d.]+ *([^\W\d]+)\b", near):
        word, where = match[1], span(match, 1)
        is_like_one = _OTHER_UNITS.fullmatch(word) or word.lower() in UNITS or word.rstrip("s") in UNITS
        if (
            where.start <= at.start
            and word not in UNITS
            and (is_like_one or (where == at and did_you_mean(word, UNITS)))
        ):
            hint = "Give it in `days`." if _LONGER_TIMES.fullmatch(word) else did_you_mean(word, UNITS)
            return fault("unit", f"`{word}` is not a unit", where, hint or _UNIT_HINT)
    return None


def _word(at: Span, words: Collection[str], kinds: Collection[str]) -> PolicyError | None:
    text, before = at.source.text, _line_before(at).split()
    if at.text.lower() in ("and", "or") and not at.text.islower():
        return fault("syntax", f"`{at.text}` is not expected here", at, f"Write `{at.text.lower()}`.")
    if at.text == "=" and "==" in words:
        return fault("syntax", "a single `=` does not compare", at, "Write `==`.")
    if "when" in before and {"=", "("} <= set(words):
        return fault("syntax", "a setting has no `when`", at, "Write `=` before its condition.")
    if at.text in ("<", "<=", ">", ">=") and "and" in words:
        return fault("syntax", "comparisons cannot be chained", at, "Write `a < x and x < b`.")
    if before[-1:] == ["when"] and "otherwise" in words:
        return fault("syntax", "this rule has no name", at, "Put one before `when`.")
    if set(words) - {"like"} == {"when", "otherwise"} and (
        taken := _LAST_WORD.search(text, max(0, at.start - 200), at.start)
    ):
        hint = "If it is a new rule, add `when` or `otherwise`. If not, add `and`, `or` or a comma before it."
        span = Span(at.source, *taken.span(1))
        return fault("syntax", f"`{taken[1]}` is read as the name of a new rule", span, hint)
    if at.text in (",", "}") and {"=", "("} <= set(words):
        hint = "Write it after the name, as in `start 15%` or `dcd yes`."
        return fault("syntax", "a value is missing here", at, hint)
    if before[-1:] == ["if"] and "NUMBER" not in kinds:
        return fault("syntax", "`if` needs brackets here", at, "Put the whole `if … else …` in brackets.")
    return None


def _line_before(at: Span) -> str:
    return at.source.text[at.start - at.column + 1 : at.start].strip()


def _unclosed(text: str, statement: Span) -> Span | None:
    opened = []
    for match in re.finditer(r'"[^"\n]*"|[][(){}]', text):
        if match[0] in "([{":
            opened.append(statement.start + match.start())
        elif match[0] in ")]}" and opened:
            opened.pop()
    return Span(statement.source, opened[-1], opened[-1] + 1) if opened else None


def decimal_comma(span: Span) -> PolicyError:
    hint = f"Write {span.text.replace(',', '.')}, or put a space after the comma if these are two values."
    return fault("syntax", f"`{span.text}` looks like a number with a comma in it", span, hint)


def refuse_decimal_commas(items: Sequence[s.Node], any_tight: bool = False) -> None:
    """`max(x, 0,5)` parses, as three values. That is allowed only if no comma in the list has a space."""
    commas = [Span(a.span.source, a.span.end, b.span.start) for a, b in pairwise(items)]
    if not any_tight and all(comma.text == "," for comma in commas):
        return
    for comma in commas:
        text = comma.source.text
        before = re.search(r"(?<![\w.])\d+$", text[max(0, comma.start - _LOOK_BACK) : comma.start])
        after = re.match(r",\d+", text[comma.start : comma.start + _LOOK_BACK])
        if before and after:
            raise decimal_comma(Span(comma.source, comma.start - len(before[0]), comma.start + len(after[0])))
