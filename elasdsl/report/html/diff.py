"""A diff as HTML that needs no other file. It loads no heavy library, so that `diff` starts quickly."""

from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any

from elasdsl.analysis.diff import Diff
from elasdsl.analysis.diff.view.chapters import RULES_ONLY, view
from elasdsl.analysis.diff.view.options import UNCHANGED, options_table
from elasdsl.report.charts.points import points_chart
from elasdsl.report.html.templating import TEMPLATES, new_environment


def html_style() -> str:
    """Return the CSS for any number of fragments. It affects nothing outside them."""
    return (TEMPLATES / "diff.css").read_text(encoding="utf-8")


def html_fragment(diffs: Mapping[str, Diff]) -> str:
    """Return diffs from one baseline as one HTML element, with the user's text escaped.

    They are given by their options' titles. Several get a table first, and each one's details are folded.
    """
    return _fragment(list(diffs.values()), list(diffs), folded=len(diffs) > 1)


def html_page(diffs: Sequence[Diff]) -> str:
    """Return diffs as a whole page. It is plain ASCII, so that no shell's redirection can spoil it."""
    titles = [diff.after.title for diff in diffs]
    title = f"{', '.join(titles)}, compared with {diffs[0].before.title}"
    page = str(_macros().page(title, _fragment(diffs, titles), html_style()))
    return page.encode("ascii", "xmlcharrefreplace").decode("ascii")


def _fragment(diffs: Sequence[Diff], titles: Sequence[str], folded: bool = False) -> str:
    table = options_table(diffs, titles) if len(diffs) > 1 else None
    return str(_macros().fragment(table, [view(diff) for diff in diffs], folded))


@cache
def _macros() -> Any:
    jinja = new_environment()
    jinja.globals |= {"points_chart": points_chart, "unchanged": UNCHANGED, "rules_only": RULES_ONLY}
    return jinja.get_template("diff.html.jinja").module
