"""Functions, dates, tallies, grants, supply, the process and areas, as `check` sees them."""

import pytest

from elasdsl.analysis.diff import diff_policies
from elasdsl.language.format.in_force import policy_text
from elasdsl.language.loading.load import BASELINE
from tests.language.policies import check_reform, check_text, codes, load_reform


def holds(text, candidate, claims, donor=""):
    expect = f'expect "x" {{ donor {{ center N1 {donor} }} a {{ {candidate} }} a has {{ {claims} }} }}'
    checked = check_reform(f"{text}\n{expect}")
    assert codes(checked) == [], checked.diagnostics
    return True


def test_a_function_takes_quantities_words_and_other_functions():
    text = """let twice(x) = 2 * x
    let is_in(place) = candidate.country == place
    let heavy = twice(twice(candidate.weight))
    let north = is_in(North)"""
    assert holds(text, "weight 10 kg", "heavy 40 kg, north yes")


def test_a_function_sees_its_own_values_and_not_its_callers():
    assert holds("let x = 1\nlet f(y) = x + y\nlet g(x) = f(10 * x)\nlet z = g(2)", "", "z 21")


@pytest.mark.parametrize(("group", "same"), [("A", "yes"), ("B", "no")])
def test_a_functions_value_can_be_named_like_a_word(group, same):
    text = "let same(A, B) = A == B\nlet mine = A\nlet x = same(candidate.blood_group, mine)"
    assert holds(text, f"blood_group {group}", f"x {same}")


def test_a_replaced_function_inherits():
    assert holds("let f(x) = x + 1\nreplace let f(x) = 2 * inherited\nlet z = f(2)", "", "z 6")


def test_equal_lengths_are_equal_in_any_unit():
    text = "let tests = candidate.height <= 1.10 m and candidate.height >= 1.10 m and 1.15 m == 115 cm"
    assert holds(text, "height 110 cm", "tests yes")


@pytest.mark.parametrize(
    "test",
    ["today - owed_since <= 180 days", "today - owed_since > 180 days", "owed_since - offer.date > -9 days",
     "(offer.date - owed_since) / 1 day < 180"],
)  # fmt: skip
def test_the_time_since_never_is_neither_short_nor_long(test):
    assert holds(f"let fits = {test}", "", "fits no")


def test_the_date_of_an_expectation():
    text = "let when_ = today > 2018-06-30 and offer.date < 2018-07-02 and offer.year == 2018"
    assert holds(text, "", "when_ yes", donor="date 2018-07-01")
    assert holds("let half = 6 months / 1 year", "", "half 0.5")


@pytest.mark.parametrize(
    ("settings", "claims"),
    [
        ("held_for 200 days", "holding 200 days, at_score 20 days"),
        ("held_for 200 days, waiting 300 days", "holding 200 days, at_score 300 days"),
        ("held_for 200 days, lab_meld 40", "holding 200 days, at_score 200 days"),
    ],
)
def test_held_for_reaches_time_held(settings, claims):
    text = "let holding = time_held(candidate.exception == tumour)\nlet at_score = time_held(match_meld)"
    assert holds(text, f"exception tumour, {settings}", claims)


@pytest.mark.parametrize(
    ("amendment", "points"),
    [
        ("limit = 25 points", 25),
        ("limit = max(20 points, start)", 22),
        ("start = start + 3 points, step = 0%", 25),
        ("step = 2 points", 30),
        ("step = cap - 21 points", 26),
        ("step = 2 points } amend exceptions where start > 20 points { step = step / 2", 26),
    ],
)
def test_amendments_in_points(amendment, points):
    text = f"let cap = 22 points\nlet uses = cap\namend exceptions {{ {amendment} }}"
    assert holds(text, "exception tumour, held_for 1 year", f"match_meld {points}, uses 22")
    policy = load_reform(text)
    assert diff_policies(policy, check_text(policy_text(policy)).policy).same


@pytest.mark.parametrize(
    ("countries", "wanted"),
    [("", ["North", "South"]), (", South", ["South"]), (", South, North { start 9% }", ["South", "North"])],
)
def test_an_exception_needs_no_ids(countries, wanted):
    text = f'exception new "New": SE {{ start 5%{countries} }}\ngrant new when child\n'
    assert [rule.country for rule in load_reform(text).exceptions.rules if rule.name == "new"] == wanted
    for edit in (
        "amend exceptions where country == South { start = 7% }",
        "remove exceptions where name == new",
    ):
        policy = load_reform(text + edit)
        assert diff_policies(policy, check_text(policy_text(policy)).policy).same


NEW_WORDS = """supply grant tally per months month points area today over of transplants splitting rescue
lottery delay expire"""


@pytest.mark.parametrize("word", NEW_WORDS.split())
def test_a_new_word_is_still_a_name(word):
    text = f"""let {word} = lab_meld + 1
    exclusions more {{ first_rule when lab_meld > 39 {word} when {word} > 39 }}
    table t {{ a when lab_meld > 30 then 1 {word} otherwise then 2 }}
    expect "x" {{
        donor {{ center N1 }}
        North owes S1 for 3 days
        {word} {{ lab_meld 20 {word} 5 }}
        other {{ lab_meld 10 }}
        {word} before other
        {word} has {{ t 2 {word} 5 }}
    }}"""
    assert codes(check_reform(text)) == []


