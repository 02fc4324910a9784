"""The quantities that are measured, and the groups in which each is always given.

A new quantity needs one entry here, and a line in docs/reference/measures.md.
"""

from collections.abc import Iterator
from functools import cache, partial

from attrs import frozen

from elasdsl.measures import formulas as f
from elasdsl.measures import survival
from elasdsl.measures.formulas import Formula
from elasdsl.measures.names import conventions
from elasdsl.registry.layout import LIVING_DONOR
from elasdsl.simulation.tables import OTHER_REGISTRATION

Breakdowns = tuple[tuple[str, ...], ...]


@frozen
class MeasuredQuantity:
    """Something that is measured in each run, such as deaths on the list."""

    name: str
    title: str
    table: str  # The formula reads this table, one of those that `run_measures` makes.
    formula: Formula
    breakdowns: Breakdowns = ()  # It is always given in the groups of each of these sets of columns.
    total: bool = True  # A total is 0 in a group with nobody in it, where an average has no value.
    rounding: float = 0  # The rounding of a table's column can move a difference by this much.
    decimals: int = 1  # A difference is shown with this many decimals.
    grouped: bool = True  # If this is false, `by` does not split the quantity.
    # Such a quantity lacks a value when that would be high, so a mean of the other runs would be too low.
    needs_every_run: bool = False


_average = partial(MeasuredQuantity, total=False, decimals=2)


def _outcome(outcome: str) -> Formula:
    return f.count(lambda rows: rows["outcome"].among(outcome))


def _removed(reason: str) -> Formula:
    return f.count(lambda rows: rows["removal_reason"].among(reason))


def _removed_unless(*reasons: str) -> Formula:
    """Return a formula that counts removals for any other reason than these, or than a transplant."""
    reasons = (*reasons, LIVING_DONOR, OTHER_REGISTRATION)
    return f.count(lambda rows: rows["outcome"].among("removed") & ~rows["removal_reason"].among(*reasons))


def _by_each(*columns: str, within: tuple[str, ...] = ()) -> Breakdowns:
    """Return a breakdown by each column, crossed with the columns in `within`."""
    return tuple((*within, column) for column in columns)


# No policy can move anybody from one of these groups to another.
FIXED_GROUPS = (
    "country",
    "sex",
    "body_size",
    "blood_group",
    "listing_meld",
    "recorded_exception_group",
    "recorded_urgent",
    "listing_dialysis",
    "kidney",
)
_FIXED = _by_each(*FIXED_GROUPS)
_RATES = _FIXED + _by_each("age_group")
_PEOPLE = _by_each("country", "sex", "age_group", "blood_group", "urgent", "exception_group")
_OUTCOMES = _PEOPLE + _FIXED
_CONDITION = _by_each("lab_meld", "unos_meld", "dialysis") + _by_each("lab_meld", within=("urgent",))
_PATIENT = ("exception_group", "lab_meld", "match_meld")
_TRANSPLANTS = (
    *_OUTCOMES,
    *_CONDITION,
    *_by_each("match_meld", "mechanism", "geography", "reach", "graft", "allocation"),
    *_by_each("country", "sex", "age_group", "reach", within=("allocation",)),
    *_by_each(*_PATIENT, within=("age_group", "urgent")),
    *_by_each(*_PATIENT, within=("age_group", "urgent", "allocation")),
    *_by_each("decided_by"),
    *_by_each("decided_by", within=("country",)),
)
_COUNTRY = _by_each("country")
_SCORES = _by_each("country", "urgent", "exception_group")


