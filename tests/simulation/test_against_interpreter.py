"""The compiler and the engine give the same match lists and recipients as the slow interpreter.

To see a policy that fails, print `PolicyWriter(seed).text()`. Seeds beyond the first few are marked slow.
"""

from functools import cache
from math import nan

import pytest
from attrs import evolve, fields

from elasdsl.compiler.program import compile_policy
from elasdsl.language.parameters import parameters_of
from elasdsl.language.syntax import nodes as s
from elasdsl.models.load import load_models
from elasdsl.registry.problems import DataError
from elasdsl.registry.read.reader import registry_from_frames
from elasdsl.simulation.inputs import check_inputs
from elasdsl.simulation.lists.matching import MatchLists
from elasdsl.simulation.prepare import Logging
from elasdsl.simulation.simulator import Simulator
from tests.models.made_up import write_models
from tests.simulation.builder import frames, reform, rows_of, settings
from tests.simulation.generated import registry_rows
from tests.simulation.generated_policies import STATISTICS, PolicyWriter
from tests.simulation.interpreter.allocation import Interpreter, match_list
from tests.simulation.interpreter.rules import statements_of
from tests.simulation.interpreter.values import DAY, MissingError

# The seed of a registry, and its numbers of candidates and donors.
SMALL, LONG = (1, 40, 12), (2, 480, 4)
RUN_SEED = 7
QUICK_SEEDS = (1, 2, 4, 5)
PLACE_COLUMNS = ("offer", "offered_to", "registration_id", "tier", "layer")


def seeds(quick, slow):
    return [*quick, *(pytest.param(seed, marks=pytest.mark.slow) for seed in slow)]


@cache
def cohort(size):
    """Return the builder's rows for the interpreter, and the same rows as a registry for elasdsl."""
    rows = registry_rows(*size)
    return rows, registry_from_frames(**frames(*rows))


def generated_policy(seed):
    return reform(PolicyWriter(seed).text(), base=None)


@pytest.fixture(scope="module")
def certain_models(tmp_path_factory):
    """Return a folder of models that need no height, unlike the built-in ones, and that never split."""
    return write_models(tmp_path_factory.mktemp("models"))


def value_or_nan(pair, name):
    try:
        return pair.term(name)
    except MissingError:
        return nan


def lacks_a_value(pair):
    """Return whether the engine may stop at this pair. It may read a sort key that no tie needs."""
    try:
        if pair.is_listed():
            list(pair.sort_values())
    except MissingError:
        return True
    return False


def assert_same_list(table, rows, score_column):
    assert rows_of(table, *PLACE_COLUMNS) == [
        (row.offer, row.offered_to, row.pair.candidate.id, row.pair.term("tier"), row.pair.term("layer"))
        for row in rows
    ]
    scores = [value_or_nan(row.pair, "match_meld") for row in rows]
    days = [value_or_nan(row.pair, "waiting") / DAY for row in rows]
    assert list(table[score_column]) == pytest.approx(scores, abs=1e-6, nan_ok=True)
    assert list(table["waiting_days"]) == pytest.approx(days, abs=1e-6, nan_ok=True)


# Match lists outside a run, as `elasdsl match` shows them


def compare_match_lists(policy, size):
    """Assert that each donor's list agrees. Return their lengths, with None where a value was missing."""
    rows, registry = cohort(size)
    interpreter = Interpreter(statements_of(policy), rows)
    engine = MatchLists(policy, settings(), registry)
    lengths = []
    for number, donor in enumerate(interpreter.donors):
        pairs = interpreter.recorded_pairs(donor)
        try:
            table = engine.of(number)
        except DataError:
            assert any(map(lacks_a_value, pairs))
            lengths.append(None)
            continue
        wanted = match_list(pairs)
        assert_same_list(table, wanted, "score")
        assert list(table["obligation"]) == [row.pair.term("obligation_applies") for row in wanted]
        lengths.append(len(wanted))
    return lengths


@pytest.mark.parametrize("seed", seeds([10, 11], range(100, 120)))
def test_match_lists(seed):
    lengths = compare_match_lists(generated_policy(seed), SMALL)
    if not PolicyWriter(seed).may_be_missing:
        assert None not in lengths
        assert sum(lengths) > 0


def test_a_missing_value_stops_only_the_lists_that_need_it():
    lengths = compare_match_lists(generated_policy(3), SMALL)
    assert 0 < lengths.count(None) < len(lengths)


@pytest.mark.parametrize("seed", seeds([], [200, 203]))
def test_long_match_lists(seed):
    assert max(compare_match_lists(generated_policy(seed), LONG)) > 300


@pytest.mark.parametrize(
    ("name", "size"),
    [
        ("eurotransplant_2016", SMALL),
        pytest.param("eurotransplant_2016", LONG, marks=pytest.mark.slow),
        pytest.param("share_35", SMALL, marks=pytest.mark.slow),
        pytest.param("eurotransplant_2025", SMALL, marks=pytest.mark.slow),
    ],
)
def test_match_lists_of_bundled_policies(name, size):
    assert None not in compare_match_lists(reform(base=name), size)


# Whole runs, in which tallies fill and `supply` applies


def engine_runs(policy, models, logging):
    """Return a function from the number of a run to its tables."""
    program = compile_policy(policy, load_models(models))
    _, registry = cohort(SMALL)
    inputs = check_inputs(
        registry, program.policy, program.models, settings(models=models, acceptance="always")
    )
    simulator = Simulator(program, inputs, logging=logging)
    return lambda number: simulator.run(parameters_of(policy), RUN_SEED, number)


