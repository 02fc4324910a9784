import numpy as np
import pandas as pd
import pytest
from attrs import evolve

from elasdsl.report.comparison_cautions import about_comparison
from elasdsl.report.sentences import how_sure, verdicts, what_changes
from elasdsl.simulation.scenarios import Scenario
from tests.report.comparisons import compared

DEATHS = {
    "all_deaths": (3000, -24, 8),
    "died": (1600, -40, 8),
    "removed_unfit": (300, 1, 20),
    "removed_cancer": (200, 1, 20),
    "died_after_transplant": (900, 14, 2),
}


def said(*arguments, **options):
    comparison = compared(*arguments, **options)
    return what_changes(comparison, comparison.arms[1])


def test_the_answer_leads_with_all_deaths_and_gives_the_costs_beside_them():
    beside = {
        "life_years_1y": (9000, 30, 1),
        "relistings": (600, -2, 20),
        "flights": (1000, 200, 2),
        "transplants": (6400, 8, 2),
        "imported": (800, 0, 0),
    }
    assert said(DEATHS | beside) == [
        "Over 4 years, all deaths fall by 24 (95% interval 20 to 28), from 3,000. "
        "That is 40 fewer on the list, 2.0 more after removal as unfit or for cancer (could be chance) "
        "and 14 more after a transplant.",
        "Life-years within 1 year of listing rise by 30, from 9,000. "
        "Re-listings show no clear change from 600. Flights rise by 200, from 1,000. "
        "Transplants rise only slightly, by 8.0, from 6,400.",
    ]


def test_a_large_share_of_a_small_count_is_not_called_slight():
    assert said({"flights": (20, -3, 0.1), "transplants": (200, -3, 0.1)}) == [
        "Flights fall by 3.0, from 20. Transplants fall only slightly, by 3.0, from 200."
    ]


def test_the_chosen_measures_come_first():
    changes = DEATHS | {"percent_died_1y[sex=female]": (12, 0, 0), "percent_died_1y[sex=male]": (11, 1, 9)}
    chosen, deaths = said(changes, measure=["percent_died_1y[sex=*]"])
    assert chosen == (
        "Died within 1 year of listing, %: female: unchanged at 12.00. "
        "Died within 1 year of listing, %: male: no clear change from 11.00 (95% interval −3.32 to +5.32)."
    )
    assert [deaths] == said(changes) == said(changes, measure=["all_deaths"])


def test_every_country_is_named_however_small_its_loss():
    deaths = {"A": (2000, -90, 1), "B": (300, 30, 1), "C": (200, 20, 1), "D": (40, 2, 1), "E": (90, 1, 9)}
    changes = {f"all_deaths[country={country}]": change for country, change in deaths.items()}
    changes |= {"transplants[country=B]": (1000, 60, 1), "transplants[country=F]": (100, -8, 1)}
    assert said(changes) == [
        "Countries that lose: B (deaths +30 or +10.0%, transplants +60), C (deaths +20 or +10.0%), "
        "D (deaths +2.0 or +5.0%) and F (transplants −8.0). Countries that gain: A (deaths −90 or −4.5%). "
        "No clear gain or loss: E."
    ]


def test_children_and_the_sexes_are_named_even_if_other_groups_change_more():
    changes = {
        "all_deaths[recorded_exception_group=HCC]": (200, 40, 1),
        "all_deaths[recorded_exception_group=none]": (2000, -24, 1),
        "all_deaths[blood_group=O]": (900, 50, 1),
        "all_deaths[blood_group=A]": (900, 1, 9),
        "all_deaths[listing_meld=31+]": (900, 30, 1),
        "all_deaths[listing_meld=0-10]": (900, 1, 9),
        # More transplants do not make up for more deaths.
        "all_deaths[sex=female]": (900, 8, 1),
        "transplants[sex=female]": (2000, 80, 1),
        "transplants[sex=male]": (4000, 1, 9),
        "transplants[body_size=child]": (400, -27, 1),
        "transplants[body_size=other adult]": (4000, 1, 9),
        "transplants[exception_group=HCC]": (1200, -1200, 1),
    }
    assert said(changes) == [
        "Groups that lose include those with a recorded exception for HCC (deaths +40), candidates of blood "
        "group O (deaths +50), female candidates (deaths +8.0, transplants +80) "
        "and children (transplants −27). "
        "Groups that gain include those without a recorded exception (deaths −24)."
    ]


def test_a_group_with_clearly_more_deaths_is_never_said_to_gain():
    changes = {}
    for group, rest in (("body_size=child", "body_size=other adult"), ("blood_group=AB", "blood_group=O")):
        changes[f"all_deaths[{group}]"] = (40, 2, 1)
        changes[f"transplants[{group}]"] = (400, 20, 1)
        changes[f"transplants[{rest}]"] = (4000, 1, 9)
    assert said(changes) == [
        "Groups that lose include children (deaths +2.0, transplants +20). "
        "Groups that clearly lose a little: candidates of blood group AB (deaths +2.0, transplants +20)."
    ]


def test_a_small_but_clear_change_in_a_country_is_not_denied():
    changes = {"transplants[country=A]": (900, -3, 0.1), "all_deaths[country=B]": (10, -0.2, 0.01)}
    assert said(changes) == [
        "Countries that clearly lose a little: A (transplants −3.0). "
        "Countries that clearly gain a little: B (deaths −0.2 or −2.0%)."
    ]


