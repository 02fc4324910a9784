"""Policies that would not do in a run what they seem to say, beside their sound twins."""

import pytest

from elasdsl.language.diagnostics import PolicyError
from elasdsl.language.loading.load import BASELINE
from elasdsl.language.parameters import varied
from tests.language.policies import check_reform, codes, load_reform


def marked(text, code):
    """Return the text that each diagnostic with this code marks, in a reform of the baseline."""
    checked = check_reform(text, BASELINE)
    assert checked.policy or code == "value", checked.diagnostics
    return [diagnostic.span.text for diagnostic in checked.diagnostics if diagnostic.code == code]


def key(condition):
    return f"insert key {condition} first before match_meld"


@pytest.mark.parametrize(
    "condition",
    [
        "lab_meld != 27",
        "27 == lab_points",
        "lab_meld in [6, 27]",
        "lab_meld not in [25, 26]",
        "lab_meld + 2 * child == 30",
        "lab_meld == national_meld",
        "max(lab_points, exception_meld) == 27",
        "exception_meld == 28",
        "candidate.age == 18 years",
        "candidate.age_at_listing / 1 year in [16, 17]",
        "today - candidate.listing_date == 30 days",
        "time_held(hu) == 2 days",
        "earlier(lab_meld, 30 days) == 27",
        "travel.distance == 100 km",
        "candidate.weight / donor.weight == 0.8",
    ],
)
def test_an_unrounded_value_is_hardly_ever_equal(condition):
    assert marked(key(condition), "unrounded") == [condition]


@pytest.mark.parametrize(
    ("text", "place"),
    [
        (
            f"let wanted = 27\nlet score = lab_meld\nlet hit = score == wanted\n{key('hit')}",
            "score == wanted",
        ),
        (f"let at(x, n) = x == n\n{key('at(lab_meld, 27) or at(national_meld, 27)')}", "at(lab_meld, 27)"),
        ("replace let lab_points = if inherited == 20 then 22 else inherited", "inherited == 20"),
        (
            f"table cut {{ a when child then 20  b otherwise then 25 }}\n{key('lab_meld == cut')}",
            "lab_meld == cut",
        ),
        (f"tally top = max lab_meld of transplants\n{key('child and top == 35')}", "top == 35"),
        ("grant hcc when lab_meld == 15", "lab_meld == 15"),
    ],
)
def test_an_unrounded_value_is_followed_through_terms_functions_and_tables(text, place):
    assert marked(text, "unrounded") == [place]


@pytest.mark.parametrize(
    "text",
    [
        key("round(lab_meld) == 27"),
        key("round(lab_meld, 0.5) in [27, 27.5]"),
        key("match_meld in [27, 28]"),
        key("lab_meld == highest_meld"),
        key("lab_meld in [6, 40]"),
        key("lab_points != lab_meld"),
        key("lab_meld != earlier(lab_meld, 30 days)"),
        f"tally served = count of transplants per candidate.center\n{key('served(candidate.center) == 3')}",
        key("exception_meld != 0 or ped_meld == 0"),
        key("over(candidate.age, 60 years) == 0 years"),
        key("round_down(candidate.age, 1 year) == 18 years"),
        key("waiting == 30 days"),
        key("child and (today == 2017-03-01 or donor.age == 50 years)"),
        key("candidate.creatinine == 1.5 or owed_since == never"),
        f"amend exceptions where name == hcc {{ start = 28 points }}\n{key('exception_meld == 28')}",
    ],
)
def test_a_rounded_value_or_a_limit_can_be_equal(text):
    assert marked(text, "unrounded") == []


def quota(clauses, statistic="count"):
    return f"""let since(date) = today - date
    let this_year = offer.year
    table window {{ short when child then 7 days  long otherwise then 30 days }}
    tally recent = {statistic} of transplants {clauses}
    exclusions quota {{ full when recent >= 2 }}"""


@pytest.mark.parametrize(
    "condition",
    [
        "offer.date > today - 1 month",
        "offer.date + window >= today",
        "not child and since(offer.date) / 1 day <= 30",
        "offer.year == this_year",
        "offer.date >= offer.date - 30 days",
        "round_down(today - 2016-01-01, 7 days) == round_down(offer.date - 2016-01-01, 7 days)",
    ],
)
def test_a_window_in_where_never_closes(condition):
    assert marked(quota(f"where {condition}"), "no-window") == [condition]


def test_a_weight_that_fades_with_time_never_fades():
    weight = "exp(-since(offer.date) / 30 days)"
    assert marked(quota("", f"sum {weight}"), "no-window") == [weight]


@pytest.mark.parametrize(
    "clauses",
    [
        "over 30 days",
        "where today >= 2017-01-01 and offer.date < 2018-01-01",
        "where since(candidate.listing_date) < 30 days",
        "where offer.year == 2017",
        "where offer.year == round_down(offer.year, 10)",
    ],
)
def test_a_tally_may_read_the_day_of_the_transplant(clauses):
    assert marked(quota(clauses), "no-window") == []