def _exit_counts() -> Iterator[MeasuredQuantity]:
    died, dropped = _outcome("died"), _removed_unless("Recovered")
    for name, title, formula, breakdowns in (
        ("died", "Deaths on the list", died, _OUTCOMES + _CONDITION),
        ("removed", "Removals", _outcome("removed"), _PEOPLE),
        ("removed_unfit", "Removed as unfit", _removed("Unfit"), _FIXED),
        ("removed_cancer", "Removed for HCC or cancer", _removed("HCC or cancer"), _FIXED),
        ("removed_recovered", "Removed as recovered", _removed("Recovered"), _COUNTRY),
        ("removed_living_donor", "Transplanted from a living donor", _removed(LIVING_DONOR), _PEOPLE),
        (
            "removed_other",
            "Removed for another reason",
            _removed_unless("Unfit", "HCC or cancer", "Recovered"),
            _COUNTRY,
        ),
        ("removed_not_recovered", "Dropouts (removed, not recovered)", dropped, _PEOPLE),
        (
            "died_or_removed_not_recovered",
            "Deaths and dropouts",
            lambda rows, groups: died(rows, groups) + dropped(rows, groups),
            _OUTCOMES,
        ),
        ("registrations", "Registrations", f.count(), _COUNTRY),
        ("relistings", "Re-listings", f.count(lambda rows: rows["simulated"]), _COUNTRY),
        ("waiting_at_end", "On the list at the end", _outcome("waiting"), _COUNTRY),
        ("active_at_end", "Active on the list at the end", f.count(lambda rows: rows["active"]), _PEOPLE),
    ):
        yield MeasuredQuantity(name, title, "candidates", formula, breakdowns)


def _deaths_anywhere() -> Iterator[MeasuredQuantity]:
    with_graft, anywhere = (
        f.count(lambda rows: rows["_died_with_graft"]),
        f.count(lambda rows: rows["_died_here"]),
    )
    yield MeasuredQuantity(
        "died_after_transplant", "Deaths after a transplant", "lives", with_graft, _OUTCOMES
    )
    yield MeasuredQuantity("all_deaths", "All deaths", "lives", anywhere, _OUTCOMES)


def _rates() -> Iterator[MeasuredQuantity]:
    yield MeasuredQuantity("person_years", "Person-years on the list", "spells", f.person_years, _RATES)
    for name, title, outcome in (
        ("died_per_100_years", "Deaths per 100 person-years", "died"),
        ("transplants_per_100_years", "Transplants per 100 person-years", "transplanted"),
    ):
        yield _average(name, title, "spells", f.rate(outcome), _RATES)
    for event, outcome in (("transplant", "transplanted"), ("death", "died")):
        title = f"{event.capitalize()} rate of women ÷ that of men"
        name = f"female_to_male_{event}_rate"
        crude = f.rate_ratio(outcome, "sex", "female", "male")
        yield _average(name, title, "spells", crude, _COUNTRY, decimals=3, grouped=False)
        adjusted = f.rate_ratio(outcome, "sex", "female", "male", adjusted=True)
        yield _average(f"adjusted_{name}", f"{title}, adjusted", "spells", adjusted, _COUNTRY, decimals=3)


def _outcomes_from_listing() -> Iterator[MeasuredQuantity]:
    horizons = conventions()["horizons"]
    yield MeasuredQuantity("listings", "Listed in the period", "listings", f.count(), _FIXED)
    for kind, (name, title) in enumerate(
        zip(survival.EXITS, ("Transplanted", "Died", "Removed"), strict=True)
    ):
        for suffix, horizon in horizons.items():
            yield _average(
                f"percent_{name}_{suffix}",
                f"{title} within {horizon['title']} of listing, %",
                "listings",
                f.percent_by(horizon["days"], survival.leaving, kind),
                _FIXED if suffix == conventions()["grouped_horizon"] else (),
            )
    title = "Median wait in days, all candidates"
    yield _average(
        "median_wait_days", title, "listings", f.median_wait, _FIXED, decimals=1, needs_every_run=True
    )
    for suffix in conventions()["life_years"]["horizons"]:
        days, within = horizons[suffix]["days"], f"within {horizons[suffix]['title']} of listing"
        yield MeasuredQuantity(f"life_years_{suffix}", f"Life-years {within}", "listings", f.life_years(days))
        title, formula = f"Life-years per person {within}", f.mean_life_years(days)
        yield _average(f"mean_life_years_{suffix}", title, "listings", formula, decimals=4)


def _transplant_counts() -> Iterator[MeasuredQuantity]:
    for name, title, formula, breakdowns in (
        ("transplants", "Transplants", f.count(), _TRANSPLANTS),
        ("flights", "Flights", f.count(lambda rows: rows["flown"]), _COUNTRY),
        ("livers_split", "Livers split", f.count(lambda rows: rows["split"]), ()),
        (
            "split_transplants",
            "Transplants of split grafts",
            f.count(lambda rows: ~rows["graft"].among("whole")),
            (),
        ),
        (
            "forced_transplants",
            "Transplants assigned after every offer was declined",
            f.count(lambda rows: rows["forced"]),
            (),
        ),
    ):
        yield MeasuredQuantity(name, title, "transplants", formula, breakdowns)


