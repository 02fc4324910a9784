"""A diff can be written as JSON, or as HTML that needs no other file."""

import json
from functools import cache
from importlib.resources import files
from typing import Any

from attrs import asdict
from jinja2 import Environment, StrictUndefined

from elasdsl.analysis.diff.edits import Diff
from elasdsl.analysis.diff.view import view
from elasdsl.language.source import Span


def to_json(diff: Diff) -> str:
    """Return a diff as JSON, with a file and a line in place of each span."""

    def serialize(_record: Any, _field: Any, value: Any) -> Any:
        return {"file": value.source.name, "line": value.line} if isinstance(value, Span) else value

    record = {"version": 1, "same": diff.same, **asdict(diff, value_serializer=serialize)}
    return json.dumps(record, indent=2, allow_nan=False)


def html_style() -> str:
    """Return the CSS for any number of fragments. It affects nothing outside them."""
    return _read_resource("diff.css")


def html_fragment(diff: Diff) -> str:
    """Return a diff as one HTML element, with the user's text escaped."""
    return str(_macros().fragment(view(diff)))


def html_page(diff: Diff) -> str:
    """Return a diff as a whole page. It is plain ASCII, so that no shell's redirection can spoil it."""
    page = str(_macros().page(view(diff), html_style()))
    return page.encode("ascii", "xmlcharrefreplace").decode("ascii")


def _read_resource(name: str) -> str:
    return files(__package__).joinpath(name).read_text(encoding="utf-8")


@cache
def _macros() -> Any:
    jinja = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True)
    return jinja.from_string(_read_resource("diff.html.jinja")).module