@pytest.mark.parametrize(
    ("text", "place"),
    [
        ("replace let profile_accepts = inherited and not (child and donor.dcd)", "profile_accepts"),
        ("replace let profile_accepts = if donor.hcv then no else inherited", "profile_accepts"),
        ("replace let age_accepted = donor.age <= min(profile.max_age, 70 years)", "age_accepted"),
        (
            "let fits(x) = x < 120 kg\nreplace let weight_accepted = inherited and fits(donor.weight)",
            "weight_accepted",
        ),
        ("insert row smoker before risks_accepted.dcd when donor.smoking then no", "smoker"),
        ("replace row risks_accepted.hcv when donor.hcv then no", "risks_accepted.hcv"),
        ("replace row graft_accepted.right_lobe when inherited then no", "graft_accepted.right_lobe"),
        (
            "replace let profile_accepts = inherited and donor.age < 65 years\n"
            "exclusions ban { old when donor.age > 75 years }",
            "profile_accepts",
        ),
    ],
)
def test_a_profile_is_no_ban(text, place):
    assert marked(text, "profile-is-no-ban") == [place]


@pytest.mark.parametrize(
    "text",
    [
        "replace let profile_accepts = yes",
        "replace let profile_accepts = inherited or child",
        "replace let age_accepted = donor.age <= profile.max_age - 5 years",
        "insert row smoker before risks_accepted.dcd when donor.smoking and not profile.marginal then no",
        "replace let profile_accepts = inherited and (offer.rescue or not donor.hcv)",
        "column candidate.takes_old: flag\n"
        "replace let age_accepted = candidate.takes_old or donor.age < 65 years",
        "replace let profile_accepts = inherited and not donor.hcv\nexclusions ban { hcv when donor.hcv }",
    ],
)
def test_a_profile_that_the_candidate_decides_gets_no_warning(text):
    assert marked(text, "profile-is-no-ban") == []


@pytest.mark.parametrize(
    ("text", "code"),
    [
        ("supply 100% { age 40 years }", "idle-supply"),
        ("let share = 2 * 50%\nsupply share where donor.hcv { hcv no }", "idle-supply"),
        ("supply if donor.dcd then 100% else 80% { dcd no }", "idle-supply"),
        (
            "table share { a when donor.dcd then 90%  b otherwise then 70% }\nsupply share { dcd no }",
            "idle-supply",
        ),
        ("let capped(x) = min(x, 100%)\nsupply capped(donor.age / 0.5 years * 1%) { dcd no }", "idle-supply"),
        ("supply 100% where donor.dcd", "idle-supply"),
        ("supply 150% where donor.age > 70 years and donor.age < 18 years", "never-matches"),
        ("supply 150% where donor.country == North and donor.country == South { dcd yes }", "never-matches"),
        ("supply 120% { dcd yes, donor.dcd no }", "idle-supply"),
        ("supply 101% { dcd no }", None),
        ("supply if donor.dcd then 120% else 100% { dcd no }", None),
        ("let share = 100%\nsupply share", None),
        ("supply 200% where donor.dcd { dcd no }\nsupply 0% where donor.dcd", None),
        ("supply 120% { age 0 years, weight 0.3 kg, height 2.6 m }", None),
    ],
)
def test_a_supply_must_change_somebody(text, code):
    assert codes(check_reform(text)) == ([code] if code else [])


@pytest.mark.parametrize(
    ("text", "places"),
    [
        ("supply 200% { age -1 day, weight 0 kg }", ["-1 day", "0 kg"]),
        ("supply 110% { donor.age 121 years }", ["121 years"]),
        ("supply 110% { height 1.75 cm }", ["1.75 cm"]),
        ("let heavy = 5 * 90 kg\nsupply 110% { weight heavy }", ["heavy"]),
        ("let tall(x) = x * 1 m\nsupply 110% where donor.dcd { height tall(175) }", ["tall(175)"]),
    ],
)
def test_an_added_donor_must_be_possible(text, places):
    assert marked(text, "value") == places


def test_a_varied_donor_must_be_possible_too():
    policy = load_reform("let years_old = 30 years\nsupply 110% { age years_old }")
    with pytest.raises(PolicyError) as raised:
        varied(policy, {"years_old": "130 years"})
    assert [diagnostic.code for diagnostic in raised.value.diagnostics] == ["value"]


