import csv
import pickle
from datetime import date

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from elasdsl.errors import ElasError
from elasdsl.io.yaml_files import read_figures
from elasdsl.paths import DATA
from elasdsl.registry.read.reader import read_registry
from elasdsl.registry.write import write_registry
from elasdsl.synth import as_recorded, synthesize
from tests.registry.sample import unfinished

START = pd.Timestamp("2016-01-01")
END = date(2020, 1, 1)
TABLES = ("recipients", "donors", "aco", "diseases", "profiles", "obligations")


@pytest.fixture(scope="module")
def cohort():
    return synthesize()


@pytest.fixture(scope="module")
def small():
    return synthesize(scale=0.1)


def updates_of(registry):
    return registry.status_files[0].read().updates


def rows(registry, *types):
    updates = updates_of(registry)
    return updates[updates["type_status"].isin(types)]


def age_at_listing(registry):
    recipients = registry.recipients
    return (recipients["inc_date_time"] - recipients["r_dob"]) / pd.Timedelta(days=365.25)


def exits(registry):
    updates = updates_of(registry)
    return updates[updates["urgency"].isin(["D", "R"])].set_index("registration")


def first_elective_adult_labs(registry):
    recipients, updates = registry.recipients, updates_of(registry)
    chosen = (recipients["inc_date_time"] >= START) & (age_at_listing(registry) >= 18)
    chosen &= recipients["time_since_prev_txp"].isna()
    chosen &= ~recipients.index.isin(updates.loc[updates["urgency"] == "HU", "registration"])
    return rows(registry, "LAB").drop_duplicates("registration").set_index("registration")[chosen]


def assert_read_back(registry, folder):
    write_registry(registry, folder)
    again = read_registry(folder)
    assert again.warnings == again.status_files[0].read().warnings == ()
    pairs = [(getattr(registry, name), getattr(again, name)) for name in TABLES]
    for ours, theirs in [*pairs, (updates_of(registry), updates_of(again))]:
        pd.testing.assert_frame_equal(
            ours.drop(columns="line"), theirs.drop(columns="line"), check_categorical=False, check_exact=True
        )


@settings(max_examples=5, deadline=None, derandomize=True)
@given(seed=st.integers(0, 2**63 - 1), years=st.integers(1, 6), scale=st.floats(0.01, 0.05))
def test_any_cohort_is_clean_and_complete(seed, years, scale):
    registry = synthesize(seed, years, scale)
    statuses = registry.status_files[0].read()
    assert registry.synthetic
    assert registry.warnings == statuses.warnings == ()
    assert not unfinished(registry, statuses).any()
    for dates in (registry.donors["d_date"], registry.recipients["inc_date_time"]):
        assert dates.max() < START + pd.DateOffset(years=years)


def test_the_full_cohort_is_clean_and_of_moderate_size(cohort):
    assert cohort.warnings == cohort.status_files[0].read().warnings == ()
    assert len(updates_of(cohort)) < 300_000
    assert cohort.donors["d_date"].min() >= START


def test_the_arguments_settle_the_cohort(small):
    assert synthesize(scale=0.1).digest == small.digest
    others = [{"seed": 2}, {"years": 3}, {"supply": {"Hungary": 2}}]
    assert len({small.digest, *(synthesize(scale=0.1, **other).digest for other in others)}) == 4


def test_it_survives_pickling_and_writing(small, tmp_path):
    assert updates_of(pickle.loads(pickle.dumps(small))).equals(updates_of(small))
    assert_read_back(small, tmp_path)


def test_size_follows_years_and_scale(cohort):
    other = synthesize(years=8, scale=0.1)
    new, new_other = ((one.recipients["inc_date_time"] >= START).sum() for one in (cohort, other))
    assert new_other == pytest.approx(new / 5, abs=4)
    assert len(other.donors) == pytest.approx(len(cohort.donors) / 5, abs=4)
    assert len(other.recipients) - new_other == pytest.approx(183, abs=4)