def _recipient_averages() -> Iterator[MeasuredQuantity]:
    for column, title in (("lab_meld", "lab-MELD"), ("match_meld", "match-MELD"), ("unos_meld", "UNOS-MELD")):
        for name, formula in (("mean", f.mean(column)), ("median", f.median(column))):
            described = f"{name.capitalize()} {title} at transplant"
            yield _average(f"{name}_{column}", described, "transplants", formula, _SCORES)
    for name, areas, column in (("countries", "countries", "country"), ("centers", "centres", "center")):
        title = f"Variance of median match-MELD between {areas}"
        formula = f.variance_of_medians("match_meld", column)
        yield _average(f"meld_variance_between_{name}", title, "transplants", formula, grouped=False)
    for name, formula in (("mean", f.mean("days_listed")), ("median", f.median("days_listed"))):
        title = f"{name.capitalize()} days to transplant, recipients only"
        yield _average(
            f"{name}_days_to_transplant", title, "transplants", formula, _PEOPLE, rounding=0.01, decimals=1
        )
    for name, title, formula, decimals in (
        ("mean_travel_hours", "Mean hours of transport", f.mean("travel_hours"), 2),
        ("median_travel_hours", "Median hours of transport", f.median("travel_hours"), 2),
        ("mean_travel_km", "Mean distance, km", f.mean("travel_km"), 1),
        ("median_travel_km", "Median distance, km", f.median("travel_km"), 1),
        ("percent_flown", "Grafts flown, %", f.share("flown"), 2),
    ):
        yield _average(name, title, "transplants", formula, decimals=decimals)


def after_transplant() -> Iterator[MeasuredQuantity]:
    """Yield the percentages of grafts that have failed, and of recipients who are listed again."""
    horizons = conventions()["horizons"] | conventions()["more_graft_horizons"]
    for name, title, event in (
        ("percent_failed", "Grafts failed", survival.failure),
        ("percent_relisted", "Listed again", survival.relisting),
    ):
        for suffix, horizon in sorted(horizons.items(), key=lambda item: item[1]["days"]):
            within, formula = f"{title} within {horizon['title']}, %", f.percent_by(horizon["days"], event)
            yield _average(f"{name}_{suffix}", within, "transplants", formula, _COUNTRY)


def _exchange_counts() -> Iterator[MeasuredQuantity]:
    """Yield the counts of grafts and obligations between countries.

    The table `exchange` has a row for each end of a graft's journey between countries.
    """
    imported, exported = f.count(lambda rows: rows["arrives"]), f.count(lambda rows: ~rows["arrives"])
    yield MeasuredQuantity("imported", "Grafts from abroad", "exchange", imported, _COUNTRY)
    yield MeasuredQuantity("exported", "Grafts sent abroad", "exchange", exported, _COUNTRY)
    yield MeasuredQuantity(
        "net_import",
        "Net import of grafts",
        "exchange",
        lambda rows, groups: imported(rows, groups) - exported(rows, groups),
        _COUNTRY,
    )
    for outcome, title in (("open", "open at the end"), ("redeemed", "paid back"), ("expired", "expired")):
        yield MeasuredQuantity(
            f"obligations_{outcome}", f"Obligations {title}", "obligations", _outcome(outcome)
        )


@cache
def quantities() -> dict[str, MeasuredQuantity]:
    """Return every quantity by name, in the order of summary.csv."""
    every = (
        *_exit_counts(),
        *_deaths_anywhere(),
        *_rates(),
        *_outcomes_from_listing(),
        *_transplant_counts(),
        *_recipient_averages(),
        *after_transplant(),
        MeasuredQuantity("discards", "Grafts discarded", "discards", f.count()),
        *_exchange_counts(),
    )
    return {quantity.name: quantity for quantity in every}


def quantity_of(measure: str) -> MeasuredQuantity:
    """Return the quantity of a measure, whatever its group."""
    return quantities()[measure.partition("[")[0]]
