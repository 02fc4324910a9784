"""How often a reform's rules apply, in tiny cohorts whose counts can be worked out from the rules."""

import pytest

from elasdsl.analysis.changed_rules import changed_rules
from elasdsl.compiler.program import compile_policy
from elasdsl.language.parameters import parameters_of
from elasdsl.measures.coverage import conditions_of, coverage_of, notes_of_run
from elasdsl.models.load import load_models
from elasdsl.registry.read.reader import registry_from_frames
from elasdsl.simulation.earlier_grants import unreached_holders
from elasdsl.simulation.inputs import check_inputs
from elasdsl.simulation.simulator import Simulator
from tests.models.made_up import KEEN, THE_KEEN
from tests.simulation import builder as b

GERMAN_HCC = 87
# The livers go to ann, bob and cas, in that order. Nobody can get dan's blood group, and eve is inactive.
COHORT = (
    b.candidate("ann", meld=30, patient_sex="Female"),
    b.candidate("bob", b.BERLIN, b.grant(-50, GERMAN_HCC, 15), meld=10),
    b.candidate("cas", meld=12, age=17),
    b.candidate("dan", meld=40, group="O", weight=120),
    b.candidate("eve", status="NT", weight=40),
    *b.donors_on(10, 20, 30),
)


def coverage(changes, rows=COHORT, base="", **options):
    baseline, policy, settings = b.reform(base), b.reform(changes), b.settings(**options)
    rules = changed_rules(baseline, policy)
    program = compile_policy(policy, load_models(settings.models), counted=conditions_of(rules))
    inputs = check_inputs(registry_from_frames(**b.frames(*rows)), policy, program.models, settings)
    tables = Simulator(program, inputs).run(parameters_of(policy), 1, 1)
    return coverage_of(
        [notes_of_run(rules, tables) | {"holders": unreached_holders(tables, baseline, policy)}]
    )


def counts(changes, **options):
    return {rule.title: (rule.lists, rule.transplants) for rule in coverage(changes, **options).rules}


def idle(changes, **options):
    return [rule.title for rule in coverage(changes, **options).rules if rule.is_idle]


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ("insert tier sick after combined when lab_meld > 25", {"tier sick": (1, 1)}),
        (
            "insert layer teen before germany.national when candidate.age < 18 years",
            {"layer germany.teen": (1, 1)},
        ),
        ("replace layer germany.national when inherited then child last", {"layer germany.national": (0, 0)}),
        ("exclusions own { well when lab_meld < 11 }", {"exclusion own.well": (3, 0)}),
        ("remove exclusions eligibility", {"exclusions eligibility": (1, 1)}),
        ("remove exclusion blood_group", {"exclusion eligibility.blood_group": (1, 1)}),
        (
            "insert offer teen before center_offer when candidate.age < 18 years",
            {"offer center_offers.teen": (3, 1)},
        ),
        ("insert key lab_meld < 11 last before waiting", {"key lab_meld < 11 last": (2, 1)}),
        ("replace let lab_points = inherited + (candidate.sex == female) * 1", {"let lab_points": (1, 1)}),
        ("replace let child_age = 18 years", {"let child_age": (3, 1), "exception ped_from_12": (0, 0)}),
        (
            "replace row match_meld.at_home when inherited then max(national_meld, 13)",
            {"row match_meld.at_home": (3, 1)},
        ),
        ("amend exceptions where name == hcc { step = 1% }", {"amend exceptions where name == hcc": (2, 1)}),
        ("grant hcc when lab_meld > 25", {"grant hcc": (1, 1)}),
        ("amend splitting { required = candidate.age > 99 years }", {"splitting.required": (0, 0)}),
        (
            "replace country Germany { prefix G centers GBCTP offers per country }",
            {"country Germany": (3, 3)},
        ),
        ("replace country Hungary { prefix H, U centers HBSTP }", {"country Hungary": (0, 0)}),
        ("remove exceptions where name == hepatoblastoma", {"exception hepatoblastoma": (None, None)}),
    ],
)
def test_each_kind_of_rule_is_counted(changes, expected):
    assert counts(changes) == expected


def test_a_country_applies_only_at_the_centres_that_it_changes():
    germany = "replace country Germany {{ prefix G region North: GBCTP {} GROTP }}"
    rows = (b.candidate("first", meld=30), b.candidate("moved", b.ROSTOCK), b.candidate("last", meld=7))
    found = counts(
        germany.format("region East:"), base=germany.format(","), rows=(*rows, *b.donors_on(10, 20, 30))
    )
    assert found == {"country Germany": (2, 1)}


def test_a_rule_does_not_touch_those_whom_the_baseline_excludes_too():
    assert idle("exclusions own { heavy when candidate.weight > 100 kg }") == ["exclusion own.heavy"]
    assert idle("replace let lab_points = inherited - (candidate.weight > 100 kg) * 1") == ["let lab_points"]


