"""Extended allocation, late cancellation and competitive rescue."""

from collections import Counter
from pathlib import Path

import pandas as pd
import pytest
from attrs import evolve

from elasdsl import paths
from elasdsl.errors import ElasError
from elasdsl.language import terms
from elasdsl.language.diagnostics import PolicyError
from elasdsl.language.loading.load import BASELINE
from elasdsl.language.roles import STAGED_RESCUE
from elasdsl.measures.names import measure_name, split_name
from elasdsl.models.load import load_models, staged_rescue_figures
from elasdsl.simulation.scenarios import stress_scenarios
from elasdsl.simulation.settings import Settings
from elasdsl.study.request import read_request
from tests.language.policies import check_reform, codes, load_reform
from tests.models.made_up import KEEN, NO, THE_KEEN, YES, odds
from tests.simulation import builder as b
from tests.simulation.builder import BERLIN, ESSEN, GHENT, LEUVEN, ROSTOCK, candidate, donor, rows_of

CANCELS = [name for name in staged_rescue_figures() if name.startswith("cancel_chance")]
AT_ONCE = {"rescue_after": 0}


@pytest.fixture
def staged(models, monkeypatch):
    """Return a function that sets up staged runs. By default, nobody cancels and every centre competes."""

    def simulation(*rows, given=(), cancels=0, text="", settings=(), **made_up):
        numbers = dict.fromkeys(CANCELS, cancels) | {"rescue_chance_to_compete": 1} | dict(given)
        own = {name: terms.constant(value) for name, value in numbers.items()}
        monkeypatch.setattr(b, "load_models", lambda *given: evolve(load_models(*given), given=own))
        changes = {"rescue": "staged", "unplaced": "discard", "relisting": "none"} | dict(settings)
        return b.simulation(*rows, models=models(**made_up), policy=b.reform(text), **changes)

    return simulation


def offers(runs):
    return rows_of(runs.run(1).offers(), "registration_id", "answer", "phase")


def winners(runs, count=200):
    return Counter(name for number in range(1, count + 1) for name in b.order(runs.run(number).transplants()))


def test_the_highest_nominee_of_the_region_wins(staged):
    people = candidate("far", ESSEN, meld=35), candidate("low", meld=12), candidate("high", ROSTOCK, meld=20)
    runs = staged(*people, donor("d"), **AT_ONCE)
    assert offers(runs) == [("low", "nominated", "extended"), ("high", "accepted", "extended")]
    assert rows_of(runs.run(1).transplants(), "mechanism", "phase", "offer") == [("rescue", "extended", 2)]


def test_without_regions_the_country_is_asked_and_the_rescue_ranking_holds(staged):
    people = candidate("abroad", meld=40), candidate("national", LEUVEN, meld=30), candidate("local", GHENT)
    assert offers(staged(*people, donor("d", GHENT), **AT_ONCE)) == [
        ("national", "nominated", "extended"),
        ("local", "accepted", "extended"),
    ]


@pytest.mark.slow
@pytest.mark.parametrize(("most", "shares"), [(1, [1, 1, 1]), (2, [2, 1, 0]), (3, [3, 0, 0])])
def test_the_more_a_centre_may_name_the_more_the_list_decides(staged, most, shares):
    people = [candidate(f"meld {meld}", meld=meld) for meld in (30, 20, 10)]
    runs = staged(*people, donor("d"), text=f"amend rescue {{ nominations = {most} }}", **AT_ONCE)
    assert len(offers(runs)) == most
    won = winners(runs, 90)
    assert [won[row.cells["id_registration"]] / 30 for row in people] == pytest.approx(shares, abs=0.35)


def test_the_first_centre_to_accept_wins_competitive_rescue(staged):
    people = (
        candidate("near", meld=20),
        candidate("home", ESSEN, **KEEN),
        candidate("away", GHENT, meld=40, **KEEN),
    )
    given = {"rescue_speed_abroad": 0.25, "rescue_speed_belgium": 1, "rescue_speed_per_hour": 1}
    runs = staged(*people, donor("d"), given=given, candidate=THE_KEEN, **AT_ONCE)
    found = offers(runs)
    assert (found[0], found[-1][1:]) == (("near", "center_declined", "extended"), ("accepted", "competitive"))
    assert winners(runs, 100)["away"] == pytest.approx(20, abs=9)