def recipients(lists):
    return [(donor_id, rows[0].pair.candidate.id) for donor_id, rows in lists.items() if rows]


def interpreted_lists(interpreter, number):
    return {donor.id: match_list(pairs) for donor, pairs in interpreter.run(RUN_SEED, number)}


@pytest.mark.parametrize("seed", seeds(QUICK_SEEDS, range(300, 340)))
def test_runs(seed, certain_models):
    policy = generated_policy(seed)
    rows, _ = cohort(SMALL)
    interpreter = Interpreter(statements_of(policy), rows)
    with_lists = engine_runs(policy, certain_models, Logging(lists=("all",)))
    # Unless it has to save the lists, the engine sorts each only as far as it reads it.
    without_lists = engine_runs(policy, certain_models, Logging())
    for number in (1, 2):  # The second run must not inherit anything from the first.
        try:
            tables = with_lists(number)
        except DataError:
            assert PolicyWriter(seed).may_be_missing
            assert_run_lacks_a_value(interpreter, number)
            continue
        wanted, lists = interpreted_lists(interpreter, number), tables.lists()
        for donor_id, wanted_rows in wanted.items():
            assert_same_list(lists[lists["donor_id"] == donor_id], wanted_rows, "match_meld")
        assert set(lists["donor_id"]) <= set(wanted)

        tables = without_lists(number)
        assert rows_of(tables.transplants(), "donor_id", "registration_id") == recipients(wanted)
        assert list(tables.discards()["donor_id"]) == [donor for donor in wanted if not wanted[donor]]


def assert_run_lacks_a_value(interpreter, number):
    try:
        assert any(lacks_a_value(pair) for _, pairs in interpreter.run(RUN_SEED, number) for pair in pairs)
    except MissingError:
        return  # A tally needs the missing value.


# The tests above would prove little if the policies did not use a construct, or if it had no effect.


def without_tallies_of(statistic):
    def change(node):
        if isinstance(node, s.Tally) and node.statistic.text == statistic:
            return evolve(node, where=s.Name("no", span=node.span))
        return node

    return change


def without_part(node_type, **emptied):
    return lambda node: evolve(node, **emptied) if isinstance(node, node_type) else node


def without_grants_of(*names):
    def change(node):
        if isinstance(node, s.Grant) and node.name.text in names:
            return evolve(node, condition=s.Name("no", span=node.span))
        return node

    return change


def without_like_in(block_kind):
    def change(node):
        if isinstance(node, s.Block) and node.kind == block_kind:
            return evolve(node, rules=tuple(evolve(rule, like=None) for rule in node.rules))
        return node

    return change


def without_lotteries(node):
    if isinstance(node, s.Call) and node.function.text == "lottery":
        return s.Quantity(0.5, "", span=node.span)
    return node


def without_looking_back(node):
    if isinstance(node, s.Call) and node.function.text == "earlier":
        return node.arguments[0]
    return node


def without_supply(node):
    if isinstance(node, s.Supply):
        return evolve(node, share=s.Quantity(100, "%", span=node.span))
    return node


# Each of these takes a syntax node, and returns it without one construct. `like` on a centre offer is not
# here: only the fitted models read it, and the runs above show that it changes no list.
REMOVALS = {
    **{f"tally {statistic}": without_tallies_of(statistic) for statistic in STATISTICS},
    "tally where": without_part(s.Tally, where=None),
    "tally per": without_part(s.Tally, per=None),
    "tally over": without_part(s.Tally, over=None),
    "grant of an SE or NSE": without_grants_of("hcc", "other"),
    "grant of a bonus": without_grants_of("sepsis"),
    "grant without ids": without_grants_of("by_rule"),
    "grant of a PED": without_grants_of("young", "older"),
    "lottery": without_lotteries,
    "earlier": without_looking_back,
    "supply": without_supply,
    "supply where": without_part(s.Supply, where=None),
    "supply with braces": without_part(s.Supply, settings=()),
    "tier like": without_like_in("tiers"),
    "layer like": without_like_in("layers"),
    "exception like": without_part(s.ExceptionTable, like=None),
    "country like": without_part(s.Country, like=None),
}


def rewritten(syntax, change):
    """Return the syntax with a change applied to every node in it."""
    if isinstance(syntax, tuple):
        return tuple(rewritten(part, change) for part in syntax)
    if not isinstance(syntax, s.Node):
        return syntax
    parts = {field.name: rewritten(getattr(syntax, field.name), change) for field in fields(type(syntax))}
    return change(evolve(syntax, **parts))


@cache
def order_of_candidates(seed, removal=None):
    """Return who is on each list of a run, in order, by the interpreter and without the removed construct."""
    statements = statements_of(generated_policy(seed))
    if removal:
        statements = rewritten(statements, REMOVALS[removal])
    rows, _ = cohort(SMALL)
    lists = interpreted_lists(Interpreter(statements, rows), number=1)
    return {donor_id: [row.pair.candidate.id for row in rows] for donor_id, rows in lists.items()}


@pytest.mark.parametrize("removal", REMOVALS)
def test_each_construct_changes_the_order_under_one_of_the_quick_policies(removal):
    assert any(order_of_candidates(seed, removal) != order_of_candidates(seed) for seed in QUICK_SEEDS)