def test_if_groups_only_gain_the_answer_says_that_none_loses():
    changes = {
        "all_deaths[body_size=other adult]": (2000, -40, 1),
        "all_deaths[body_size=child]": (100, 1, 9),
    }
    assert said(changes) == [
        "No other group in the report clearly loses enough to matter. "
        "Groups that gain include adults who are not small (deaths −40)."
    ]


def test_few_runs_give_no_verdict():
    changes = DEATHS | {"transplants": (70, 0, 0)}
    deaths, beside = said(changes, runs=4, end="2016-04-01")
    assert deaths.startswith("Over 91 days, all deaths differ by −24, from 3,000. ")
    assert beside == "Transplants stay at 70."
    caveat = how_sure(compared(changes, runs=4, where="urgent"))
    parts = ("too few", "this selection: urgent", "“Today”", "synthetic", "assumes", "end of the period")
    assert all(part in caveat for part in parts)


@pytest.mark.parametrize(("runs", "tested"), [(2, False), (4, False), (6, True)])
def test_too_few_runs_give_no_interval_and_no_p_value(runs, tested):
    table = compared({"died": (50, 7, 0)}, runs).table
    assert table["difference"].tolist() == [7]
    assert table[["low", "high", "p_value", "p_adjusted"]].notna().to_numpy().tolist() == [[tested] * 4]


def test_a_clear_difference_matters_only_if_it_is_large():
    changes = {
        "died": (1600, -10, 1),
        "transplants": (6400, 100, 1),
        "discards": (2, 4, 1),
        "mean_lab_meld": (20, 1.5, 0.1),
        "removed": (100, 30, 300),
    }
    table = compared(changes).table.set_index("measure")
    assert table["clear"].sum() == 4
    assert set(table.index[table["matters"] == 1]) == {"died", "mean_lab_meld"}


@pytest.mark.parametrize(("people", "matters"), [(4, 0), (6, 1)])
def test_a_death_or_a_failed_graft_weighs_the_same_wherever_it_happens(people, matters):
    counts = {"all_deaths": 9000, "died": 5000, "died_after_transplant": 900, "died[country=A]": 20}
    changes = {name: (baseline, people, 0.1) for name, baseline in counts.items()}
    changes["percent_failed_1y"] = (20, 100 * people / 6400, 0.001)
    changes["percent_failed_1y[country=A]"] = (20, 100 * people / 100, 0.001)
    changes["percent_died_1y"] = (10, 100 * people / 9000, 0.001)
    wholes = {"transplants": (6400, 0, 0), "transplants[country=A]": (100, 0, 0), "listings": (9000, 0, 0)}
    table = compared(changes | wholes).table.set_index("measure").loc[list(changes)]
    assert (set(table["clear"]), set(table["matters"])) == ({1}, {matters})


def test_a_reform_of_replayed_exceptions_names_the_setting():
    reform = "amend exceptions where name == hcc { step = 1% }"
    (caution,) = about_comparison(compared({"died": (9, 0, 0)}, reform=reform, exceptions="recorded"))
    assert "the setting `exceptions` is `recorded`" in caution


def test_two_scores_are_compared_on_one_scale():
    changes = {"mean_lab_meld": (20, -5, 1), "mean_unos_meld": (20, 0, 1)}
    assert compared(changes).headlines() == ["mean_lab_meld"]
    assert compared(changes, reform="replace let lab_meld = inherited - 5").headlines() == ["mean_unos_meld"]


# Each has the ends of an interval, whether the difference is clear, and whether it matters.
FALL, RISE, DOUBT, NOTHING = (-9, -1, 1, 1), (1, 9, 1, 1), (-9, 1, 0, 0), (0, 0, 0, 0)
UNKNOWN, LUCKY_FALL, SMALL_FALL = (np.nan, np.nan, 0, 0), (-9, -1, 0, 0), (-2, -1, 1, 0)


def verdicts_on(change, intervals, runs=20):
    comparison = compared({"died": (100, *change)}, runs)
    stress = pd.DataFrame(intervals, columns=["low", "high", "clear", "matters"]).assign(
        policy="new", measure="died", difference=0
    )
    comparison = evolve(
        comparison, scenarios=tuple(Scenario(name, name) for name in ("rain", "snow", "fog")), stress=stress
    )
    return verdicts(comparison, comparison.arms[1], ["died"])


@pytest.mark.parametrize(
    ("change", "intervals", "verdict"),
    [
        ((-5, 1), [FALL] * 3, "the fall holds in every scenario."),
        (
            (5, 1),
            [RISE, DOUBT, UNKNOWN],
            "the rise is uncertain with snow and with fog. In the other scenarios it holds.",
        ),
        ((-5, 1), [RISE, DOUBT, FALL], "the fall turns into a rise with rain. It is uncertain with snow."),
        ((-5, 1), [DOUBT] * 3, "the fall is uncertain in every scenario."),
        ((0, 1), [DOUBT, LUCKY_FALL, SMALL_FALL], "no clear change that matters in any scenario."),
        (
            (-5, 1),
            [FALL, SMALL_FALL, LUCKY_FALL],
            "the fall is uncertain with fog. In the other scenarios it holds.",
        ),
        (
            (0, 1),
            [FALL, DOUBT, RISE],
            "no clear change in the main comparison, but a rise with fog, and a fall with rain.",
        ),
        ((0, 0), [NOTHING] * 3, "no change in any scenario."),
    ],
)
def test_a_sentence_says_whether_the_effect_holds(change, intervals, verdict):
    assert verdicts_on(change, intervals) == [f"Deaths on the list: {verdict}"]


def test_too_few_runs_give_no_verdict():
    assert verdicts_on((-5, 1), [FALL] * 3, runs=4) == []