def test_the_policy_says_who_is_asked(staged):
    people = candidate("near", meld=30), candidate("home", ESSEN, meld=20), candidate("away", GHENT)
    text = "amend rescue { extended_to = no, competitive_to = not national }"
    assert offers(staged(*people, donor("d"), text=text, **AT_ONCE)) == [("away", "accepted", "competitive")]


@pytest.mark.slow
def test_not_every_centre_competes(staged):
    runs = staged(candidate("far", ESSEN), donor("d"), given={"rescue_chance_to_compete": 0.3}, **AT_ONCE)
    assert winners(runs, 100)["far"] == pytest.approx(30, abs=10)


@pytest.mark.slow
def test_the_odds_in_rescue_multiply_the_fitted_ones(staged):
    given = {"rescue_center_odds": 4, "rescue_candidate_odds": 3, "rescue_odds_below_peak": 1 / 3}
    given |= {"rescue_peak_meld": 25}
    runs = staged(
        candidate("a", meld=15), donor("d"), given=given, center=odds(0.5), candidate=odds(0.5), **AT_ONCE
    )
    assert winners(runs, 150)["a"] == pytest.approx(150 * 0.8 * 0.5, abs=13)


def test_who_has_had_an_offer_is_filtered_or_is_owed_is_not_named(staged):
    rows = (
        candidate("declined", meld=30),
        candidate("filtered", BERLIN, b.profile(0, rescue=0), **KEEN),
        candidate("owed", GHENT, **KEEN),
        b.owes("Germany", "Belgium"),
        candidate("first", GHENT, meld=40),
    )
    runs = staged(*rows, donor("d"), candidate=THE_KEEN, rescue_after=1)
    assert offers(runs) == [("first", "declined", "standard")] + [
        ("declined", "center_declined", phase) for phase in ("extended", "competitive")
    ]


def test_a_cancelled_person_stays_on_the_list_but_never_gets_this_liver(staged):
    twice = candidate("a", meld=30, id_recipient="p"), candidate("b", ESSEN, meld=25, id_recipient="p")
    runs = staged(*twice, candidate("other", GHENT), donor("d"), cancels=1)
    assert offers(runs) == [("a", "cancelled", "standard"), ("other", "accepted", "competitive")]
    assert rows_of(runs.run(1).candidates(), "outcome") == ["waiting", "waiting", "transplanted"]
    assert winners(runs, 10) == {"other": 10}


def test_forced_placement_passes_over_the_cancelled_person(staged):
    changes = {"cancels": 1, "candidate": THE_KEEN, "settings": {"unplaced": "force"}}
    run = staged(candidate("a", meld=30, **KEEN), candidate("b"), donor("d"), **changes).run(1)
    assert rows_of(run.transplants(), "registration_id", "forced", "phase") == [("b", 1, "competitive")]
    assert rows_of(staged(candidate("a", **KEEN), donor("d"), **changes).run(1).discards(), "listed") == [1]


def test_a_cancelled_urgent_offer_leaves_no_obligation(staged):
    run = staged(candidate("hu", GHENT, status="HU"), candidate("b"), donor("d"), cancels=1).run(1)
    assert (b.order(run.transplants()), len(run.obligations())) == (["b"], 0)


def test_a_centre_that_cancels_its_choice_can_take_the_liver_for_another_member(staged):
    rows = candidate("a", b.VIENNA), candidate("b", b.VIENNA), donor("d", b.VIENNA)
    found = staged(*rows, cancels=1).run(1).offers()
    assert rows_of(found, "offered_to", "answer") == [
        ("center_offer", "cancelled"),
        ("recipient", "accepted"),
    ]
    assert set(b.order(found)) == {"a", "b"}
    assert offers(staged(*rows, center=YES | {"offered_to=center_offer": -100}, rescue_after=1)) == [
        ("a", "center_declined", "standard")
    ]


