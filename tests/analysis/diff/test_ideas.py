"""A diff tells a reform idea by idea, with whole orders, scores and plain words."""

import json
import re
from pathlib import Path

import pytest

from elasdsl.analysis.diff import diff_policies, summary_line
from elasdsl.analysis.diff.view.chapters import view
from elasdsl.analysis.diff.view.options import UNCHANGED, options_table
from elasdsl.analysis.diff.words import PolicyWording
from elasdsl.language.loading.load import BASELINE, load_policy
from elasdsl.language.loading.one_file import as_one_file
from elasdsl.language.source import Source
from elasdsl.language.syntax.parser import parse_expression
from elasdsl.report.html.diff import html_fragment
from tests.analysis.diff.test_diff import drawn

THREE_IDEAS = """
# The frail wait too long.
let frail_below = 50 kg
let frail = candidate.weight < frail_below
insert tier slight before elective like elective when frail

supply 110% where donor.dcd
remove all offers  # Centres choose no longer.
replace let high_meld = 25
"""


def ideas_of(diff):
    """Return each idea as the names of its first edit and its helpers."""
    return [
        [diff.edits[index].subject.name for index in (idea.edits[0], *idea.helpers)] for idea in diff.ideas
    ]


def rows_of(change):
    return [(row.before, row.after, row.mark) for row in change.rows]


def test_one_idea_for_each_statement_in_the_order_written(baseline, reform):
    diff = diff_policies(baseline, reform(THREE_IDEAS))
    assert ideas_of(diff) == [
        ["slight", "frail", "frail_below"],
        ["where donor.dcd"],
        ["center_offers"],
        ["high_meld"],
    ]
    assert [idea.comment for idea in diff.ideas] == [
        "The frail wait too long.",
        "",
        "Centres choose no longer.",
        "",
    ]
    assert [idea.is_assumption for idea in diff.ideas] == [False, True, False, False]
    assert [len(chapter.sections) for chapter in view(diff).chapters[:2]] == [3, 1]


def test_assumptions_stand_apart(baseline, reform):
    diff = diff_policies(baseline, reform("amend assumptions { acceptance_odds = 2, failure_rate = 0.9 }"))
    assert [(len(idea.edits), idea.is_assumption) for idea in diff.ideas] == [(2, True)]
    assert [edit.default for edit in diff.edits] == ["1", "1"]


def test_a_shared_term_is_explained_where_it_is_first_shown(baseline, reform):
    text = "let old = donor.age > 65 years supply 110% where old exclusions own { both when old and child }"
    assert ideas_of(diff_policies(baseline, reform(text))) == [["where old"], ["own", "old"]]


def test_a_function_can_be_the_first_to_read_a_new_term(reform):
    text = "let gain(x) = x + {} replace let lab_points = gain(inherited) "
    shared = "let tall = candidate.height > 190 cm exclusions own { both when tall and child }"
    diff = diff_policies(reform(text.format(1)), reform(text.format("2 * tall") + shared))
    assert ideas_of(diff) == [["gain", "tall"], ["own"]]


@pytest.mark.parametrize("from_result", [False, True])
def test_two_versions_of_a_reform_differ_only_in_what_was_edited(reform, from_result):
    earlier = reform(THREE_IDEAS)
    if from_result:
        Path("kept.elas").write_text(as_one_file(earlier.definitions), encoding="utf-8")
        earlier = load_policy("kept.elas")
    assert diff_policies(earlier, reform(THREE_IDEAS)).same
    later = reform(THREE_IDEAS.replace("50 kg", "52 kg").replace("replace let high_meld = 25", ""))
    assert ideas_of(diff_policies(earlier, later)) == [["frail_below"], ["high_meld"]]


def test_unrelated_policies_have_an_idea_for_each_side(reform):
    first = reform("let cut = 35 insert tier top after combined when lab_meld >= cut")
    second = reform("let cap = 90% amend exceptions where name == hcc { limit = cap }")
    assert ideas_of(diff_policies(first, second)) == [["hcc", "cap"], ["top", "cut"]]


def test_an_exception_that_follows_a_term_is_part_of_that_idea(baseline, reform):
    diff = diff_policies(baseline, reform("replace let child_age = 17 years"))
    assert (ideas_of(diff), len(diff.edits)) == ([["child_age"]], 8)


