"""The full form of an answer, as one HTML file that needs no other."""

import marshal
import re
from functools import cache
from pathlib import Path
from typing import Any

import jinja2
from jinja2 import Environment, FileSystemLoader, StrictUndefined
from jinja2.bccache import Bucket, BytecodeCache
from markupsafe import Markup, escape

from elasdsl.io.cache import parsed_once
from elasdsl.report.answer import MANY_POLICIES, Answer
from elasdsl.report.wording import capital, counted, short_hash

NAME = "report.html"
_TEMPLATES = Path(__file__).parent / "templates"
# The options below change how a template compiles. An update may replace this file while we are running.
_OWN_SOURCE = Path(__file__).read_bytes()


def write_report(answer: Answer, folder: Path) -> None:
    """Write the full form of an answer into a folder."""
    diffs = diff_style = Markup()
    if answer.rule_changes:
        from elasdsl.report.html.diff import html_fragment, html_style

        diffs, diff_style = Markup(html_fragment(answer.rule_changes)), Markup(html_style())
    render("answer.html.jinja", folder, answer=answer, diffs=diffs, diff_style=diff_style, many=MANY_POLICIES)


def render(template: str, folder: Path, **values: Any) -> None:
    """Fill in a template, and write it as the folder's report."""
    write_page(filled(template, **values), folder / NAME)


def filled(template: str, **values: Any) -> str:
    """Return a template with these values filled in."""
    return _templates().get_template(template).render(**values)


def write_page(page: str, path: Path) -> None:
    path.write_bytes(page.encode(errors="backslashreplace"))


def _with_code(text: str) -> Markup:
    """Return a text as HTML, with what stands between backticks set as code."""
    return Markup(re.sub("`(.+?)`", r"<code>\1</code>", str(escape(text))))


class _CompiledOnce(BytecodeCache):
    """A cache of compiled templates, which take longer to compile than to fill in.

    Jinja's own cache has no checksum, so it would not notice a damaged file.
    """

    def get_bucket(self, environment: Environment, name: str, filename: str | None, source: str) -> Bucket:
        bucket = Bucket(environment, name, "")
        inputs = (jinja2.__version__, _OWN_SOURCE, filename, source)
        code = parsed_once(repr(inputs), lambda: marshal.dumps(environment.compile(source, name, filename)))
        bucket.code = marshal.loads(code)
        return bucket


@cache
def _templates() -> Environment:
    jinja = Environment(
        loader=FileSystemLoader(_TEMPLATES),
        bytecode_cache=_CompiledOnce(),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    jinja.filters |= {
        "counted": counted,
        "short_hash": short_hash,
        "capital": capital,
        "with_code": _with_code,
    }
    return jinja
