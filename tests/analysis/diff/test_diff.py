import io
import json
import random
import re
import subprocess
import sys

import pytest
from attrs import astuple, evolve
from rich.console import Console

from elasdsl.analysis.diff import diff_policies
from elasdsl.analysis.diff.edits import EditSubject
from elasdsl.language.diagnostics import PolicyError
from elasdsl.language.loading.load import BASELINE, bundled_policies, load_policy, read_source
from elasdsl.language.roles import ROLES
from elasdsl.report.html.diff import html_page
from elasdsl.report.terminal.diff import draw_diffs
from tests.language.policies import load_reform

BELGIAN = "amend exceptions where country == Belgium and kind != PED"


def summary(diff):
    return [" ".join([edit.action, *astuple(edit.subject)]).strip() for edit in diff.edits]


def drawn(diff, width):
    console = Console(file=io.StringIO(), width=width, markup=False, color_system=None)
    draw_diffs([diff], console)
    return console.file.getvalue()


@pytest.mark.parametrize(
    "text",
    [
        "",
        "replace let small_donor = (46.0 kg > donor.weight)  # the same",
        "let limit_kg = 46 kg replace let small_donor = donor.weight < limit_kg",
        "let unused = 1",
        "replace let centers_choose = candidate.country in [Slovenia, Austria, Hungary, Croatia]",
        "amend exceptions where name == hepatic_dysfunction { limit = 25% }",
        "replace key listing with earliest candidate.listing_date",
        "replace country Belgium { prefix L, B centers BLMTP, BANTP, BBRTP centers BGETP, BLATP, BLGTP }",
        "amend exceptions where id == 802 { successor = 702 }",
        "amend exceptions where id == 8 { start = 1% } amend exceptions where id == 8 { start = 15% }",
    ],
)
def test_wording_is_no_difference(baseline, reform, text):
    assert diff_policies(baseline, reform(text)).same
    assert diff_policies(reform(text), baseline).same


def test_exceptions_that_end_up_equal_are_the_same(reform):
    in_one_go = reform(f"{BELGIAN} {{ step = 5%, limit = max(25%, start) }}")
    diff = diff_policies(load_policy("belgium_slower_capped_25"), in_one_go)
    assert diff.same
    assert diff.reworded == (EditSubject("let", "belgian_step"),)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("replace let child_age = 16 years + 0 days replace let high_meld = 25", ["changed let high_meld"]),
        ("replace row group_priority.other otherwise then 4", ["changed row other group_priority"]),
        ("replace let group_priority = 1", ["changed let group_priority"]),
        ("remove layer germany.obligation", ["removed layer obligation germany"]),
        ("remove layers belgium_dcd", ["removed layers belgium_dcd"]),
        ("replace key waiting with shortest waiting", ["changed key waiting the ranking"]),
        ("remove key waiting insert key longest waiting after layer", ["moved key waiting the ranking"]),
        (
            "remove layer germany.owed_child insert layer owed_child after germany.foreign_child"
            " when pediatric and obligation_applies then identical first",
            ["moved layer owed_child germany"],
        ),
        ("replace country Hungary { prefix H, U centers HBSTP }", ["changed line prefix Hungary"]),
        ("country Italy { prefix I }", ["added country Italy"]),
        ("remove exceptions where id == 57", ["removed exception hcc Belgium"]),
        (
            "column donor.fat: flag insert exclusion fatty after dcd when donor.fat",
            ["added column donor.fat", "added exclusion fatty eligibility"],
        ),
    ],
)
def test_edits(baseline, reform, text, expected):
    assert summary(diff_policies(baseline, reform(text))) == expected


def test_an_edit_has_both_places_and_what_depends_on_it(baseline, reform):
    (edit,) = diff_policies(baseline, reform("replace let light = candidate.weight < 60 kg")).edits
    assert edit.before.span.source.path.name == "terms.elas"
    assert (edit.after.span.source.path.name, edit.after.span.line) == ("reform1.elas", 2)
    assert edit.used_by == (EditSubject("let", "fits_small"),)
    assert EditSubject("layer", "abroad", "slovenia") in edit.dependants
    assert not any(subject.within == "germany" or subject.kind == "tier" for subject in edit.dependants)


def test_a_schedule_in_points(baseline):
    edits = diff_policies(baseline, load_policy("belgium_capped_25")).edits
    scale = next(edit.scale for edit in edits if edit.subject == EditSubject("exception", "hcc", "Belgium"))
    assert scale.steps[:3] == (0, 80, 160)
    assert scale.before[:3] + scale.before[-1:] == (22, 25, 28, 40)
    assert scale.after == (22, *[25] * 9)


def test_a_long_schedule_shows_where_the_two_part(reform):
    slow = "amend exceptions where id == 8 {{ step = 5%, limit = {}% }}"
    (edit,) = diff_policies(reform(slow.format(100)), reform(slow.format(75))).edits
    assert (next(day for day in edit.scale.steps if day > 960), edit.scale.steps[-1]) == (13 * 80, 17 * 80)