def test_an_inserted_tier_stands_in_the_whole_order(baseline, reform):
    whole, split = diff_policies(baseline, reform(THREE_IDEAS)).ideas[0].orders
    assert (whole.where, split.where) == (("whole liver", "split in Germany"), ("split elsewhere",))
    assert rows_of(whole) == [
        ("high urgency", "high urgency", ""),
        ("combined", "combined", ""),
        (None, "slight", "added"),
        ("elective", "elective", ""),
    ]


def test_a_moved_key_is_marked_in_both_places(baseline, reform):
    (idea,) = diff_policies(
        baseline, reform("remove key waiting insert key longest waiting after layer")
    ).ideas
    marked = [
        (position, row.after) for position, row in enumerate(idea.orders[0].rows) if row.mark == "moved"
    ]
    assert marked == [(2, "longest waiting time"), (6, None)]


def test_a_removed_block_stands_beside_the_one_that_takes_over(baseline, reform):
    (idea,) = diff_policies(baseline, reform("remove layers netherlands_dcd")).ideas
    assert [row.after for row in idea.orders[0].rows if row.mark] == ["owed child", "obligation"]


def test_the_same_change_in_two_countries_is_shown_once(baseline, reform):
    statements = [
        f"insert layer slim before {block}.abroad when light" for block in ("belgium", "netherlands")
    ]
    (idea,) = diff_policies(baseline, reform("\n".join(statements))).ideas
    assert [change.where for change in idea.orders] == [("Belgium", "Netherlands")]


def test_a_heading_tells_one_edit_of_unlike_layers_once(baseline, reform):
    shown = drawn(diff_policies(baseline, reform("replace layer national when national and light")), 160)
    assert shown.count("Layer “national”") == 1


def test_a_large_removal_is_summed_up_and_can_be_unfolded(baseline, reform):
    diff = diff_policies(baseline, reform("remove all layers"))
    (section,) = view(diff).chapters[0].sections
    assert (len(section.written), len(section.orders), len(section.further_written)) == (0, 1, 10)
    assert "layers slovenia for" in html_fragment({"": diff})
    assert "layers slovenia for" not in drawn(diff, 80)


@pytest.mark.parametrize("width", [80, 160])
def test_each_side_keeps_its_column_and_carets_break_up_no_text(baseline, reform, width):
    long = " and ".join(f"candidate.weight > {weight} kg" for weight in range(100, 112))
    lines = drawn(diff_policies(baseline, reform(f"replace let light = {long}")), width).splitlines()
    columns = {match.start() for line in lines for match in re.finditer(r"\.weight «?>", line)}
    assert min(columns) > width // 2
    assert not any("^" in line for line in lines)
    assert sum("« and »" in line for line in lines) == 1


def test_an_exception_that_never_rises_has_no_interval(baseline, reform):
    flat = reform("amend exceptions where id == 8 { start = 28 points, step = 0% }")
    (edit,) = diff_policies(baseline, flat).edits
    assert (edit.after.text, edit.after.words) == ("start 28 points", "28 points throughout")


def test_the_end_of_a_table_is_not_taken_for_a_ceiling(baseline, reform):
    diff = diff_policies(baseline, reform("amend exceptions where id in [8, 46] { step = 1% }"))
    assert {edit.scale.goes_on for edit in diff.edits} == {(False, True)}
    assert summary_line(diff).endswith(": a slower rise.")


def test_an_included_reform_is_named(baseline, reform):
    diff = diff_policies(baseline, reform('include "share_35" replace let high_meld = 25'))
    assert [idea.reform for idea in diff.ideas] == ["Share 35", ""]
    assert [intention.title for intention in diff.intentions] == ["Share 35"]


def test_a_score_is_shown_against_what_it_reads(baseline, reform):
    diff = diff_policies(baseline, reform("replace let lab_points = inherited + 4 * light"))
    by_weight, by_lab_meld = diff.score.tables
    gains = {step: new - old for step, old, new in by_weight.line}
    assert gains == {weight: 4 if weight < 55 else 0 for weight in gains}
    assert (by_lab_meld.of, by_lab_meld.given) == ("lab-MELD", "weight 40 kg")
    assert by_lab_meld.after == tuple(step + 4 for step in by_lab_meld.steps)
    assert html_fragment({"": diff}).count("<svg") == 2


