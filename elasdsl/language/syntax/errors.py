"""Explains text that does not parse, by its likely cause and in the writer's words."""

import re
import unicodedata
from collections.abc import Collection, Sequence
from itertools import pairwise

from elasdsl.errors import did_you_mean
from elasdsl.language.diagnostics import PolicyError, policy_error
from elasdsl.language.source import Span
from elasdsl.language.syntax import nodes as s
from elasdsl.language.types import UNITS

_TERMINALS = {"NAME": "a name", "NUMBER": "a number", "STRING": "text in quotes"}
_QUOTES = "“”„‟‘’«»'`"
_SYMBOL_TO_USE = {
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
# The parser may take such a unit for the name of a setting, and the next word for its value.
_UNIT_ON_NEXT_LINE = re.compile(
    r"(?<![\w.])[\d.]+[^\S\n]*\n\s*(months?|points?)\b(?!\s*(?:when|otherwise)\b)\s*\w*\s*"
)
_UNIT_HINT = f"The units are {', '.join(unit for unit in UNITS if unit and not unit.endswith('s'))}."
_WEEKS = re.compile(r"(?i)weeks?")
_STRING_OR_COMMENT = re.compile(r'("[^"\n]*")|#[^\n]*')
_LAST_WORD = re.compile(r"(?m)^[^#\n]*?([\w.]+)\s*\Z")
# The parser can take a word after a number for the next setting or rule, and only stop later. So the cause is
# looked for within this many characters.
_LOOK_BACK = 40
_MOST_OPTIONS = 10


def syntax_error(at: Span, statement: Span, words: Collection[str], kinds: Collection[str]) -> PolicyError:
    """Return the most helpful error for the place where the parser stopped.

    `at` is the unexpected text, and is empty at the end of the statement. The parser expected one of the
    keywords and symbols in `words`, or one of the terminals in `kinds`.
    """
    # Comments are blanked out, which keeps every position the same.
    text = _STRING_OR_COMMENT.sub(lambda match: match[1] or " " * len(match[0]), statement.text)
    if not at.text:
        end = statement.start + len(text.rstrip())
        at = Span(at.source, end, end)
    error = _character_error(at) or _number_error(at, text, statement.start) or _word_error(at, words, kinds)
    if error:
        return error
    expected = _what_was_expected(at, words, kinds)
    if at.text:
        hint = did_you_mean(at.text, words) or expected
        return _error(f"`{at.text[:40]}` is not expected here", at, hint)
    if bracket := _unclosed_bracket(text, statement):
        closing = {"{": "}", "(": ")", "[": "]"}[bracket.text]
        return _error(f"this `{bracket.text}` is never closed", bracket, f"Add `{closing}`.")
    return _error("this statement ends too soon", at, expected)


def _error(message: str, span: Span, hint: str) -> PolicyError:
    return policy_error("syntax", message, span, hint)


def _what_was_expected(at: Span, words: Collection[str], kinds: Collection[str]) -> str:
    options = [_TERMINALS[kind] for kind in sorted(kinds) if kind in _TERMINALS]
    options += [f"`{word}`" for word in sorted(words, key=lambda word: (word not in "})]", word))]
    if not options:
        return "Remove it."
    if "and" in words or ("let" in words and _line_before(at)):
        return "Look for a missing `and`, `or`, comma or bracket before it."
    if "let" in words:
        return "A statement starts with a word such as `let`, `replace`, `insert` or `amend`."
    ending = ", …" if len(options) > _MOST_OPTIONS else "."
    return f"Expected {', '.join(options[:_MOST_OPTIONS])}{ending}"


def _character_error(at: Span) -> PolicyError | None:
    """Return an error for a wrong quotation mark, a foreign symbol or an invisible character, if any."""
    text, start, first = at.source.text, at.start, at.text[:1]
    if not first:
        return None
    if first in _QUOTES:
        return _error(f"{first} is not a plain quotation mark", at, 'Type " at both ends instead.')
    if at.text == '"':
        return _error("this quotation is never closed", at, 'End it with a plain " on the same line.')
    for sign in sorted(_SYMBOL_TO_USE, key=len, reverse=True):
        found = text.find(sign, max(0, start - len(sign) + 1), start + len(sign))
        if found >= 0:
            span = Span(at.source, found, found + len(sign))
            hint = "Remove it, or write `,` in a list." if sign == ";" else f"Write `{_SYMBOL_TO_USE[sign]}`."
            return _error(f"`{sign}` is not a symbol of this language", span, hint)
    if not first.isprintable():
        name = unicodedata.name(first, "").lower() or f"U+{ord(first):04X}"
        hint = "Delete it. If there are many, save the file as plain text in UTF-8."
        return _error(f"there is an invisible character here ({name})", at, hint)
    return None


def _number_error(at: Span, text: str, offset: int) -> PolicyError | None:
    """Return an error for a decimal comma, a stray point or an unknown or stray unit near `at`, if any."""
    start, end = at.start - offset, at.end - offset
    first = max(0, start - _LOOK_BACK)
    near = text[first : end + _LOOK_BACK]

    def span(match: re.Match[str], group: int = 0) -> Span:
        return Span(at.source, *(offset + first + position for position in match.span(group)))

    for match in re.finditer(r"(?<![\w.])\d+,\d+", near):
        if at in span(match):
            return _decimal_comma_error(span(match))
    if at.text == "." and (text[start - 1 : start].isdigit() or text[end : end + 1].isdigit()):
        return _error("a decimal point needs digits on both sides", at, "For example, write 0.5 or 5.0.")
    for match in _UNIT_ON_NEXT_LINE.finditer(near):
        if span(match, 1).start <= at.start <= span(match).end:
            message = f"`{match[1]}` must be on the same line as its number"
            return _error(message, span(match, 1), "Remove the line break before it.")
    for match in re.finditer(r"(?<![\w.])[\d.]+ *([^\W\d]+)\b", near):
        word, where = match[1], span(match, 1)
        looks_like_a_unit = _OTHER_UNITS.fullmatch(word) or word.lower() in UNITS or word.rstrip("s") in UNITS
        if where.start > at.start or word in UNITS:
            continue
        if looks_like_a_unit or (where == at and did_you_mean(word, UNITS)):
            hint = "Give it in `days`." if _WEEKS.fullmatch(word) else did_you_mean(word, UNITS)
            return policy_error("unit", f"`{word}` is not a unit", where, hint or _UNIT_HINT)
    return None


def _word_error(at: Span, words: Collection[str], kinds: Collection[str]) -> PolicyError | None:
    """Return an error for a common slip, such as `=` for `==` or a rule without a name, if any."""
    text, before = at.source.text, _line_before(at).split()
    if at.text.lower() in ("and", "or") and not at.text.islower():
        return _error(f"`{at.text}` is not expected here", at, f"Write `{at.text.lower()}`.")
    if at.text == "=" and "==" in words:
        return _error("a single `=` does not compare", at, "Write `==`.")
    if "when" in before and {"=", "("} <= set(words):
        return _error("a setting has no `when`", at, "Write `=` before its condition.")
    if at.text in ("<", "<=", ">", ">=") and "and" in words:
        return _error("comparisons cannot be chained", at, "Write `a < x and x < b`.")
    if before[-1:] == ["when"] and "otherwise" in words:
        return _error("this rule has no name", at, "Put one before `when`.")
    taken = _LAST_WORD.search(text, max(0, at.start - 200), at.start)
    if taken and set(words) - {"like"} == {"when", "otherwise"}:
        hint = "If it is a new rule, add `when` or `otherwise`. If not, add `and`, `or` or a comma before it."
        span = Span(at.source, *taken.span(1))
        return _error(f"`{taken[1]}` is read as the name of a new rule", span, hint)
    if at.text in (",", "}") and {"=", "("} <= set(words):
        hint = "Write it after the name, as in `start 15%` or `dcd yes`."
        return _error("a value is missing here", at, hint)
    if before[-1:] == ["if"] and "NUMBER" not in kinds:
        return _error("`if` needs brackets here", at, "Put the whole `if … else …` in brackets.")
    return None


def _line_before(at: Span) -> str:
    return at.source.text[at.start - at.column + 1 : at.start].strip()


def _unclosed_bracket(text: str, statement: Span) -> Span | None:
    opened = []
    for match in re.finditer(r'"[^"\n]*"|[][(){}]', text):
        if match[0] in "([{":
            opened.append(statement.start + match.start())
        elif match[0] in ")]}" and opened:
            opened.pop()
    return Span(statement.source, opened[-1], opened[-1] + 1) if opened else None


def _decimal_comma_error(span: Span) -> PolicyError:
    hint = f"Write {span.text.replace(',', '.')}, or put a space after the comma if these are two values."
    return _error(f"`{span.text}` looks like a number with a comma in it", span, hint)


def check_decimal_commas(items: Sequence[s.Node], always: bool = False) -> None:
    """Raise an error if a comma in a list looks like a decimal comma, as in `max(x, 0,5)`.

    A list in which no comma has a space is taken as it stands, unless `always` is true.
    """
    commas = [Span(a.span.source, a.span.end, b.span.start) for a, b in pairwise(items)]
    if not always and all(comma.text == "," for comma in commas):
        return
    for comma in commas:
        text = comma.source.text
        before = re.search(r"(?<![\w.])\d+$", text[max(0, comma.start - _LOOK_BACK) : comma.start])
        after = re.match(r",\d+", text[comma.start : comma.start + _LOOK_BACK])
        if before and after:
            start, end = comma.start - len(before[0]), comma.start + len(after[0])
            raise _decimal_comma_error(Span(comma.source, start, end))
