"""The compiled ranking equals that of the slow interpreter."""

from functools import cache

import pytest

from elasdsl.registry.problems import DataError
from elasdsl.registry.read.reader import registry_from_frames
from elasdsl.simulation.lists.matching import MatchLists
from tests.simulation.builder import frames, reform, rows_of, settings, simulate
from tests.simulation.generated import PolicyWriter, registry_rows
from tests.simulation.interpreter import Interpreter
from tests.simulation.raw_facts import DAY, Missing

SMALL, LONG = (1, 40, 12), (2, 480, 4)  # seed, candidates and donors


@cache
def cohort(size):
    rows = registry_rows(*size)
    donors = sorted((row for row in rows if row.table == "donors"), key=lambda row: row.cells["d_date"])
    return rows, donors, registry_from_frames(**frames(*rows))


def generated(seed):
    return reform(f"let obligation_arises = no\n{PolicyWriter(seed).text()}", base=None)


def shown(pair, name, unit=1):
    try:
        return pair.name(name) / unit
    except Missing:
        return float("nan")


def has_every_key(pair):
    try:
        return not pair.is_listed() or bool(list(pair.sort_keys()))
    except Missing:
        return False


def compare(policy, size):
    """Returns the lengths of the lists, with None where a missing value stopped both."""
    rows, donors, registry = cohort(size)
    slow, fast, lengths = Interpreter(policy.definitions, rows), MatchLists(policy, settings(), registry), []
    for number, donor in enumerate(donors):
        pairs = slow.pairs(donor)
        try:
            got = fast.of(number)
        except DataError:
            # The engine may stop at a missing key even where no tie needs it.
            assert not all(map(has_every_key, pairs))
            lengths.append(None)
            continue
        wanted = slow.match_list(pairs)
        assert rows_of(got, "offer", "offered_to", "registration_id", "tier", "layer", "obligation") == [
            (offer, kind, pair.person.name, *map(pair.name, ("tier", "layer", "obligation_applies")))
            for offer, kind, pair in wanted
        ]
        for column, name, unit in (("score", "match_meld", 1), ("waiting_days", "waiting", DAY)):
            values = [shown(pair, name, unit) for _, _, pair in wanted]
            assert list(got[column]) == pytest.approx(values, abs=1e-6, nan_ok=True)
        lengths.append(len(wanted))
    return lengths


def test_generated_policies():
    lengths = [length for seed in range(8, 20) for length in compare(generated(seed), SMALL)]
    stopped = lengths.count(None)
    assert 0 < stopped < len(lengths) / 2


@pytest.mark.parametrize("seed", [102, 105])
def test_long_lists(seed):
    assert max(filter(None, compare(generated(seed), LONG))) > 300


@pytest.mark.parametrize(
    ("name", "size"), [("eurotransplant_2016", LONG), ("share_35", SMALL), ("eurotransplant_2025", SMALL)]
)
def test_bundled_policies(name, size):
    assert None not in compare(reform(base=name), size)


@pytest.mark.parametrize("seed", [200, 201])
def test_each_liver_goes_to_the_first_who_is_left(seed, models):
    """A simulation sorts a list only as far as it reads it, which a match list never does."""
    policy, (rows, donors, _) = generated(seed), cohort((3, 30, 18))
    slow, wanted = Interpreter(policy.definitions, rows), {}
    for donor in donors:
        left = [pair for pair in slow.pairs(donor, obligations_at=0) if pair.person.name not in wanted]
        for _, _, pair in slow.match_list(left)[:1]:
            wanted[pair.person.name] = donor.cells["id_donor"]
    transplants = simulate(*rows, policy=policy, models=models(), acceptance="always").transplants()
    assert len(wanted) > 10
    assert dict(rows_of(transplants, "registration_id", "donor_id")) == wanted
