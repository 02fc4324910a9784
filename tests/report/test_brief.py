"""The brief tells the whole result on one page, in HTML and in a workbook."""

import re
import shutil
import subprocess
from html import unescape
from zipfile import ZipFile

import pandas as pd
import pytest
from attrs import evolve

from elasdsl.analysis.diff import summary_line
from elasdsl.measures.comparison import compare_results
from elasdsl.measures.judgement import WHOLE_RESULT
from elasdsl.report.comparison import comparison_answer
from elasdsl.report.html.brief import brief_body, fitted, write_brief
from elasdsl.report.html.page import write_report
from elasdsl.report.workbooks import write_workbooks
from elasdsl.study.arms import arms_of
from tests.report.comparisons import compared

# Each country has its baseline and its change in deaths, and then in transplants.
COUNTRIES = {
    "Germany": (2000, -90, 3000, 150),
    "Belgium": (300, 30, 1000, -60),
    "Slovenia": (30, 3, 100, 0),
    "Hungary": (100, 0, 300, -30),
    "Austria": (200, 0, 600, 0),
    "Croatia": (200, 0, 500, 0),
    "Netherlands": (200, 0, 600, 0),
}
CHANGES = {
    **dict.fromkeys(WHOLE_RESULT, (1000, -57, 4)),
    "flights": (1100, 250, 9),
    **{f"all_deaths[country={name}]": (*figures[:2], 1) for name, figures in COUNTRIES.items()},
    **{f"transplants[country={name}]": (*figures[2:], 1) for name, figures in COUNTRIES.items()},
    "all_deaths[sex=female]": (1000, 20, 1),
    "all_deaths[sex=male]": (2000, -77, 1),
    **{f"died[center=C{number}]": (40, 1, 1) for number in range(40)},
}
LONG = (
    "Points for short candidates, with a ceiling for Belgian exceptions and a slower rise for HCC elsewhere"
)


def answer_with(options=1, title="Reform", chosen=(), cautions=(), runs=20):
    one = compared(CHANGES, runs=runs)
    baseline, result = one.results
    slicing = baseline.manifest["slicing"] | {"measure": list(chosen)}
    baseline = evolve(baseline, manifest=baseline.manifest | {"slicing": slicing})
    arms = [evolve(one.arms[1], name=f"new{n}", title=f"{title} {n}") for n in range(1, options + 1)]
    comparison = compare_results([one.arms[0], *arms], [baseline, *[result] * options])
    return evolve(comparison_answer(comparison, f"What if: {title}?"), cautions=list(cautions))


def crowded():
    cautions = [f"Caution {number}: {LONG}. {LONG}." for number in range(40)]
    return answer_with(4, LONG.upper() * 9, ["died[center=*]"], cautions)


def busy():
    cautions = [
        f"{LONG} {n} has a warning from elasdsl check: this layer never matches." for n in (1, 2, 3, 4)
    ]
    return answer_with(4, LONG, ["all_deaths[sex=*]", "died[center=C1]", "died[center=C2]"], cautions * 2)


def test_an_option_names_every_country_that_loses_and_the_picture_agrees():
    (page,) = answer_with().brief
    losing, _, gaining = page.options[0].result.partition("Who gains")
    named = {name for name in COUNTRIES if name in losing}
    assert "Germany" in gaining
    drawn = {row.title for row in page.countries.rows if row.cells[1].tone == "worse"}
    assert named == drawn == {"Belgium", "Slovenia", "Hungary"}
    assert "female candidates" in page.options[0].result


def test_an_option_does_not_hide_a_clear_harm_or_a_small_loss():
    changes = dict.fromkeys(WHOLE_RESULT, (1000, 1, 9)) | {
        "died": (600, 4, 1),
        "flights": (400, -90, 1),
        "all_deaths[listing_meld=21-30]": (200, 2, 0.1),
        "all_deaths[listing_meld=31+]": (200, 1, 9),
        "all_deaths[country=A]": (13, -0.2, 0.01),
        "all_deaths[country=B]": (13, 0.2, 0.01),
    }
    (page,) = comparison_answer(compared(changes)).brief
    assert page.options[0].result == (
        "All deaths show no clear change from 1,000. Clearly worse: deaths on the list +4.0. "
        "Who clearly loses a little: B and those listed at UNOS-MELD 21–30 (deaths +2.0)."
    )
    assert [row.cells[1].tone for row in page.countries.groups[0].rows] == ["small", "small"]


def test_the_report_marks_the_same_countries_as_the_brief():
    answer = answer_with(2)
    (topic,) = (topic for topic in answer.topics if topic.heading == "Who gains and who loses")
    in_report = {row.title: row.cells[1].tone for row in topic.blocks[0].groups[0].rows}
    assert in_report == {row.title: row.cells[1].tone for row in answer.brief[0].countries.groups[0].rows}
    assert in_report["Slovenia"] == "worse"


def test_two_chosen_measures_with_one_title_both_get_a_row():
    changes = {"transplants[age_group=child]": (400, 30, 1), "transplants[body_size=child]": (410, 20, 1)}
    (page,) = comparison_answer(compared(changes, measure=list(changes))).brief
    assert [row.cells[1].value for row in page.measures.groups[0].rows] == [30, 20]


def test_the_bars_are_in_percent_of_each_countrys_baseline():
    table = answer_with().brief[0].countries
    ends = {row.title: row.cells[1].places[1] for row in table.groups[0].rows}
    assert ends.keys() == COUNTRIES.keys()
    assert ends["Slovenia"] == ends["Belgium"] == table.scales[0](10)
    assert ends["Germany"] == table.scales[0](-4.5)


