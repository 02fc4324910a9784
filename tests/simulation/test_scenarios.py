"""The cohorts and models that the scenarios of a stress test make."""

from operator import attrgetter

import numpy as np
import pandas as pd
import pytest
from attrs import evolve

from elasdsl.language import terms
from elasdsl.models.load import load_models
from elasdsl.registry.window import times
from elasdsl.simulation.inputs import check_inputs
from elasdsl.simulation.mortality import with_mortality
from elasdsl.simulation.resample import resampled
from elasdsl.simulation.scenarios import Scenario, stress_scenarios
from elasdsl.simulation.settings import Settings
from elasdsl.synth import synthesize
from tests.simulation.builder import reform


@pytest.fixture(scope="module")
def inputs(baseline):
    return check_inputs(synthesize(years=1, scale=0.3), baseline, load_models(), Settings())


def registration_ids(inputs):
    return inputs.registry.recipients["id_registration"]


def donor_ids(inputs):
    return inputs.donors["id_donor"]


def original(ids):
    return ids.str.replace(r" \(copy \d+\)", "", regex=True)


def test_each_person_and_donor_comes_a_poisson_number_of_times(inputs):
    drawn = [resampled(inputs, f"key {n}", 6) for n in range(4)]
    for ids_of in (registration_ids, donor_ids):
        assert all(ids_of(cohort).is_unique for cohort in drawn)
        counts = pd.concat(
            original(ids_of(cohort)).value_counts().reindex(ids_of(inputs), fill_value=0) for cohort in drawn
        )
        assert (counts.mean(), counts.var(), (counts == 0).mean()) == pytest.approx((1, 1, 0.368), rel=0.1)


def test_the_key_settles_the_cohort(inputs):
    one, again, other = (resampled(inputs, key, 6) for key in ("one", "one", "other"))
    assert one.donors.equals(again.donors)
    assert one.updates.equals(again.updates)
    assert not one.donors.equals(other.donors)


def test_a_copy_has_the_histories_of_its_original(inputs):
    drawn = resampled(inputs, "key", 6)
    before, after = registration_ids(inputs), registration_ids(drawn)
    copy = after.index[after.str.endswith("(copy 1)")][-1]
    source = before.index[before == original(after)[copy]][0]
    for table in map(attrgetter, ("updates", "registry.profiles", "registry.diseases")):
        old, new = (
            table(cohort).query(f"registration == {row}").drop(columns="registration").reset_index(drop=True)
            for cohort, row in ((inputs, source), (drawn, copy))
        )
        assert len(old)
        assert old.equals(new)
    assert drawn.registry.recipients["id_recipient"].is_unique


def test_a_person_is_drawn_with_all_their_registrations(inputs):
    recipients = inputs.registry.recipients
    recipients = recipients[: len(recipients) // 2 * 2]
    recipients = recipients.assign(id_recipient=(recipients.index // 2).astype(str))
    drawn = resampled(evolve(inputs, registry=evolve(inputs.registry, recipients=recipients)), "key", 6)
    assert set(drawn.registry.recipients["id_recipient"].value_counts()) == {2}


def test_donors_move_by_whole_weeks_within_the_period_and_keep_their_place(inputs):
    drawn = resampled(inputs, "key", 3)
    rows = pd.Index(inputs.donors["id_donor"]).get_indexer(original(drawn.donors["id_donor"]))
    moved = (drawn.donors["d_date"] - inputs.donors["d_date"].to_numpy()[rows]) / pd.Timedelta(weeks=1)
    assert set(moved) == set(range(-3, 4))
    assert drawn.donors["d_date"].is_monotonic_increasing
    assert inputs.window.holds(times(drawn.donors["d_date"])).all()
    assert (drawn.origins == inputs.origins[rows]).all()


def deaths_and_days(inputs):
    exits, window = inputs.selection.exits, inputs.window
    listed = times(inputs.registry.recipients["inc_date_time"])
    left = (listed + exits["tstart"] * 86_400_000)[inputs.selection.taking_part]
    days = np.minimum(left, window.end) - np.maximum(listed[inputs.selection.taking_part], window.start)
    return ((exits["urgency"] == "D") & (left <= window.end)).sum(), days.sum()


def test_where_all_have_one_score_the_death_rate_rises_by_the_factor(inputs):
    alike = evolve(inputs, updates=inputs.updates.assign(crea=1.0, bili=1.0, inr=1.0, dial_biweekly=0.0))
    deaths, days = np.sum([deaths_and_days(with_mortality(alike, str(n), 1.5)) for n in range(12)], axis=0)
    assert deaths / days == pytest.approx(1.5 * np.divide(*deaths_and_days(alike)), rel=0.04)


def test_added_deaths_fall_on_the_sick_and_within_the_period(inputs):
    changed = with_mortality(inputs, "key", 1.5)
    before, after = inputs.selection.exits, changed.selection.exits
    sooner = after["tstart"] < before["tstart"]
    assert (after["tstart"] <= before["tstart"]).all()
    assert set(after["urgency"][sooner]) == {"D"}
    assert (changed.selection.taking_part == inputs.selection.taking_part).all()
    assert changed.updates.groupby("registration")["tstart"].is_monotonic_increasing.all()
    scores = inputs.updates.query("type_status == 'LAB'").groupby("registration")["variable_value"].first()
    assert scores[sooner].mean() > scores[~sooner].mean() + 2
    assert with_mortality(inputs, "key", 1).updates.equals(inputs.updates)


def test_other_odds_reach_both_models_of_acceptance_and_no_other(baseline):
    models = load_models()
    before, after = models.terms(baseline), models.terms(Scenario("x", acceptance_odds=3).policy_of(baseline))
    changed = [name for name in before if before[name] is not after[name]]
    assert changed == ["center_accepts", "candidate_accepts"]
    for name in changed:
        assert terms.substitution({before[name]: terms.constant(0.25)})(after[name]).value == 0.5


def test_a_scenario_s_odds_multiply_those_that_the_policy_assumes():
    policy = reform("amend assumptions { acceptance_odds = 2 }")
    assert Scenario("x", acceptance_odds=1.5).policy_of(policy).role("assumptions.acceptance_odds").value == 3
    assert policy.role("assumptions.acceptance_odds").value == 2


def test_centres_that_always_accept_cannot_be_choosier():
    fitted, always = (
        {scenario.name for scenario in stress_scenarios(Settings(acceptance=word))}
        for word in ("fitted", "always")
    )
    assert fitted - always == {"choosier_centers", "readier_centers", "staged_rescue"}
