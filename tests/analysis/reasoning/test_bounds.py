"""The bounds of generated formulas hold for every value that is tried."""

import random
from itertools import product
from math import inf

from elasdsl.analysis.evaluation.pair import Pair
from elasdsl.analysis.reasoning.bounds import bounds, close_upper_bound
from elasdsl.language import terms
from tests.language.policies import load_reform


def formula(chance, depth):
    if not depth:
        return chance.choice(["a", "b", "candidate.sodium", "2", "-0.5", "0"])
    forms = ["({} + {})", "({} - {})", "({} * {})", "({} / (a + {}))", "min({}, {})", "max({}, {})"]
    forms += ["(ln(b + {}) + round({}))", "(exp(a) - abs({}) * {})", "(if a < 0 then {} else {})"]
    return chance.choice(forms).format(formula(chance, depth - 1), formula(chance, depth - 1))


def test_bounds_hold_for_every_value_tried():
    chance = random.Random(1)
    lets = "".join(f"let f{number} = {formula(chance, 2)}\n" for number in range(120))
    policy = load_reform(
        f"let a = clamp(candidate.inr, -2, 3) let b = clamp(candidate.albumin, 0, 5)\n{lets}"
    )
    facts = [terms.read(f"candidate.{name}") for name in ("inr", "albumin", "sodium")]
    points = product((-9, -0.3, 0, 1.7, 9), (0, 2.2, 9), (-50, 0, 140))
    pairs = [Pair(policy, dict(zip(facts, map(terms.constant, point), strict=True))) for point in points]
    for number in range(120):
        term = policy.terms[f"f{number}"]
        (low, high), close = bounds(term, {}), close_upper_bound(term) if number < 25 else inf
        values = [value for pair in pairs if (value := pair.value(term)) is not None]
        assert all(low <= value <= min(high, close) for value in values), lets.splitlines()[number]
