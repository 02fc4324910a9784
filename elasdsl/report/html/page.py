"""The full form of an answer, as one HTML file that needs no other."""

import re
from functools import cache
from pathlib import Path
from typing import Any

from jinja2 import Environment
from markupsafe import Markup, escape

from elasdsl.analysis.phrases import capitalised, counted
from elasdsl.report.answer import MANY_POLICIES, Answer
from elasdsl.report.html.templating import new_environment
from elasdsl.report.wording import short_hash

NAME, BRIEF_NAME = "report.html", "brief.html"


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
    return templates().get_template(template).render(**values)


def write_page(page: str, path: Path) -> None:
    path.write_bytes(page.encode(errors="backslashreplace"))


def _with_code(text: str) -> Markup:
    """Return a text as HTML, with what stands between backticks set as code."""
    return Markup(re.sub("`(.+?)`", r"<code>\1</code>", str(escape(text))))


@cache
def templates(*folders: Path) -> Environment:
    """Return the templates of the reports and of these folders, with the filters that they use."""
    jinja = new_environment(*folders)
    jinja.filters |= {
        "counted": counted,
        "short_hash": short_hash,
        "capital": capitalised,
        "with_code": _with_code,
    }
    return jinja
