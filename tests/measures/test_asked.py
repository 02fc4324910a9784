"""The analyst's own question: chosen measures, and conditions as groups."""

import pytest

from elasdsl.errors import ElasError
from elasdsl.measures.asked import matching, read_measure
from elasdsl.measures.names import split_name
from elasdsl.measures.run_measures import Subgroups, measure_only
from elasdsl.report.wording import measure_title
from tests.measures.runs import measured


@pytest.mark.parametrize(
    "condition",
    ["height < 165 cm", "known(sodium)", "blood_group in [A, AB]", "age>=60", "sex==female", "sodium < 135"],
)
def test_a_condition_gives_the_groups_that_it_and_its_opposite_would_select(one_run, condition):
    groups = measured(one_run, by=[condition])
    for level, where in (("yes", condition), ("no", f"not ({condition})")):
        selected = measured(one_run, where=where)
        for quantity in ("all_deaths", "transplants", "person_years", "listings"):
            name = f"{quantity}[({condition})={level}]"
            assert groups[name] == pytest.approx(selected[quantity])
            assert split_name(name) == (quantity, ((f"({condition})", level),))
            assert read_measure(name) == name
            assert condition in measure_title(name)


def test_those_of_whom_a_condition_is_unknown_form_a_group_of_their_own(one_run):
    people = one_run[0]["candidates"]
    found = measured(one_run, by="sodium < 135, sex")
    assert found["registrations[(sodium < 135)=unknown]"] == people["sodium"].isna().sum() > 0
    women = people[people["sex"] == "female"]
    assert found["registrations[(sodium < 135)=yes][sex=female]"] == (women["sodium"] < 135).sum() > 0


def test_a_chosen_measure_needs_no_by(one_run, tables):
    people, name = one_run[0]["candidates"], "registrations[(weight > 80)=yes][sex=male]"
    expected = ((people["weight"] > 80) & (people["sex"] == "male")).sum()
    assert (
        measured(one_run, measure=[name])[name] == expected == measure_only([name], tables, Subgroups())[name]
    )


@pytest.mark.parametrize(
    "asked",
    [
        {"measure": "all_death"},
        {"measure": "died[sex=woman]"},
        {"measure": "died[colour=red]"},
        {"measure": "died[dcd=yes]"},
        {"measure": "died[age=17-18]"},
        {"measure": "died[sex]"},
        {"measure": "died", "where": "dcd"},
        {"by": "height <"},
        {"by": "heigth < 165 cm"},
        {"by": "height + 1"},
        {"by": "dcd and active"},
    ],
)
def test_a_question_that_cannot_be_answered_is_an_error(one_run, asked):
    with pytest.raises(ElasError):
        measured(one_run, **asked)


def test_a_name_has_one_spelling_and_a_star_stands_for_each_group():
    assert Subgroups(measure="died [urgent == 'no'][sex=*], flights").measure == (
        "died[sex=*][urgent=no]",
        "flights",
    )
    names = [
        "died",
        "died[sex=male]",
        "died[sex=male][urgent=no]",
        "died[sex=male][urgent=yes]",
        "removed[sex=male]",
    ]
    assert matching("died[sex=*]", names) == ["died[sex=male]"]
    assert matching("died[sex=*][urgent=no]", names) == ["died[sex=male][urgent=no]"]
    assert matching("died", names) == ["died"]