def test_a_score_that_changes_only_abroad(baseline, reform):
    score = diff_policies(baseline, reform("replace row match_meld.abroad otherwise then lab_meld / 2")).score
    assert (score.place, score.tables[0].after[1]) == ("abroad", 5)
    assert diff_policies(baseline, reform(THREE_IDEAS)).score is None


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("candidate.age >= child_age", "the candidate's age is at least 16 years"),
        ("not donor.dcd and (hu or light)", "the donor is not DCD, and (“HU” or “light”)"),
        ("hu or light and child", "“HU” or (“light” and “child”)"),
        ("not (hu or light)", "not (“HU” or “light”)"),
        ("light and (candidate.country == offer.country or not national)", "“light”"),
        ("light and (hu or not hu)", "“light” and (“HU” or not “HU”)"),
        ("10 - (lab_meld - 2)", "10 − (lab-MELD − 2)"),
        ("min(lab_meld + 2 * light, highest_meld)", "lab-MELD + (2 if “light”), but at most 40"),
        ("offer.country not in [Austria, Belgium]", "the allocating country is not Austria or Belgium"),
        ("today < 2018-01-01", "the date is before 2018-01-01"),
        ("earlier(lab_meld, 30 days)", "lab-MELD as it was 30 days ago"),
    ],
)
def test_plain_words(baseline, text, words):
    assert PolicyWording(baseline).expression(parse_expression(Source(Path(), text))) == words


def test_a_page_shows_no_internal_name_until_it_is_unfolded(baseline, reform):
    page = html_fragment({"": diff_policies(baseline, reform(THREE_IDEAS))})
    visible = re.sub(r"<details>.*?</details>|<[^>]*>", " ", page, flags=re.DOTALL)
    assert "slight" in visible
    assert not re.search(r"[_`]", visible)


def words_explained(diff):
    return {note.partition(":")[0] for note in view(diff).chapters[-1].sections[0].notes}


def test_only_the_words_on_the_page_are_explained(baseline, reform):
    diff = diff_policies(
        baseline, reform("insert key highest national_meld * (tier == combined) after waiting")
    )
    assert {"National MELD", "Tier"} <= words_explained(diff)
    assert words_explained(diff).isdisjoint({"National", "International MELD", "Travel time"})


def test_a_word_is_not_explained_by_a_comment_that_the_reform_outdates(baseline, reform):
    def explained(text):
        return {entry.word for entry in diff_policies(baseline, reform(text)).meanings if entry.meaning}

    lost = explained("replace let high_meld = 25") - explained(
        "replace let national_meld = lab_meld replace layer germany.owed_child when light"
    )
    assert lost == {"national MELD", "owed child"}


def test_a_printed_page_has_every_old_order_and_what_no_longer_holds(baseline, reform):
    diff = diff_policies(
        baseline, reform("remove all layers layers new for elective { all_alike otherwise }")
    )
    printed = re.sub(r"<details>.*?</details>", "", html_fragment({"": diff}), flags=re.DOTALL)
    assert "owed child &gt; national child &gt; foreign child &gt; obligation" in printed
    assert "No longer holds: “Hungary: group O goes before" in printed
    assert "expectations.elas" not in printed


def test_one_line_for_an_option(baseline, reform):
    line = summary_line(diff_policies(baseline, reform("replace let high_meld = 25")))
    assert line == "High MELD: 25, instead of 30."


def test_several_options_share_a_row_for_each_thing(baseline, reform):
    options = [
        "replace let high_meld = 25",
        "replace let high_meld = 28 remove layer germany.obligation supply 110%",
        "amend exceptions where name == hcc and country in [Austria, Germany] { step = 0% }",
    ]
    table = options_table([diff_policies(baseline, reform(text)) for text in options])
    high, order, exception, supply = table.rows
    assert high.cells == ("30", "25", "28", UNCHANGED)
    assert ["obligation" in cell for cell in order.cells] == [True, False, False, False]
    assert [cell == UNCHANGED for cell in order.cells] == [False, True, False, True]
    assert exception.cells[1:] == (UNCHANGED, UNCHANGED, "22 points throughout")
    assert supply.is_assumption


def test_the_command_takes_several_policies(run):
    status, out, _ = run("diff", BASELINE, BASELINE, "share_35", "--format", "json")
    found = json.loads(out)
    assert (status, found["same"], [diff["same"] for diff in found["diffs"]]) == (1, False, [True, False])
    assert {len(row["cells"]) for row in found["rows"]} == {3}
    assert run("diff", BASELINE, BASELINE, BASELINE)[0] == 0
    status, out, _ = run("diff", BASELINE, *["share_35", "share_15"] * 4)
    assert (status, max(map(len, out.splitlines())) <= 80) == (1, True)
    assert run("diff", BASELINE, "share_35", "share_15", "--format", "html")[1].count('class="options') == 1
