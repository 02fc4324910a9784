"""The page as HTML. The browser gets an empty page once, and then the parts of it as they change."""

from pathlib import Path
from typing import Any

from markupsafe import Markup

from elasdsl.measures.quantities import FIXED_GROUPS, quantities
from elasdsl.preview.state import PageState
from elasdsl.report.answer import Answer
from elasdsl.report.html.brief import brief_body
from elasdsl.report.html.page import templates

_FOLDER = Path(__file__).parent / "page"
_SEVERAL_OPTIONS = 3  # After so many have been tried, the page warns that the best is flattered.


def empty_page(nonce: str) -> str:
    """Return the page with its styles and its script. Only a script with the nonce is allowed to run."""
    template = templates(_FOLDER).get_template("page.html.jinja")
    return template.render(nonce=nonce, groups=FIXED_GROUPS, quantities=quantities().values())


def answer_as_html(answer: Answer) -> Markup:
    """Return the brief, and below it the report's section on the groups of `by`, which a brief lacks."""
    groups = (_macros().groups(topic) for topic in answer.topics if topic.anchor == "groups")
    return Markup().join([brief_body(answer, on_paper=False), *groups])


def update_for(state: PageState) -> dict[str, Any]:
    """Return what page.js needs to show a state: the HTML of each part and the entry of each field, by id."""
    macros = _macros()
    controls = list(state.reading.controls.values()) if state.reading else []
    parts = {
        "status": macros.status(state),
        "messages": macros.messages(state),
        "caution": macros.caution(state.options_tried) if state.options_tried >= _SEVERAL_OPTIONS else "",
        "answer": state.figures.html if state.figures else "",
        "record": macros.record(state.figures) if state.figures else "",
        "diff": state.diff,
        "controls": macros.controls(controls) if state.reading else "",
    }
    fields = dict(state.choices.selections)
    for control in controls:
        value = state.choices.value_of(control)
        pins = state.choices.pins.get(control.name, ())
        parts[f"chosen-{control.name}"] = macros.chosen(control, value, pins)
        fields[f"let-{control.name}"] = fields[f"slider-{control.name}"] = control.entry_of(value)
    return {
        "version": state.version,
        "stage": state.stage,
        "diffIsCurrent": state.diff_version == state.version,
        "parts": parts,
        "fields": fields,
    }


def _macros() -> Any:
    return templates(_FOLDER).get_template("parts.html.jinja").module
