"""What `check` claims of generated layers, against trying every pair of a small world."""

import random
from itertools import product

import numpy as np
import pytest

from elasdsl.analysis.check.lints import reachability
from elasdsl.analysis.reasoning.conditions import Conditions
from elasdsl.analysis.reasoning.diagram import TooComplexError
from tests.language.policies import load_reform

CENTERS = ["N1", "N2", "N3", "NX", "NY", "S1", "S2", "SX", "SY"]  # those in X and Y are not listed
COUNTRY = np.array([code[0] for code in CENTERS])
REGION = np.array(["Coast" if code in ("N1", "N2") else "none" for code in CENTERS])
PARTY = np.array(["North" if code[0] == "N" else code for code in CENTERS])

_ROWS = product(
    range(9), range(9), (0, 1), (0, 1), (0, 1), (1, 16, 17, 18, 40), (20, 46, 80), (np.nan, 120, 135)
)
_COLUMNS = np.array([row for row in _ROWS if not (row[2] and PARTY[row[0]] == PARTY[row[1]])]).T
BY, TO = _COLUMNS[:2].astype(int)
OWED, DCD, GROUP_O, AGE, WEIGHT, SODIUM = _COLUMNS[2:]
POINTS = np.where(AGE < 16, 3, np.where(DCD, 2, 1))

# Of these, the reasoning should miss nothing.
PLAIN = {
    "local": BY == TO,
    "national": COUNTRY[BY] == COUNTRY[TO],
    "candidate.region == offer.region": REGION[BY] == REGION[TO],
    "candidate.region != none": REGION[TO] != "none",
    "candidate.party == offer.party": PARTY[BY] == PARTY[TO],
    "offer.country == South": COUNTRY[BY] == "S",
    "candidate.center in [S1, S2]": np.isin(TO, (5, 6)),
    "offer.center == N1": BY == 0,
    "owed": OWED,
    "donor.dcd": DCD,
    "donor.blood_group == O": GROUP_O,
    "candidate.blood_group != O": 1 - GROUP_O,
    "child": AGE < 16,
    "candidate.age <= 16 years": AGE <= 16,
    "18 years < candidate.age": AGE > 18,
    "candidate.age >= 18 years": AGE >= 18,
    "donor.weight == 46 kg": WEIGHT == 46,
    "donor.weight > 46 kg": WEIGHT > 46,
    "points >= 2": POINTS >= 2,
    "points == 2": POINTS == 2,
    "donor.dcd == owed": DCD == OWED,
}
# These can be missing, or hang together in ways that it does not follow.
SUBTLE = {
    "known(candidate.sodium)": ~np.isnan(SODIUM),
    "candidate.sodium < 130": np.where(np.isnan(SODIUM), np.nan, SODIUM < 130),
    "candidate.sodium >= 130": np.where(np.isnan(SODIUM), np.nan, SODIUM >= 130),
    "(candidate.sodium otherwise 140) > 137": np.isnan(SODIUM),
    "(partial otherwise 0) == 0": AGE >= 16,
    "known(partial)": AGE < 16,
    "partial == 1": np.where(AGE < 16, 1, np.nan),
    "round(donor.weight / 10 kg) >= 5": WEIGHT >= 45,
    "round(donor.weight / 10 kg) < 4.5": WEIGHT < 45,
    "clamp(donor.weight, 30 kg, 46 kg) >= 46 kg": WEIGHT >= 46,
    "min(donor.weight, 46 kg) > 46 kg": WEIGHT < 0,
    "donor.weight / 1 kg < candidate.age / 1 year": WEIGHT < AGE,
    "candidate.age / 1 year <= donor.weight / 1 kg": AGE <= WEIGHT,
    "points + 1 * owed > 3": POINTS + OWED > 3,
}
TERMS = """
let points = if child then 3 else if donor.dcd then 2 else 1
table partial { child when child then 1 }
"""


def select(condition, then, otherwise):
    return np.where(condition == 1, then, np.where(condition == 0, otherwise, np.nan))


def condition(chance, atoms, depth):
    form = chance.choice(["atom", "not", "and", "and", "or", "if"]) if depth else "atom"
    if form == "atom":
        return chance.choice(atoms)
    (a, x), (b, y), (c, z) = (condition(chance, atoms, depth - 1) for _ in range(3))
    if form == "if":
        return f"(if {a} then {b} else {c})", select(x, y, z)
    if form == "not":
        return f"(not {a})", select(x, 0, 1)
    return f"({a} {form} {b})", select(x, y, 0) if form == "and" else select(x, 1, y)


def generated(seed, atoms):
    """Return two blocks of layers, the names that no pair reaches, and whether some pair gets no layer."""
    chance = random.Random(seed)
    atoms = chance.sample(sorted(atoms.items(), key=lambda atom: atom[0]), 6)
    text, dead, gap, left = "remove all layers" + TERMS, set(), False, np.ones(len(BY), bool)
    for block in "ab":
        when, fits = condition(chance, atoms, 1)
        text += f"layers {block} for elective when {when} {{\n"
        inside, left = left & (fits == 1), left & (fits == 0)
        entered = inside.any()
        dead |= set() if entered else {block}
        for number in range(5):
            when, fits = condition(chance, atoms, 2)
            text += f"{block}{number} when {when}\n"
            dead |= set() if (inside & (fits == 1)).any() else {f"{block}{number}"}
            inside &= fits == 0
        text, gap = text + "}\n", gap or inside.any()
    return text, dead, gap or left.any()


def claims(text):
    conditions = Conditions(load_reform(text))
    dead = {warning.span.text for warning in reachability.dead_rules(conditions)}
    dead |= {f"{block}{number}" for block in dead & {"a", "b"} for number in range(5)}
    return dead, any(warning.code == "uncovered" for warning in reachability.uncovered_candidates(conditions))


def test_on_plain_conditions_the_claims_are_exact():
    total = 0
    for seed in range(60):
        text, dead, gap = generated(seed, PLAIN)
        assert claims(text) == (dead, gap), text
        total += len(dead)
    assert total > 100


@pytest.mark.parametrize("seeds", [range(16), pytest.param(range(16, 80), marks=pytest.mark.slow)])
def test_no_rule_that_can_match_is_ever_called_dead_and_no_gap_is_missed(seeds):
    total = 0
    for seed in seeds:
        text, dead, gap = generated(seed, SUBTLE | dict(list(PLAIN.items())[8:]))
        claimed_dead, claimed_gap = claims(text)
        assert claimed_dead <= dead, text
        assert claimed_gap or not gap, text
        total += len(claimed_dead)
    assert total > 1.25 * len(seeds)


def test_past_its_budget_it_claims_nothing():
    policy = load_reform(generated(0, PLAIN)[0])
    with pytest.raises(TooComplexError):
        list(reachability.dead_rules(Conditions(policy, budget=200)))
