"""Controls, pins and selections, and the command that asks the same as they do."""

import csv
import os
import shlex
from pathlib import Path

import pytest

from elasdsl.errors import ElasError
from elasdsl.language.diagnostics import PolicyError
from elasdsl.language.loading.load import BASELINE
from elasdsl.preview.choices import Choices, compare_command
from elasdsl.preview.sources import Sources, stamps_of
from elasdsl.study.request import OPTIONS
from tests.preview.conftest import REFORM, save

KINDS = """
let share = 2.5%
let shift = -3 days
let large = 1e3
let on = yes
let who = female
let since = 2018-01-01
let formula = 2 * cap
amend obligations { expire = 2 years }
"""


def read(text=REFORM, **flags):
    save("cap.elas", text)
    return Sources(["cap.elas"], flags).read()


def after(reading, *actions):
    choices = Choices.first_of(reading)
    for action, entry in actions:
        choices = choices.after(action, "cap", entry, reading)
    return choices


def test_each_plain_let_of_the_reform_has_a_control_with_its_unit():
    controls = read(REFORM + KINDS).controls
    assert {name: (one.kind, one.entry_of(one.written), one.unit) for name, one in controls.items()} == {
        "cap": ("number", "25", " points"),
        "share": ("number", "2.5", "%"),
        "shift": ("number", "-3", " days"),
        "large": ("number", "1000", ""),
        "on": ("word", "yes", ""),
        "who": ("word", "female", ""),
        "since": ("date", "2018-01-01", ""),
        "obligations.expire": ("number", "2", " years"),
    }
    assert [controls[name].slider for name in ("cap", "share", "shift")] == [
        ("0", "50", "1"),
        ("0", "5", "0.1"),
        ("-6", "6", "0.1"),
    ]
    assert controls["obligations.expire"].line_with("3 years") == "amend obligations { expire = 3 years }"
    for control in controls.values():
        assert control.value_of(control.entry_of(control.written)) == control.written
        for entry in ("", "1 + 1", "cap", "1,2", "NaN", "9" * 400, "1\nlet x = 2", "2018-02-30", "٣"):
            with pytest.raises(ElasError):
                control.value_of(entry)


def test_the_baseline_is_the_one_that_the_policy_extends():
    assert read().request.policies == (BASELINE, "cap.elas")
    save("more.elas", 'policy "More" extends "cap.elas"\nlet more = 1')
    on_reform = Sources(["more.elas"], {}).read()
    assert (on_reform.request.policies, list(on_reform.controls)) == (("cap.elas", "more.elas"), ["more"])
    assert list(Sources([BASELINE, "more.elas"], {}).read().controls) == ["cap", "more"]
    with pytest.raises(ElasError, match="no baseline"):
        Sources([BASELINE], {}).read()


def test_a_note_on_the_bundled_baseline_is_not_shown():
    assert read(REFORM.replace("2016", "2025").replace("Germany", "Croatia")).diagnostics == ()


def test_pinned_values_stand_beside_the_present_one():
    reading = read()

    def varied(*actions):
        return after(reading, *actions).request_for(reading).vary

    three = [("pin", ""), ("set", "28"), ("pin", ""), ("set", "30.0")]
    assert varied(*three) == {"cap": ["25 points", "28 points", "30 points"]}
    assert varied(*three, ("set", "9")) == {"cap": ["9 points", "25 points", "28 points"]}
    assert varied(*three, ("unpin", "25 points")) == {"cap": ["28 points", "30 points"]}
    assert varied(("set", "28"), ("set", "25")) == varied(*three, ("reset", "")) == {}


@pytest.mark.parametrize(
    ("actions", "saved", "varied"),
    [
        ([("set", "28")], "25 points", {"cap": ["28 points"]}),
        ([("set", "28")], "30 points", {}),
        ([("pin", "")], "30 points", {"cap": ["25 points", "30 points"]}),
        ([("pin", "")], "30%", {}),
    ],
)
def test_a_saved_value_wins_over_a_moved_one(actions, saved, varied):
    old, new = read(), read("\n" + REFORM.replace("25 points", saved))
    assert after(old, *actions).after_save(old, new).request_for(new).vary == varied


def test_a_formula_from_vary_stays_beside_a_moved_value():
    reading = read(vary=["cap=max(20 points, 28 points)"])
    varied = after(reading, ("set", "9")).request_for(reading).vary
    assert varied == {"cap": ["max(20 points, 28 points)", "9 points"]}


def test_a_missing_file_is_watched_until_it_is_there():
    Path("parts").mkdir()
    save("cap.elas", REFORM + 'include "parts/more.elas"')
    sources = Sources(["cap.elas"], {})
    with pytest.raises(PolicyError):
        sources.read()
    assert stamps_of(sources.stamps) == sources.stamps
    save("parts/more.elas", "let more = 1")
    assert stamps_of(sources.stamps) != sources.stamps
    assert list(sources.read().controls) == ["cap", "more"]


def as_the_shell_splits(command):
    """Windows doubles a quotation mark inside quotes, as CSV does."""
    return next(csv.reader([command], delimiter=" ")) if os.name == "nt" else shlex.split(command)


def test_the_command_asks_what_the_page_asks(run, monkeypatch):
    reading = read(
        question='What\'s "best"?',
        vary=["cap=25 points,max(20 points, 28 points)"],
        by=["sex", "age in (1, 2)"],
        where="age >= 18",
        measure=["died[sex=*]"],
        stress=True,
        splits="no",
        rescue="staged",
        start="2016-02-01",
        seed=0,
    )
    request, asked = Choices.first_of(reading).request_for(reading), []

    def note(request, _watcher):
        asked.append(request)
        raise ElasError("stopped")

    monkeypatch.setattr("elasdsl.study.compare.compare", note)
    run(*as_the_shell_splits(compare_command(request))[1:])
    for name in (name for name, option in OPTIONS.items() if option.in_study_file and name != "policies"):
        assert getattr(asked[0], name) == getattr(request, name), name
    assert [one.digest for one in asked[0].checked_policies] == [
        one.digest for one in request.checked_policies
    ]
