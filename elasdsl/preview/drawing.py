"""The page as HTML. The browser gets an empty page once, and then the parts of it as they change."""

from functools import cache
from pathlib import Path
from typing import Any

from jinja2 import Environment

from elasdsl.measures.quantities import FIXED_GROUPS, quantities
from elasdsl.preview.state import PageState
from elasdsl.report.html.templating import new_environment
from elasdsl.report.wording import counted

_SEVERAL_OPTIONS = 3  # After so many have been tried, the page warns that the best is flattered.


def empty_page(nonce: str) -> str:
    """Return the page with its styles and its script. Only a script with the nonce is allowed to run."""
    template = _templates().get_template("page.html.jinja")
    return template.render(nonce=nonce, groups=FIXED_GROUPS, quantities=quantities().values())


def update_for(state: PageState) -> dict[str, Any]:
    """Return what page.js needs to show a state: the HTML of each part and the entry of each field, by id."""
    macros: Any = _templates().get_template("parts.html.jinja").module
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
        parts[f"chosen-{control.name}"] = macros.chosen(
            control, value, state.choices.pins.get(control.name, ())
        )
        fields[f"let-{control.name}"] = fields[f"slider-{control.name}"] = control.entry_of(value)
    return {
        "version": state.version,
        "stage": state.stage,
        "diffIsCurrent": state.diff_version == state.version,
        "parts": parts,
        "fields": fields,
    }


@cache
def _templates() -> Environment:
    jinja = new_environment(Path(__file__).parent / "page")
    jinja.filters["counted"] = counted
    return jinja
