"""The types of a tally are worked out although it may read itself, and no error is lost on the way."""

from itertools import permutations

import pytest

from elasdsl.analysis.check import checker
from elasdsl.errors import ElasError
from elasdsl.language.diagnostics import PolicyError
from tests.language.policies import check_reform, codes


def in_every_order(*lines):
    return pytest.mark.parametrize("text", ["\n".join(order) for order in permutations(lines)])


@in_every_order(
    "tally total = sum score of transplants", "let score = heavy + total", "let heavy = candidate.weight + 1"
)
def test_an_error_beside_a_tally_that_reads_itself_is_reported(text):
    assert codes(check_reform(text)) == ["unit"]


@in_every_order(
    "tally usual = median score of transplants",
    "tally served = count of transplants per sick\nlet sick = lab_meld > (usual otherwise 40)",
    "let score = served(sick) + 1 * sick\ninsert key highest score before listing",
)
def test_a_per_may_read_another_tally_whose_value_reads_the_first(text):
    checked = check_reform(text)
    assert checked.policy
    assert codes(checked) == []


@pytest.mark.parametrize(
    ("text", "code"),
    [
        ("tally a = count of transplants per a(yes) > 1", "cycle"),
        (
            "tally a = count of transplants per b(yes) > 1\ntally b = count of transplants per a(yes) > 1",
            "cycle",
        ),
        ("tally a = count of transplants per offer.year + 1", "type"),
        ("tally a = count of transplants per offer.year and candidate.weight", "type"),
        ("tally a = count of transplants per offer.year and offer.year", "type"),
        ("tally a = count of transplants per child and offer.year\nlet b = a(child)", "arguments"),
        ("tally a = count of transplants per child and offer.year\nlet b = a(offer.year, child)", "type"),
    ],
)
def test_a_wrong_per_is_refused(text, code):
    assert set(codes(check_reform(text))) == {code}


def test_a_policy_that_does_not_load_never_passes(monkeypatch):
    def fail_without_a_diagnostic(*arguments, **options):
        raise PolicyError

    monkeypatch.setattr(checker, "load_policy", fail_without_a_diagnostic)
    with pytest.raises(ElasError):
        check_reform("")
