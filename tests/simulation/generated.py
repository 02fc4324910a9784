"""Awkward registries, drawn from a seed.

Values come from short lists and fall on whole days, so that ties, and birthdays or updates at the very
moment of an offer, are common.
"""

from random import Random

from tests.simulation import builder as b

CENTERS = (b.BERLIN, b.ROSTOCK, b.ESSEN, b.GHENT, b.LEUVEN, b.VIENNA, "AWDTP", b.GRAZ, b.ZAGREB, b.RIJEKA)
PARTIES = ("Germany", "Belgium", "Croatia", b.VIENNA, b.GRAZ)
GROUPS = ("O", "A", "B", "AB")
DISEASES = ("Acute liver failure", "Cholestatic", "Cirrhosis", "HCC", "Metabolic", "Other")
AGES = (2, 12, 16, 50)
DONOR_DAYS = (0, 30, 60, 90, 180, 270)
WHOLE = 4
# These ids exist both in the baseline and in the generated policies.
EXCEPTIONS = ((87, "SE"), (57, "SE"), (85, "SE"), (132, "SE"), (142, "SE"), (901, "NSE"))


def registry_rows(seed, candidates, donors):
    """Return the rows of a registry with obligations, and with gaps in its heights and lab values."""
    random = Random(seed)
    pick = random.choice
    rows = [_candidate(random, f"c{number}") for number in range(candidates)]
    for number in range(donors):
        cells = {
            "graft_dcd": pick([0, 0, 1]),
            "donor_age": pick([8, 50, 70]),
            "d_height": pick([None, 150, 190]),
        }
        center, day = pick([b.BERLIN, *CENTERS]), DONOR_DAYS[number % len(DONOR_DAYS)]
        cells |= {
            "group": pick("OOOAB"),
            "weight": pick([20, 46, 75]),
            "graft": pick([WHOLE, WHOLE, WHOLE, b.LEFT_LATERAL, b.RIGHT_LOBE]),
        }
        rows.append(b.donor(f"d{number:03}", center, day, **cells))
    for _ in range(16):
        debtor, creditor = random.sample(PARTIES, 2)
        since, until = pick([-90, -50, -20, 60]), pick([None, None, 90])
        rows.append(b.owes(debtor, creditor, since, until, group=pick("OOA")))
    return rows


def complete_rows(seed, candidates, donors):
    """Return rows in which the fitted models miss nothing. Some candidates are re-listings."""
    random = Random(seed)
    # No party both owes and is owed, as in a real registry.
    rows = [b.owes("Germany", "Belgium", group="O"), b.owes(b.GRAZ, "Croatia")]
    for row in registry_rows(seed, candidates, donors):
        if row.table == "recipients":
            own = {"r_height": 170, "time_since_prev_txp": random.choice([None, None, None, 5, 200])}
            rows.append(b.Row(row.table, row.cells | own, row.history))
        elif row.table == "donors":
            rows.append(row)
    return rows


def _candidate(random, name):
    pick = random.choice
    listed = pick([-300, -100, -100, -10, 0, 30])

    def days(*counts):
        """Return different days after the listing, as many as one of the counts."""
        return random.sample(range(listed + 10, 280, 10), pick(counts))

    history = [
        b.lab(
            day,
            crea=pick([0.6, 1.5, 5]),
            bili=pick([1, 4, 20]),
            inr=pick([1, 2]),
            dial_biweekly=pick([0, 0, 0, 1]),
            sodium=pick([None, 125, 137]),
            albu=pick([None, None, 2.5]),
        )
        for day in days(0, 2, 4)
    ]
    history += [b.urgency(day, pick(["T", "T", "T", "NT", "HU"])) for day in days(0, 1, 3)]
    history += [b.aco(day, pick([True, False])) for day in days(0, 0, 0, 2)]
    history += [b.update(day, "DM", on=pick([True, False])) for day in days(0, 0, 2)]
    history += [b.disease(day, pick(DISEASES)) for day in [listed] * pick([0, 1, 1, 1]) + days(0, 1)]
    for day in days(0, 0, 1, 3):
        exception, kind = pick(EXCEPTIONS)
        given = b.grant(day, exception, pick([None, 20, 60]), kind)
        history.append(pick([given, given, b.withdrawal(day, exception, kind)]))
    # Most candidates reach one of the AGES at the very moment of an offer.
    age = pick(AGES) - pick([*DONOR_DAYS, 45, -400]) / b.YEAR
    if age < 17:
        history += [b.grant(day, pick([801, 701]), 40, "PED") for day in days(0, 1, 2)]
    leaves = pick([900, 900, 900, 900, 90, 200])
    return b.candidate(
        name,
        pick(CENTERS),
        *[row for row in history if row.cells["day"] < leaves],
        meld=pick([None, 10, 10, 20, 30]),
        listed=listed,
        leaves=(leaves, pick("DR")),
        age=age,
        group=pick(GROUPS),
        weight=pick([20, 55, 75]),
        r_height=pick([None, 150, 175, 175]),
        patient_sex=pick(["Male", "Female"]),
    )