@pytest.mark.parametrize(
    ("text", "place"),
    [
        ("replace let lab_meld = 1.25 * inherited", "lab_meld"),
        ("replace let lab_meld = inherited + 1", "lab_meld"),
        ("replace let lab_meld = inherited + 1 * (candidate.sex == female)", "lab_meld"),
        ("replace let lab_meld = 0.98 * inherited - 3 * (candidate.sex == male)", "lab_meld"),
        ("replace let lab_meld = inherited + 3 * (candidate.height < 150 cm)", "lab_meld"),
        ("replace let lab_meld = inherited + under(candidate.height, 170 cm) / 2 cm", "lab_meld"),
        ("replace let lab_meld = inherited + 3 * (candidate.retransplant and child)", "lab_meld"),
        ("replace let lab_meld = if today < 2018-01-01 then inherited / 2 else inherited", "lab_meld"),
        ("replace let meld_formula = inherited * 0.9", "meld_formula"),
        ("let percent(x) = (x - 6) / 34 * 100\nreplace let lab_meld = percent(inherited)", "lab_meld"),
        (
            "replace let lab_meld = if candidate.country == Belgium then inherited / 2 else inherited",
            "lab_meld",
        ),
        ("replace let lab_meld = 2 * (candidate.recorded_meld otherwise 6)", "lab_meld"),
        ("replace let bilirubin = 17.1 * inherited", "bilirubin"),
    ],
)
def test_the_models_need_the_scale_of_unos_meld(text, place):
    assert marked(text, "rescaled-score") == [place]


@pytest.mark.parametrize(
    "text",
    [
        "replace let lab_points = 0.75 * inherited",
        "replace let lab_points = inherited + 3 * (candidate.sex == female)",
        "replace let lab_meld = 0.98 * inherited + 1.5 * (candidate.sex == female)",
        "replace let lab_meld = round(inherited)",
        "replace let highest_meld = 36",
        "replace let meld_formula = inherited + under(candidate.sodium otherwise 137, 137)",
        "replace let lab_meld = candidate.recorded_meld otherwise inherited",
    ],
)
def test_a_score_on_the_same_scale_gets_no_warning(text):
    assert marked(text, "rescaled-score") == []


@pytest.mark.parametrize(
    ("odds", "warnings"),
    [
        ("if donor.hcv then 0 else 1", 1),
        ("2 * (not donor.hcv)", 1),
        ("if donor.hcv then 0.1 else 1", 0),
        ("1 + 2 * donor.dcd", 0),
    ],
)
def test_odds_of_zero_are_no_ban(odds, warnings):
    assert len(marked(f"amend assumptions {{ acceptance_odds = {odds} }}", "odds-are-no-ban")) == warnings


@pytest.mark.parametrize(
    ("condition", "places"),
    [
        ("today - offer.date > 6 hours", ["today - offer.date"]),
        ("today > offer.date + 6 hours", ["today > offer.date + 6 hours"]),
        ("today - candidate.listing_date > 6 hours", []),
    ],
)
def test_no_time_passes_between_the_offers_of_a_liver(condition, places):
    assert marked(f"amend rescue {{ begins = inherited or {condition} }}", "no-window") == places


@pytest.mark.parametrize(
    ("edit", "places"),
    [
        ("austria.national when inherited and identical", ["austria.national"]),
        ("national when inherited and identical", ["national"]),
        ("austria.national when inherited and identical then favoured first", []),
        ("austria.national when inherited", []),
        ("austria.national when national and identical", []),
        ("germany.national when inherited and identical", []),
    ],
)
def test_a_layer_does_not_inherit_its_keys(edit, places):
    assert marked(f"replace layer {edit}", "keys-dropped") == places


def expectation(donor, a, b, claim="a before b"):
    people = f"donor {{ {donor} }}\na {{ lab_meld 30, {a} }}\nb {{ lab_meld 20, {b} }}"
    return f'expect "order" {{\n{people}\nc {{ lab_meld 10 }}\n{claim}\n}}'


@pytest.mark.parametrize(
    ("text", "is_noted"),
    [
        (expectation("country Hungary", "sex female", "sex male"), True),
        (expectation("country Slovenia", "sex female", "sex male", "a before b before c"), True),
        (expectation("center CZATP", "center CZATP", "center CRITP"), True),
        (expectation("country Belgium, dcd yes", "sex female", "sex male"), True),
        (expectation("country Austria, weight 30 kg", "age 5 years", "age 9 years"), True),
        (expectation("country Germany", "sex female", "sex male"), False),
        (expectation("country Belgium", "sex female", "sex male"), False),
        (expectation("country Hungary", "status HU", "sex male"), False),
        (expectation("center AGATP", "center AGATP", "center AWGTP"), False),
        (expectation("country Austria, weight 30 kg", "age 5 years", "age 40 years"), False),
        (
            "insert tier women before elective like elective when candidate.sex == female\n"
            + expectation("country Hungary", "sex female", "sex male"),
            False,
        ),
    ],
)
def test_an_expected_order_within_a_centre_offer_holds_with_a_note(text, is_noted):
    assert codes(check_reform(text, BASELINE)) == (["center-chooses"] if is_noted else [])
