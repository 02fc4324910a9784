"""When a liver is owed, and how obligations link and end."""

import pytest

from tests.models.made_up import KEEN, NO, THE_KEEN
from tests.simulation.builder import (
    BERLIN,
    BUDAPEST,
    GHENT,
    GRAZ,
    LEIDEN,
    VIENNA,
    aco,
    candidate,
    day_of,
    donor,
    donors_on,
    order,
    owes,
    rows_of,
    simulate,
)

CENTERS = {"A": BERLIN, "B": GHENT, "C": LEIDEN, "D": BUDAPEST}
LETTERS = {"Germany": "A", "Belgium": "B", "Netherlands": "C", "Hungary": "D"}
# AB means that A comes to owe B. Those on the left arise on days 1, 2 and 3, and leave those on the right.
EXAMPLES = {
    "AB AB BA": {"AB2"},
    "AB BC": {"AC2"},
    "BC AB": {"AC1"},
    "DA CA AB": {"CA2", "DB3"},
    "BD BC AB": {"BC2", "AD1"},
    "AB CD BC": {"AD2"},
    "AB BC CA": set(),
}


def urgent_transplant(name, to, by, day, **cells):
    return candidate(name, to, status="HU", listed=day - 0.5, **cells), donor(name, by, day, **cells)


def debts(run):
    return rows_of(run.obligations(), "debtor", "creditor", "outcome")


@pytest.fixture(scope="module")
def left_open():
    # Blood groups are kept apart, so four examples fit in one simulation.
    found, examples = {}, list(EXAMPLES)
    for batch in (examples[:4], examples[4:]):
        groups = dict(zip(batch, ("O", "A", "B", "AB"), strict=False))
        rows = [
            row
            for number, (example, group) in enumerate(groups.items())
            for day, (debtor, creditor) in enumerate(example.split(), 1)
            for row in urgent_transplant(
                f"{group}{day}", CENTERS[debtor], CENTERS[creditor], 10 * number + day, group=group
            )
        ]
        table = simulate(*rows).obligations()
        for example, group in groups.items():
            own = table[(table["outcome"] == "open") & (table["blood_group"] == group)]
            found[example] = {
                f"{LETTERS[debtor]}{LETTERS[creditor]}{day_of(start) % 10:.0f}"
                for debtor, creditor, start in rows_of(own, "debtor", "creditor", "start_date")
            }
    return found


@pytest.mark.parametrize("example", EXAMPLES)
def test_linking(left_open, example):
    assert left_open[example] == EXAMPLES[example]


def test_a_liver_is_paid_back_once_and_the_file_is_ignored_after_the_start():
    run = simulate(
        candidate("german", meld=35),
        candidate("belgian 1", GHENT, meld=12),
        candidate("belgian 2", GHENT, meld=11),
        candidate("dutch", LEIDEN),
        owes("Germany", "Belgium", until=5),
        owes("Germany", "Netherlands", since=-90, until=-1),
        owes("Germany", "Netherlands", since=1),
        *donors_on(10, 20),
    )
    assert rows_of(run.transplants(), "registration_id", "mechanism") == [
        ("belgian 1", "obligation"),
        ("german", "score"),
    ]
    assert debts(run) == [("Germany", "Belgium", "redeemed")]
    assert day_of(run.obligations()["end_date"][0]) == 10


def test_who_comes_to_owe():
    run = simulate(
        *urgent_transplant("within Germany", BERLIN, "GESTP", 1),
        *urgent_transplant("within Vienna", VIENNA, "AWDTP", 2),
        *urgent_transplant("within Austria", "AWDTP", GRAZ, 3),
        candidate("combined", GHENT, aco(4), listed=4),
        donor("combined", LEIDEN, 5),
        candidate("elective abroad", BUDAPEST, listed=6),
        donor("elective abroad", BERLIN, 7),
    )
    assert rows_of(run.transplants(), "mechanism") == [*["urgent"] * 4, "score"]
    assert debts(run) == [(VIENNA, GRAZ, "open"), ("Belgium", "Netherlands", "open")]


def test_rescue_passes_over_those_who_are_owed(models):
    run = simulate(
        candidate("belgian", GHENT, meld=30),
        candidate("keen belgian", GHENT, meld=20, **KEEN),
        candidate("hungarian", BUDAPEST, **KEEN),
        candidate("dutch", LEIDEN, **KEEN),
        owes("Germany", "Belgium", since=-50),
        owes("Germany", "Hungary", since=-40),
        donor("d"),
        models=models(candidate=THE_KEEN, rescue_after=1),
    )
    assert rows_of(run.offers(), "registration_id", "answer") == [
        ("belgian", "declined"),
        ("keen belgian", "withheld"),
        ("hungarian", "withheld"),
        ("dutch", "accepted"),
    ]
    assert [outcome for _, _, outcome in debts(run)] == ["open", "open"]


def test_a_forced_liver_pays_back_too(models):
    run = simulate(
        candidate("belgian", GHENT), owes("Germany", "Belgium"), donor("d"), models=models(candidate=NO)
    )
    assert order(run.transplants()) == ["belgian"]
    assert debts(run) == [("Germany", "Belgium", "redeemed")]
