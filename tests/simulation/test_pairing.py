"""An edit that changes no decision gives identical tables, or else a warning."""

import re
from functools import cache
from random import Random

import pytest

from elasdsl.language.format import one_line
from elasdsl.language.syntax import nodes as s
from elasdsl.registry.read.reader import registry_from_frames
from tests.analysis.check.test_model_lints import baseline_text
from tests.language.policies import check_text, codes
from tests.simulation import builder as b
from tests.simulation.test_random_draws import CHANCE, ROWS, everything

REGISTRY = registry_from_frames(**b.frames(*ROWS))
NOBODY = "candidate.weight > 400 kg"
SEEDS = [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in (1, 2))]


def tables(policy):
    return str(everything(b.Runs(policy, b.settings(**CHANCE), REGISTRY).run(1)))


@cache
def original():
    """Return the baseline, written as one file, and the tables of its first run."""
    policy = check_text(baseline_text()).policy
    return policy, tables(policy)


def rules(kind):
    return sorted({rule.name for block in original()[0].blocks[kind] for rule in block.rules})


def names(kind):
    if kind in s.RULE_KINDS.values():
        return rules(kind)
    return [
        node.name.text
        for node in original()[0].definitions.in_force
        if node.kind == kind and "." not in node.name.text
    ]


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["let", "tiers", "layers", "offers", "exclusions", "exception", "country"])
@pytest.mark.parametrize("seed", [1, 2])
def test_renaming(kind, seed):
    name = Random(seed).choice(names(kind))
    checked = check_text(re.sub(rf"(?<![\w.]){name}\b", f"{name}_renamed", baseline_text()))
    assert checked.policy
    assert codes(checked) or tables(checked.policy).replace("_renamed", "") == original()[1]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "old"), [("    ", "center_offer"), ("country ", "Croatia"), ("exception ", "hcc")]
)
def test_renaming_what_the_models_know_with_like(kind, old):
    text = re.sub(rf"(?<![\w.]){old}\b", f"{old}_renamed", baseline_text())
    checked = check_text(text.replace(f"\n{kind}{old}_renamed ", f"\n{kind}{old}_renamed like {old} ", 1))
    assert codes(checked) == []
    assert tables(checked.policy).replace("_renamed", "") == original()[1]


@pytest.mark.parametrize("seed", SEEDS)
def test_adding_what_fits_nobody(seed):
    random = Random(seed)
    edits = [
        f"insert {word} nobody before {random.choice(rules(kind))} when {NOBODY}"
        for word, kind in s.RULE_KINDS.items()
        if kind != "table"
    ]
    edits += ['exception unheld "Unheld": SE { start 50%, Belgium 5000 }', f"grant unheld when {NOBODY}"]
    edits += ["country Nowhere { centers XXXTP }", "supply 150% where donor.weight > 400 kg"]
    assert tables(check_text("\n".join([baseline_text(), *edits])).policy) == original()[1]


@pytest.mark.parametrize("seed", SEEDS)
def test_reordering_independent_definitions(seed):
    definitions = original()[0].definitions
    free = [node for node in definitions.in_force if node.kind not in ("tiers", "layers")]
    shuffled = iter(Random(seed).sample(free, len(free)))
    nodes = [node if node.kind in ("tiers", "layers") else next(shuffled) for node in definitions.in_force]
    assert tables(check_text("\n".join(map(one_line, [definitions.header, *nodes]))).policy) == original()[1]