def test_a_remainder_goes_to_those_without_an_offer_but_not_to_the_cancelled(staged):
    rows = (
        candidate("near", meld=10),
        candidate("x", ESSEN, meld=30),
        candidate("y", ESSEN, meld=20),
        donor("d"),
    )
    given = {"cancel_chance_lower": 1}
    runs = staged(*rows, given=given, split=YES, **AT_ONCE)
    for number in range(1, 6):
        run = runs.run(number)
        assert rows_of(run.offers(), "registration_id", "answer").count(("near", "cancelled")) == 1
        assert sorted(b.order(run.transplants())) == ["x", "y"]


def test_where_every_offer_is_accepted_the_list_decides_and_nobody_cancels(staged):
    people = [candidate(f"meld {meld}", meld=meld) for meld in (10, 30, 20)]
    changes = {"text": "amend rescue { begins = yes }", "settings": {"acceptance": "always"}}
    runs = staged(*people, candidate("far", ESSEN, meld=40), donor("d"), cancels=1, candidate=NO, **changes)
    assert winners(runs, 8) == {"meld 30": 8}


def test_a_policy_that_is_silent_has_the_settings_of_the_baseline(baseline):
    silent, inheriting = load_reform(""), load_reform("amend rescue { extended_to = inherited }")
    for name in STAGED_RESCUE:
        assert silent.role(name) is inheriting.role(name) is baseline.role(name)


@pytest.mark.parametrize("value", ["0", "1.5", "if donor.dcd then 1 else 2"])
def test_nominations_are_a_whole_number(value):
    assert codes(check_reform(f"amend rescue {{ nominations = {value} }}")) == ["value"]


def test_the_setting_and_its_scenario():
    Path("study.yaml").write_text("rescue: Staged\n", encoding="utf-8")
    assert read_request("simulate", {}, Path("study.yaml")).rescue == "staged"
    with pytest.raises(ElasError, match="`rescue` cannot be 'stages'"):
        read_request("simulate", {"rescue": "stages"})
    for rescue in (True, False, "staged"):
        assert any(scenario.staged_rescue for scenario in stress_scenarios(Settings(rescue=rescue))) == (
            rescue is True
        )


def test_a_model_folder_can_replace_a_figure_within_its_range(baseline):
    def fitted(line):
        Path("models.json").write_text('{"format": 1}', encoding="utf-8")
        Path("coefficients.elas").write_text(line, encoding="utf-8")
        return load_models(Path()).terms(baseline)

    assert fitted("let rescue_center_odds = 7")["center_odds"] is terms.constant(7)
    for line in ("let rescue_center_odds = 0", "let cancel_chance_urgent = 2.4"):
        with pytest.raises(PolicyError) as caught:
            fitted(line)
        assert [diagnostic.code for diagnostic in caught.value.diagnostics] == ["value"]


@pytest.mark.slow
@pytest.mark.parametrize("rescue", ["true", "staged"])
def test_a_comparison_says_when_a_change_needs_staged_rescue(run, reform_file, rescue):
    b.write_folder(Path("data"), candidate("a"), donor("d"))
    flags = ("--data", "data", "--runs", 2, "--jobs", 1, "--rescue", rescue, "--format", "json")
    status, _, err = run("compare", BASELINE, reform_file("amend rescue { nominations = 1 }"), *flags)
    assert (status, "`rescue.nominations`" in err) == (0, rescue == "true")


def test_the_table_of_the_calibration_is_the_published_one():
    table = pd.read_csv(paths.DATA / "rescue_2016_2019.csv", index_col="measure")
    observed = pd.read_csv(paths.DATA / "observed_2016_2019.csv", index_col="measure")["observed"]
    for name in table.index[1:]:
        quantity, group = split_name(name)
        standard = measure_name(quantity, (*group, ("allocation", "standard")))
        assert table.loc[name, "observed"] == observed[name] - observed[standard]
