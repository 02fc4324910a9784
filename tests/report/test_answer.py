"""An answer is built once, and every medium draws the same."""

import json
from html import unescape

import pandas as pd
import pytest
from attrs import evolve

from elasdsl.report.comparison import comparison_answer
from elasdsl.report.html.page import write_report
from elasdsl.report.json_output import answer_as_json
from elasdsl.report.terminal.answer import show_answer
from elasdsl.report.workbooks import write_workbooks
from tests.report.comparisons import compared

CHANGES = {"died": (1600, -40, 8), "transplants": (6400, 8, 2), "discards": (100, 1, 30)}


@pytest.fixture(scope="module")
def answer():
    return comparison_answer(compared(CHANGES))


def test_an_answer_has_typed_figures(answer):
    (conclusion,) = answer.conclusions
    differences = [row.cells[2] for row in conclusion.table.rows]
    assert [(cell.value, cell.text, cell.tone) for cell in differences] == [
        (-40, "−40.0", "better"),
        (8, "+8.0", "small"),
        (1, "+1.0", "unclear"),
    ]


def test_every_medium_says_what_the_answer_does(answer, capsys, tmp_path):
    answer = evolve(answer, cautions=["Mind <b>this</b> [bold]caution."])
    show_answer(answer, None)
    write_report(answer, tmp_path)
    terminal, page = " ".join(capsys.readouterr().out.split()), (tmp_path / "report.html").read_text("utf-8")
    fields, (conclusion,) = json.loads(answer_as_json(answer, None)), answer.conclusions
    assert "Mind &lt;b&gt;this" in page
    for text in (
        *answer.cautions,
        *conclusion.paragraphs,
        *(row.cells[2].range for row in conclusion.table.rows),
    ):
        assert text in terminal
        assert text in unescape(page)
    assert (fields["cautions"], fields["answers"]) == (answer.cautions, {"new": conclusion.paragraphs})


def test_the_workbooks_have_every_number_and_its_description(answer, tmp_path):
    for policy in answer.setup.policies:
        (tmp_path / policy.name).mkdir()
    write_workbooks(answer, tmp_path)
    sheet = pd.read_excel(tmp_path / "comparison.xlsx", "comparison", engine="calamine").set_index("measure")
    assert sheet.loc["died", ["difference", "description"]].tolist() == [-40, "Deaths on the list"]
    assert pd.read_excel(tmp_path / "new" / "summary.xlsx", engine="calamine")["mean"].tolist() == [
        1560,
        6408,
        101,
    ]