def test_supply_changes_only_that_countrys_donors(small):
    other = synthesize(scale=0.1, supply={"Germany": 1.5, "Slovenia": 0})
    before, after = (one.donors["donor_country"].value_counts() for one in (small, other))
    assert after["Germany"] == pytest.approx(1.5 * before["Germany"], abs=1.5)
    assert after.get("Slovenia", 0) == 0
    belgian = [one.donors.query("donor_country == 'Belgium'").drop(columns="line") for one in (small, other)]
    assert belgian[0].to_csv(index=False) == belgian[1].to_csv(index=False)
    assert updates_of(other).equals(updates_of(small))


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"seed": -1}, "seed"),
        ({"seed": 2**63}, "seed"),
        ({"supply": dict.fromkeys(read_figures("cohort")["countries"], 0)}, "no donors"),
        ({"years": 0}, "1 to 50"),
        ({"years": 10**9}, "1 to 50"),
        ({"scale": float("nan")}, "0.01 to 15"),
        ({"years": 40, "scale": 10}, "60 or less"),
        ({"supply": {"Germany": -1}}, "0 to 10"),
        ({"supply": {"Germny": 1}}, "`Germany`"),
        ({"supply": {"Spain": 1}}, "Austria, Belgium"),
    ],
)
def test_arguments_out_of_range_are_refused(arguments, words):
    with pytest.raises(ElasError) as caught:
        synthesize(**arguments)
    assert words in f"{caught.value} {caught.value.hint}"


def test_the_standing_list_is_still_there_at_the_start(cohort):
    recipients = cohort.recipients
    left = recipients["inc_date_time"] + pd.to_timedelta(exits(cohort)["tstart"], "D")
    assert (recipients["inc_date_time"] < START).sum() == 1831
    assert left.min() > START
    assert np.allclose(recipients["time_to_dereg"], exits(cohort)["tstart"], atol=1e-3)


def test_the_recorded_meld_is_that_of_the_lab_values(cohort):
    labs = rows(cohort, "LAB")
    crea = labs["crea"].clip(1, 4).where(labs["dial_biweekly"] == 0, 4)
    meld = (
        6.43 + 9.57 * np.log(crea) + 3.78 * np.log(labs["bili"].clip(1)) + 11.2 * np.log(labs["inr"].clip(1))
    )
    assert (meld.clip(6, 40) - labs["variable_value"]).abs().max() <= 0.5


def test_adults_are_listed_with_the_published_lab_values(cohort):
    labs = first_elective_adult_labs(cohort)
    quartiles = {"variable_value": (10, 19), "bili": (1.15, 5.1), "crea": (0.75, 1.18), "inr": (1.16, 1.6)}
    for column, published in quartiles.items():
        assert labs[column].quantile([0.25, 0.75]).tolist() == pytest.approx(published, rel=0.2)
    assert 0.3 < labs["sodium"].isna().mean() < labs["albu"].isna().mean() < 0.85


@pytest.mark.slow
def test_mortality_rises_with_meld_and_stays_below_the_published_curve():
    """The bands of one cohort have too few deaths to tell, so five cohorts are pooled."""
    cohorts = [synthesize(seed) for seed in range(1, 6)]
    melds = [first_elective_adult_labs(cohort)["variable_value"] for cohort in cohorts]
    endings = [exits(cohort).loc[meld.index] for cohort, meld in zip(cohorts, melds, strict=True)]
    meld, ends = pd.concat(melds, ignore_index=True), pd.concat(endings, ignore_index=True)
    died = (ends["urgency"] == "D") & (ends["tstart"] <= 90)
    curve = 1 - 0.98037 ** np.exp(0.17557 * (meld - 10))
    bands = pd.cut(meld, [5, 12, 18, 24, 30, 40], labels=False)
    ratio = died.groupby(bands).mean() / curve.groupby(bands).mean()
    assert died.groupby(bands).mean().is_monotonic_increasing
    assert ratio[1:].between(0.5, 1).all(), ratio
    assert 0 < ratio[0] < 1  # further below, as the manual says


def test_a_score_is_marked_down_exactly_when_its_renewal_is_late(cohort):
    updates = updates_of(cohort)
    steps = updates[(updates["type_status"] == "LAB") | updates["urgency"].isin(["D", "R"])]
    gap = steps.groupby("registration")["tstart"].diff().shift(-1)
    due = pd.cut(steps["variable_value"], [0, 10, 18, 24, 40], labels=[365, 90, 30, 7]).astype(float)
    marked = rows(cohort, "DM").query("variable_status == 1")
    assert len(marked) == pytest.approx((gap > due).sum(), abs=10)
    lab = pd.Series(steps.index, steps.index).reindex(updates.index).ffill()[marked.index].astype(int)
    assert np.allclose(marked["tstart"], (steps["tstart"] + due)[lab], atol=1e-3)