def test_a_unit_and_a_name_in_one_file():
    text = """let months = lab_meld let k = 5
    let half = 6 months
    let logistic(x) = 2 * x
    let z = logistic(months)"""
    assert holds(text, "lab_meld 20 months k", "z 10, half 0.5 years")


def test_a_policys_own_column_wins_in_an_expectation():
    assert holds("column donor.refusals: number\nlet n = donor.refusals", "", "n 3", donor="refusals 3")


def test_a_step_in_points_is_not_nil_in_percent():
    text = "amend exceptions where id == 1 { step = 2 points }\namend exceptions where id == 2 { step = 0% }"
    policy = load_reform(f"{text}\nremove exceptions where step == 0%")
    assert [rule.id for rule in policy.exceptions.rules] == [1]


def test_never_can_have_a_name():
    assert holds("let lasts = never\namend obligations { expire = lasts }", "", "obligations.expire never")


def test_a_policys_own_meaning_wins_over_a_later_fact():
    text = """column candidate.id: number
    let today = 3
    let delay = 10%
    amend exceptions { start = delay }
    let sum = candidate.id + today"""
    assert holds(text, "id 4, exception tumour", "sum 7, exception_equivalent 10%")


@pytest.mark.parametrize(
    ("text", "code"),
    [
        ("let f(x) = f(x)\nreplace let match_meld = f(1)", "cycle"),
        ("let f(x) = x\nreplace let match_meld = f(1, 2)", "arguments"),
        ("let f(x) = x\nreplace let match_meld = f", "arguments"),
        ("let f(x) = x + 1\nreplace let match_meld = f(1 kg)", "unit"),
        ("let f(x, x) = x", "duplicate"),
        ("let round(x) = x", "duplicate"),
        ("tally n = count of transplants where child where hu", "duplicate"),
        ("amend splitting { required when donor.age < 40 years }", "syntax"),
        ("amend exceptions { step = step + 1 point }", "unit"),
        ("grant tumour when child\nremove exceptions where id > 0", "never-matches"),
        ('exception x "X": SE { North }\ngrant x when candidate.country == South', "never-matches"),
        ("replace let child = offer.year >= 2018-07-01", "type"),
        ("replace let child = today >= 2018-02-30", "value"),
        ("replace let lab_meld = (today - 2018-07-01) / 1 day", "not-on-timeline"),
        ("tally n = count of transplants\nreplace let lab_meld = n", "not-on-timeline"),
        ("tally n = count of transplants\nreplace let child = time_held(n) > 1 day", "not-on-timeline"),
        ("tally n = count lab_meld of transplants", "arguments"),
        ("tally n = average lab_meld of transplants", "unknown-name"),
        ("tally n = count of transplants per candidate.weight", "type"),
        ("tally n = count of transplants over candidate.age", "value"),
        ("tally n = count of transplants per candidate.country\nlet m = n(candidate.center)", "type"),
        ("tally n = max wait of transplants\nlet wait = 1 day * known(n)", "unit"),
        ("grant tumor when child", "unknown-name"),
        ("grant tumour when donor.dcd", "not-on-timeline"),
        ("supply 1.2", "unit"),
        ("supply 120% where child", "value"),
        ("supply 2000%", "value"),
        ("supply 20% { dcd yes }", "value"),
        ("amend rescue { begin = yes }", "unknown-name"),
        ("amend obligations { expire = 180 }", "unit"),
        ("amend obligations { expire = candidate.age }", "value"),
        ("insert key offer.refusals > 3 first before listing", "rescue-in-ranking"),
        ("amend exceptions { step = 5 }", "unit"),
        ("let cap = 25\namend exceptions { limit = cap }", "unit"),
        ("amend exceptions { limit = 45 points }", "value"),
        ("amend exceptions { bonus = 3 points }", "unit"),
        ("area All: North, Suoth", "unknown-name"),
        ("area All: North, South\narea Again: North", "duplicate"),
    ],
)
def test_an_error(text, code):
    assert codes(check_reform(text)) == [code]


def test_functions_that_double_their_calls_are_refused_quickly():
    chain = "\n".join(f"let f{n}(x) = f{n + 1}(2 * x) + f{n + 1}(2 * x + 1)" for n in range(40))
    assert set(codes(check_reform(f"{chain}\nlet f40(x) = x\nreplace let match_meld = f0(1)"))) == {
        "too-large"
    }


@pytest.mark.parametrize(
    ("template", "kind"),
    [
        ("let k = {}\nlet f(x) = k * x\nreplace let match_meld = f(lab_meld)", "let"),
        ("let f(x) = {} * x\nreplace let match_meld = f(lab_meld)", "let"),
        ("tally n = count of transplants over {} days\nreplace let match_meld = n", "tally"),
        ("let k = {}\ntally n = sum k of transplants\nreplace let match_meld = n", "let"),
        ("grant hcc when lab_meld > {}", "grant"),
        ("supply 100%\nsupply {}0%", "supply"),
        ("amend obligations {{ expire = {} days }}", "let"),
        ("amend exceptions where name == hcc {{ delay = {} days }}", "exception"),
        ("amend exceptions where name == hcc {{ step = {} points }}", "exception"),
    ],
)
def test_diff_sees_a_changed_figure(template, kind):
    before, after = (load_reform(template.format(figure), BASELINE) for figure in (8, 9))
    assert {edit.subject.kind for edit in diff_policies(before, after).edits} == {kind}
    assert before.digest != after.digest
