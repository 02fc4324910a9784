"""A search works out only some measures. They are the same figures."""

import numpy as np
import pytest

from elasdsl.measures.run_measures import Subgroups, measure_only, measure_run
from elasdsl.measures.summary import values_of
from elasdsl.simulation.tables import Tables
from elasdsl.study.request import TABLES


@pytest.mark.parametrize(
    "subgroups", [Subgroups(["age", "dcd"], child_age=18), Subgroups(where="lab_meld > 15 and age >= 40")]
)
def test_each_is_as_among_all_the_others(tables, subgroups):
    frames = {name: getattr(tables, name)() for name in TABLES}
    every = measure_run(frames, tables.cohort.inputs.window, subgroups, tables.stays())
    for names in (every.names, *([name] for name in every.names[::97])):
        found = values_of([measure_only(names, tables, subgroups)], names)
        np.testing.assert_allclose(found, values_of([every], names), rtol=1e-9)


def test_no_other_table_is_made(tables, monkeypatch):
    for name in ("transplants", "discards", "obligations"):
        monkeypatch.delattr(Tables, name)
    assert measure_only(["died[sex=male]"], tables, Subgroups()).names == (
        "died[sex=male]",
        "died[sex=female]",
    )


def test_a_measure_that_cannot_be_had_is_left_out(tables):
    names = ["died[dcd=yes]", "female_to_male_death_rate[center=Belgium]", "imported[sex=male]"]
    assert not measure_only(names, tables, Subgroups()).names
    assert not measure_only(["imported", "died"], tables, Subgroups(where="dcd")).names