def test_every_child_and_no_adult_has_a_paediatric_exception(cohort):
    age = age_at_listing(cohort)
    holders = set(rows(cohort, "PED")["registration"])
    assert holders == set(age.index[age < 16])
    assert len(holders) > 500


def test_nobody_holds_two_exceptions(cohort):
    assert rows(cohort, "SE", "NSE").groupby("registration")["variable_detail"].nunique().max() == 1


def test_there_is_a_pool_of_early_and_late_relistings(cohort):
    recipients = cohort.recipients.dropna(subset="time_since_prev_txp")
    pool = pd.crosstab(recipients["recipient_country"], recipients["time_since_prev_txp"] <= 14)
    assert pool.shape == (7, 2)
    assert pool.min(axis=None) > 0
    assert pool.sum().min() > 300


def test_the_figures_name_known_centres_and_exceptions():
    figures = read_figures("cohort")
    with (DATA / "centers.csv").open(encoding="utf-8") as file:
        centers = {row["center"] for row in csv.DictReader(file)}
    for country in figures["countries"].values():
        assert {*country["centers"], *country["child_centers"], *country["donor_centers"]} <= centers
        assert country["groups"].keys() == figures["groups"].keys()
    for group in figures["groups"].values():
        assert group["exceptions"].keys() <= figures["exceptions"]["kinds"].keys()


@pytest.fixture(scope="module")
def transplants(small):
    """Return a date for every other candidate, half-way through their history."""
    some = small.recipients.iloc[::2].set_index("id_registration")
    return (some["inc_date_time"] + pd.to_timedelta(some["time_to_dereg"] / 2, "D")).dt.ceil("s")


@pytest.fixture(scope="module")
def cut(small, transplants):
    return as_recorded(small, transplants, END)


def test_a_transplant_ends_the_history_with_the_latest_labs(cut, transplants):
    updates, in_time = updates_of(cut), transplants[transplants <= pd.Timestamp(END)]
    last = updates.drop_duplicates("registration", keep="last").query("urgency == 'FU'")
    who = cut.recipients.loc[last["registration"]]
    dates = who["inc_date_time"] + pd.to_timedelta(last["tstart"].to_numpy(), "D")
    assert who["id_registration"].tolist() == in_time.index.tolist()
    assert dates.dt.round("s").tolist() == in_time.tolist()
    assert who["time_to_dereg"].tolist() == last["tstart"].tolist()
    labs = rows(cut, "LAB").drop_duplicates("registration", keep="last").set_index("registration")
    assert rows(cut, "FU")["bili"].tolist() == labs.loc[who.index, "bili"].tolist()


def test_nothing_follows_the_export_and_nothing_before_it_changes(small, cut):
    def dates(history):
        listing = small.recipients["inc_date_time"].to_numpy()[history["registration"]]
        return listing + pd.to_timedelta(history["tstart"], "D")

    for history in (updates_of(cut), cut.aco, cut.diseases, cut.profiles):
        assert dates(history).max() <= pd.Timestamp(END)
    whole = updates_of(small)
    expected = whole[(whole["registration"] % 2 == 1) & (dates(whole) <= pd.Timestamp(END))]
    kept = updates_of(cut).query("registration % 2 == 1")
    assert kept.drop(columns="line").to_csv(index=False) == expected.drop(columns="line").to_csv(index=False)


def test_only_those_still_waiting_lack_an_exit(cut):
    left = cut.recipients.index.isin(updates_of(cut).query("urgency in ['D', 'R', 'FU']")["registration"])
    assert 0 < left.mean() < 1
    assert cut.recipients["time_to_dereg"].notna().tolist() == left.tolist()


def test_it_is_another_registry_that_can_be_written(small, cut, tmp_path):
    assert cut.digest != small.digest
    assert_read_back(pickle.loads(pickle.dumps(cut)), tmp_path)


def test_an_unknown_registration_is_refused(small):
    with pytest.raises(ValueError, match="nobody"):
        as_recorded(small, pd.Series({"nobody": START}), END)