def test_a_bonus_goes_by_lab_meld(baseline, reform):
    (edit,) = diff_policies(baseline, reform("amend exceptions where id == 11 { bonus = 30% }")).edits
    at_25 = edit.scale.steps.index(25)
    assert (edit.scale.of, edit.scale.before[at_25], edit.scale.after[at_25]) == ("lab-MELD", 29, 31)


def test_a_curve_as_a_table():
    (edit,) = diff_policies(load_policy("remeld_na_old_curve"), load_policy("remeld_na")).edits
    points = dict(zip(edit.scale.steps, zip(edit.scale.before, edit.scale.after, strict=True), strict=True))
    assert [points[10], points[50], points[100]] == [(19.51, 16.34), (30.24, 24.85), (40, 36)]


def behaviour(policy):
    """Return all that the simulator takes from a policy."""
    return (
        [policy.role(name) for name in ROLES],
        [key.ascending for key in (*policy.keys, *policy.rescue_keys)],
        (policy.terms["tier"], policy.terms["layer"], policy.listed, policy.center_offers),
        set(policy.exceptions.rules),
    )


@pytest.mark.slow
def test_no_change_of_behaviour_goes_unreported(baseline):
    chance, changes = random.Random(1), 0
    files = {file.source.path: file.source for file in baseline.definitions.files}
    swaps = {" and ": " or ", " not ": " ", "first": "last", "max(": "min(", "0%": "1%", " < ": " <= "}
    sites = [
        (source, match)
        for source in files.values()
        for match in re.finditer("|".join(map(re.escape, swaps)), source.text.partition("\nexpect ")[0])
    ]
    for source, match in chance.sample(sites, 20):
        text = source.text[: match.start()] + swaps[match[0]] + source.text[match.end() :]
        mutated = files | {source.path: evolve(source, text=text)}
        try:
            policy = load_policy(
                BASELINE, read=lambda path, texts=mutated: texts.get(path) or read_source(path)
            )
        except PolicyError:
            continue
        differs = behaviour(policy) != behaviour(baseline)
        changes += differs
        assert diff_policies(baseline, policy).same != differs
    assert changes > 10


EXAMPLES = [
    pytest.param(name, marks=() if name in ("belgium_capped_25", "remeld_na") else pytest.mark.slow)
    for name in bundled_policies()
    if name != BASELINE
]


@pytest.mark.parametrize("name", EXAMPLES)
def test_every_example_differs_and_fits_the_terminal(baseline, name):
    diff = diff_policies(baseline, load_policy(name))
    assert not diff.same
    for width in (80, 200):
        assert max(map(len, drawn(diff, width).splitlines())) <= width


def test_the_changed_part_is_marked_side_by_side(baseline, reform):
    diff = diff_policies(baseline, reform("replace let high_meld = 25"))
    assert (
        "- let high_meld = 30                     + let high_meld = 25\n"
        "                  ^^                                       ^^\n"
    ) in drawn(diff, 80)
    assert "let high_meld = <del>30</del>" in html_page([diff])
    assert "let high_meld = <ins>25</ins>" in html_page([diff])


def test_html_keeps_text_as_text_and_needs_nothing_else(baseline, reform):
    policy = reform('replace let light = candidate.disease == "<img src=x>"', "<script>Liège</script>")
    page = html_page([diff_policies(baseline, policy)])
    assert "&lt;script&gt;Li&#232;ge" in page
    assert not re.search(r"<script|<img|<link|http|url\(", page)


def test_exit_status_and_json(run):
    assert run("diff", BASELINE, BASELINE)[0] == 0
    assert run("diff", BASELINE, "absent")[:2] == (2, "")
    status, out, _ = run("diff", "belgium_slower", "belgium_slowest", "--format", "json")
    found = json.loads(out)
    assert (status, found["same"], found["lists"]) == (1, False, None)
    assert found["edits"][0]["after"]["text"] == "let belgian_step = 2.5%"
    assert found["edits"][0]["after"]["span"]["file"].endswith("belgium_slowest.elas")


def test_the_editing_commands_load_no_heavy_library():
    script = f"""
import sys
from elasdsl.cli.main import app
for arguments in (
    ["diff", "{BASELINE}", "remeld_na"],
    ["diff", "{BASELINE}", "belgium_slower", "--format", "html"],
    ["show", "share_35"],
    ["fmt", "--check", sys.argv[1]],
):
    app(arguments, standalone_mode=False)
assert not {{"numpy", "pandas", "numba"}} & set(sys.modules)
"""
    command = [sys.executable, "-c", script, str(bundled_policies()[BASELINE])]
    done = subprocess.run(command, capture_output=True, check=False)
    assert done.returncode == 0, done.stderr


def test_a_column_of_ones_own_is_the_same_in_two_policies():
    column = "column donor.steatosis: percent"
    plain = load_reform(f"{column} replace let hu = donor.steatosis > 30%")
    named = load_reform(f"{column} let fatty = 30% replace let hu = donor.steatosis > fatty")
    assert diff_policies(plain, named).same