def test_the_chosen_measures_lead_the_whole_result():
    (page,) = answer_with(chosen=["all_deaths[sex=female]"]).brief
    chosen, whole = page.measures.groups
    assert [row.cells[1].value for row in chosen.rows] == [20]
    assert [row.cells[1].value for row in whole.rows] == [CHANGES[name][1] for name in WHOLE_RESULT]
    assert page.options[0].result.startswith(chosen.rows[0].title)


@pytest.mark.parametrize(
    ("reform", "assumes"), [("amend assumptions { failure_rate = 0.8 }", True), ("let unused = 1", False)]
)
def test_an_assumption_is_not_passed_off_as_the_effect_of_a_rule(reform, assumes):
    assert (
        "no rule can bring about" in brief_body(comparison_answer(compared(CHANGES, reform=reform)))
    ) == assumes


def test_an_option_says_what_it_changes():
    answer = comparison_answer(compared(CHANGES, reform="amend assumptions { failure_rate = 0.8 }"))
    assert summary_line(answer.rule_changes["Tomorrow"]) in unescape(str(brief_body(answer)))


def test_the_options_of_one_policy_at_several_values_go_by_the_values():
    one = compared(CHANGES, reform="let cap = 1")
    arms = arms_of([arm.policy for arm in one.arms], {"cap": ["2", "3"]})
    (page,) = comparison_answer(compare_results(arms, [*one.results, one.results[1]])).brief
    assert (page.subject, [option.label for option in page.options]) == ("Reform", ["cap = 2", "cap = 3"])
    assert not answer_with(2).brief[0].subject


def test_a_selection_does_not_speak_for_everybody():
    (page,) = comparison_answer(compared(CHANGES, where="sex == female")).brief
    assert "outside the selection" in page.options[0].result


def test_too_few_runs_do_not_say_that_nobody_loses():
    assert "loses" not in answer_with(runs=3).brief[0].options[0].result


def test_more_than_four_options_get_more_pages_that_say_so():
    answer = answer_with(6, cautions=["Mind this."])
    assert [[option.number for option in page.options] for page in answer.brief] == [[1, 2, 3, 4], [5, 6]]
    assert all(page.part in brief_body(answer) and page.part for page in answer.brief)
    assert brief_body(answer).count("Mind this.") == 2
    assert not answer_with(4).brief[0].part


def test_a_busy_page_gets_smaller_type_and_loses_nothing():
    plain, answer = answer_with(), busy()
    form = fitted(answer, answer.brief[0])
    assert form.font_size < fitted(plain, plain.brief[0]).font_size
    assert (form.measures_left_out, form.cautions_left_out, len(form.cautions)) == (0, 0, 8)


def test_what_has_no_room_is_counted_on_the_page():
    answer = crowded()
    form, body = fitted(answer, answer.brief[0]), unescape(str(brief_body(answer)))
    assert form.cautions_left_out == 40 - body.count("<li>Caution ") > 0
    assert form.measures_left_out == 40 - len(form.page.measures.groups[0].rows) > 0
    assert f"{form.cautions_left_out} more cautions" in body
    assert f"{form.measures_left_out} more chosen measures" in body
    assert all(body.count(f"<th>{name}</th>") == 2 for name in COUNTRIES)
    assert answer.how_sure in body


def test_a_folded_topic_is_in_the_report_but_closed(tmp_path):
    answer = answer_with()
    write_report(evolve(answer, topics=[evolve(answer.topics[0], folded=True)]), tmp_path)
    assert re.search(
        "(?s)<details><summary>.*Flights.*</details>", (tmp_path / "report.html").read_text("utf-8")
    )


def test_users_text_stays_text_in_the_page():
    assert "<script" not in brief_body(answer_with(title="<script>", cautions=["<script>"]))


def test_the_workbook_begins_with_the_brief_and_keeps_its_table(tmp_path):
    answer = answer_with(2, title="=1+1", cautions=["=SUM(A1)", "http://example.org"])
    answer = evolve(answer, title="=2+2", data={"comparison": answer.data["comparison"]})
    write_workbooks(answer, tmp_path)
    sheets = pd.read_excel(tmp_path / "comparison.xlsx", sheet_name=None, header=None, engine="calamine")
    assert list(sheets) == ["brief", "comparison"]
    assert len(sheets["comparison"]) == 1 + len(answer.data["comparison"])
    rows = sheets["brief"].set_index(0)
    assert {"=2+2", *answer.cautions, answer.how_sure} <= set(rows.index)
    assert rows.loc["Flights", [1, 2, 4]].tolist() == [1100, 250, 250]
    assert rows.loc["Belgium", 2].tolist() == [30, 10, -60]  # The deaths are also given in percent.
    with ZipFile(tmp_path / "comparison.xlsx") as book:
        assert not re.search(b"<f>|<hyperlink", book.read("xl/worksheets/sheet1.xml"))


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("chromium"), reason="needs a browser")
@pytest.mark.parametrize("make", [answer_with, lambda: answer_with(4), busy, crowded])
def test_a_browser_prints_one_page(make, tmp_path):
    write_brief(make(), tmp_path)
    pdf, page = tmp_path / "brief.pdf", (tmp_path / "brief.html").as_uri()
    flags = ["--headless", "--no-sandbox", "--disable-gpu", "--disable-background-networking"]
    subprocess.run(["chromium", *flags, f"--print-to-pdf={pdf}", page], check=True, capture_output=True)
    assert len(re.findall(rb"/Type /Page\b", pdf.read_bytes())) == 1
