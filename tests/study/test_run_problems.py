"""What a study says when one of its runs goes wrong."""

import pandas as pd
import pytest

from elas_engine.runtime import native
from elasdsl.language.diagnostics import PolicyError
from elasdsl.simulation.supply import supplied

BASELINE = "eurotransplant_2016"


def said(run, *arguments):
    status, _, messages = run(*arguments)
    return status, " ".join(messages.split())


@pytest.mark.parametrize(("command", "flags"), [("compare", ()), ("search", ("--minimize", "died"))])
def test_a_missing_value_is_named_with_the_varied_values(run, reform_file, tiny, command, flags):
    path = reform_file("let cut = 0\nreplace let match_meld = inherited + ln(100 - cut - lab_meld)")
    status, messages = said(run, command, BASELINE, path, *tiny, "--runs", 2, "--vary", "cut=1,200", *flags)
    assert status == 1
    assert "That is with cut = 200." in messages


def test_too_much_supply_in_a_scenario_names_the_scenario(run, reform_file, tiny):
    path = reform_file("supply 950%")
    status, messages = said(run, "compare", BASELINE, path, *tiny, "--runs", 2, "--stress")
    assert status == 1
    assert "in the scenario" in messages


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_a_score_that_overflows_gets_our_own_warning(run, reform_file, tiny):
    path = reform_file("replace let match_meld = exp(200 * inherited)")
    status, messages = said(run, "simulate", path, *tiny, "--runs", 2)
    assert status == 0
    assert "`match_meld` is too large" in messages


@pytest.mark.real_path
def test_forbidden_executable_memory_is_an_error(run, tiny, monkeypatch):
    def forbid():
        raise PermissionError

    monkeypatch.setattr(native.llvm, "check_jit_execution", forbid)
    status, messages = said(run, "simulate", *tiny, "--runs", 1)
    assert status == 2
    assert "executable memory" in messages


def test_a_repeated_donor_never_gets_the_id_of_another(reform):
    policy = reform("supply 200%")
    donors = supplied(pd.DataFrame({"id_donor": ["7", "7+1", "7++1"]}), policy.supply, policy.geography)
    assert donors["id_donor"].nunique() == len(donors) == 6


def test_too_many_countries_are_refused(reform):
    chain = (f"country C{number + 1} like C{number} {{ prefix X{number} }}" for number in range(1200))
    with pytest.raises(PolicyError) as caught:
        reform("\n".join(chain))
    assert [diagnostic.code for diagnostic in caught.value.diagnostics] == ["too-large"]