def test_a_term_that_only_keeps_people_off_the_list_touches_it():
    assert counts("replace let full = no\nreplace let strict = no\nreplace let medium = no")[
        "let strict"
    ] == (3, 0)


def test_a_rule_behind_one_that_always_comes_first_is_idle():
    changes = (
        "insert tier sick after combined when lab_meld > 20\ninsert tier sicker after sick when lab_meld > 25"
    )
    assert idle(changes) == ["tier sicker"]


def test_a_rule_is_not_credited_with_the_change_of_a_term_that_it_reads():
    changes = "replace let lab_points = inherited + 1\nreplace let national_meld = max(inherited, 1)"
    assert idle(changes) == ["let national_meld"]


def test_a_limit_that_nobody_reaches_is_idle_unless_it_ends_a_new_scale():
    limit, new_scale = "replace let highest_meld = 36\n", "replace let meld_formula = 0.9 * inherited\n"
    assert idle(limit) == ["let highest_meld"]
    assert idle(limit + new_scale) == []
    assert idle("replace let high_meld = 35\n" + new_scale) == ["let high_meld"]


@pytest.mark.parametrize(
    ("changes", "countries"),
    [
        ("insert tier sick after combined when lab_meld > 25", set()),
        ("insert tier sick before elective like elective when lab_meld > 25", set()),
        ("table need { any otherwise then lab_meld }\ninsert tier sick after combined when need > 25", set()),
        ("insert layer sick before germany.national when lab_meld > 25", {"Germany"}),
    ],
)
def test_a_tier_is_no_new_order_that_a_centre_could_ignore(changes, countries):
    assert coverage(changes).reordered_countries == countries


def test_a_rule_that_acts_only_on_the_past_is_not_idle():
    paused = b.candidate("paused", b.BERLIN, b.urgency(-90, "NT"), b.urgency(0, "T"))
    (rule,) = coverage("replace let active = yes", rows=(paused, b.donor("d"))).rules
    assert (rule.is_idle, rule.acted_earlier, rule.lists, rule.transplants) == (False, True, 1, 1)


def test_a_new_term_is_never_idle_since_no_can_matter_too():
    changes = "let giant = candidate.weight > 200 kg\nreplace let lab_points = if giant then inherited else 6"
    assert counts(changes)["let giant"] == (0, 0)
    assert idle(changes) == []


def test_a_setting_that_differs_only_between_two_offers_is_counted(models):
    rows = (*(b.candidate(f"c{n}", meld=30 - n) for n in range(3)), b.candidate("keen", **KEEN), b.donor("d"))
    changes = "amend rescue { begins = offer.refusals == 1 }"
    assert counts(changes, rows=rows, models=models(candidate=THE_KEEN))["rescue.begins"][0] == 1


def test_the_baseline_may_have_terms_that_the_policy_lacks():
    base = "let bonus = 2 * (candidate.sex == female)\nreplace let lab_points = inherited + bonus"
    assert counts("", base=base) == {"let lab_points": (1, 1)}


@pytest.mark.parametrize(
    "changes",
    [
        "",
        "replace let lab_points = inherited",
        "replace let high_meld = 2 * 15",
        "replace country Hungary { centers HBSTP prefix H }",
    ],
)
def test_another_way_to_write_the_same_rules_is_no_change(changes):
    assert changed_rules(b.reform(), b.reform(changes)) == []


@pytest.mark.parametrize(
    ("settings", "options", "expected"),
    [
        ("start = 50%", {}, (1, 4)),
        ("start = 50%", {"earlier_grants": "policy"}, (0, 0)),
        ("start = 50%", {"exceptions": "recorded"}, (0, 0)),
        ("step = 1%", {}, (0, 0)),
    ],
)
def test_a_new_start_does_not_reach_a_grant_with_another_value_from_before_the_period(
    settings, options, expected
):
    rows = (
        b.candidate("unreached", b.BERLIN, b.grant(-50, GERMAN_HCC, 15)),
        b.candidate("at the new value", b.BERLIN, b.grant(-50, GERMAN_HCC, 50)),
        b.candidate("no value", b.BERLIN, b.grant(-50, GERMAN_HCC)),
        b.candidate("later", b.BERLIN, b.grant(50, GERMAN_HCC, 15)),
        b.candidate("withdrawn", b.BERLIN, b.grant(-50, GERMAN_HCC, 15), b.withdrawal(-5, GERMAN_HCC)),
        b.donor("d"),
    )
    found = coverage(f"amend exceptions where name == hcc {{ {settings} }}", rows=rows, **options)
    assert (found.unreached_holders, found.holders) == expected
