"""What a clean registry becomes."""

import pickle
import shutil
from math import inf

import numpy as np
import pandas as pd
import pytest

from elasdsl.errors import ElasError
from elasdsl.language import types as t
from elasdsl.language.facts import FACTS, Fact, Stage
from elasdsl.paths import DATA
from elasdsl.registry.layout import LAYOUT, ColumnKind
from elasdsl.registry.omissions import Omissions
from elasdsl.registry.problems import DataError
from elasdsl.registry.read.reader import read_registry, read_table, registry_from_frames
from elasdsl.registry.write import write_registry, write_table
from tests.registry.sample import (
    SAMPLE,
    STEMS,
    assert_same,
    edited,
    errors_of,
    place,
    sample_text,
    save,
    unfinished,
    warnings_of,
)

EXTRA = (
    Fact("donor.ggt", t.NUMBER, "", Stage.OFFER, table="donors", column="ggt"),
    Fact("candidate.frail", t.FLAG, "", Stage.CANDIDATE, table="recipients", column="frail"),
    Fact(
        "candidate.ascites",
        t.Enumeration("ascites", ("none", "mild")),
        "",
        Stage.CANDIDATE,
        "",
        "statuses",
        "ascites",
    ),
)


def with_history(*rows):
    """The sample's first registration with these (tstart, type, switch, value, detail) as its updates."""
    tables = sample_text()
    names = ["tstart", "type_status", "variable_status", "variable_value", "variable_detail"]
    updates = pd.DataFrame(rows, columns=names).assign(id_registration=5001, dial_biweekly=0)
    return registry_from_frames(tables["recipients"][:1], tables["donors"], updates)


def test_the_sample_is_complete_and_raises_no_warning():
    registry = read_registry(SAMPLE)
    assert (len(registry.recipients), len(registry.donors)) == (40, 15)
    assert not unfinished(registry, registry.status_files[0].read()).any()
    assert warnings_of(SAMPLE) == []


def test_values_are_typed_and_spelt_as_in_the_language():
    registry = read_registry(SAMPLE)
    donor = registry.donors.iloc[2]
    assert donor[["id_donor", "donor_hospital", "d_weight", "line"]].tolist() == ["703", "103", 21.0, 4]
    words = donor[["d_sex", "donor_death_cause_group", "type_offer_detailed"]]
    assert words.tolist() == ["male", "head_trauma", "whole"]
    assert donor["d_date"] == pd.Timestamp("2016-02-22 17:17:11")
    assert registry.donors["d_date"].dtype == "datetime64[s]"
    assert tuple(registry.donors["d_bloodgroup"].cat.categories) == t.BLOOD_GROUP.members
    assert registry.recipients["id_registration"][registry.aco["registration"][0]] == "5017"


def test_every_recorded_fact_has_its_column():
    assert all(LAYOUT[fact.table][fact.column] for fact in FACTS.values() if fact.table)


def test_the_manual_names_every_column():
    manual = (DATA.parent / "docs/reference/data.md").read_text(encoding="utf-8")
    assert [c.name for table in LAYOUT.values() for c in table.columns if f"`{c.name}`" not in manual] == []


def test_optional_tables_are_empty_but_have_their_columns(tmp_path):
    registry = read_registry(save({stem: sample_text()[stem] for stem in STEMS[:3]}, tmp_path))
    assert registry.profiles.empty
    assert registry.profiles.dtypes.equals(read_registry(SAMPLE).profiles.dtypes)
    assert registry.files == {"recipients": "recipients.csv", "donors": "donors.csv"}


def test_defaults_fill_empty_cells_and_the_registry_remembers_where(tmp_path):
    tables = sample_text()
    tables["donors"] = tables["donors"].drop(columns="d_height").assign(graft_dcd="")
    tables["profiles"]["profile_max_weight"] = ""
    tables["recipients"] = tables["recipients"].drop(columns=["id_recipient", "n_previous_transplants"])
    registry = read_registry(save(tables, tmp_path))
    assert set(registry.donors["d_height"]) == {170}
    assert set(registry.donors["graft_dcd"]) == {0}
    assert set(registry.profiles["profile_max_weight"]) == {inf}
    assert registry.recipients["n_previous_transplants"].sum() == 3
    assert registry.recipients["id_recipient"].equals(registry.recipients["id_registration"])
    omissions = registry.omissions["donors"]
    assert omissions.absent == {"d_height"}
    assert omissions.unrecorded(registry.donors, "graft_dcd").all()
    assert not omissions.unrecorded(registry.donors, "graft_hbsag").any()


@pytest.mark.parametrize(
    ("column", "unused", "likely"),
    [
        ("sodium", ("name", "serum_natrium"), "serum_natrium"),
        ("sodium", ("name", "na_(mmol/l)"), "na_(mmol/l)"),
        ("graft_dcd", ("dcd",), "dcd"),
        ("d_height", ("körpergrösse",), "körpergrösse"),
        ("graft_hbcab", ("graft_hbcaab",), "graft_hbcaab"),
        ("sodium", ("name", "kalium"), None),
    ],
)
def test_the_unused_column_that_may_hold_a_fact(column, unused, likely):
    assert Omissions(unused=unused).likely_source(column) == likely


def test_updates_are_taken_apart():
    registry = with_history(
        (1, "SE", 1, 15, 87), (2, "PED", 1, 35, 801), (3, "SSE", 0, "", ""), (4, "SURG", "", "D", "note")
    )
    updates = registry.status_files[0].read().updates
    assert updates["type_status"].tolist() == ["SE", "PED", "SE", "URG"]
    assert updates["imputed"].tolist() == [False, False, True, True]
    assert updates["urgency"].dropna().to_dict() == {3: "D"}
    np.testing.assert_equal(updates["variable_value"].to_numpy(), [15, 35, np.nan, np.nan])
    np.testing.assert_equal(updates["variable_detail"].to_numpy(), [87, 801, 87, np.nan])


def test_at_one_moment_an_exit_comes_last():
    statuses = (
        with_history((5, "URG", 1, "D", ""), (5, "URG", 1, "T", ""), (5, "LAB", 1, 9, ""))
        .status_files[0]
        .read()
    )
    assert statuses.updates["line"].tolist() == [4, 3, 2]
    assert statuses.warnings == ()


def test_contrary_updates_at_one_moment_keep_their_order_with_a_warning():
    rows = [(5, "URG", 1, urgency, "") for urgency in ("NT", "T", "T")]
    statuses = with_history(*rows).status_files[0].read()
    assert statuses.updates["urgency"].tolist() == ["NT", "T", "T"]
    assert [(warning.cells[0].line, warning.count) for warning in statuses.warnings] == [(3, 1)]


def test_a_history_ends_at_a_death_but_not_at_a_transplant():
    rows = [(1, "URG", 1, "FU", ""), (2, "SURG", 1, "D", ""), (3, "URG", 1, "T", "")]
    statuses = with_history(*rows).status_files[0].read()
    assert statuses.updates["urgency"].tolist() == ["FU", "D"]
    assert [(w.message[:8], w.cells[0].line) for w in statuses.warnings] == [("left out", 4)]
    for count, expected in ((1, True), (2, False)):
        registry = with_history(*rows[:count])
        assert unfinished(registry, registry.status_files[0].read()).tolist() == [expected]


def test_later_offers_are_left_out_and_counted(tmp_path):
    registry = read_registry(
        edited(tmp_path, ("donors", 3, "kth_offer", "2"), ("donors", 3, "id_donor", "701"))
    )
    assert len(registry.donors) == 14
    assert [place(warning) for warning in registry.warnings] == [("donors.csv", 3, "kth_offer", "2")]


def test_a_donor_may_give_two_different_grafts(tmp_path):
    edits = [("donors", 13, "id_donor", "711"), ("donors", 13, "type_offer_detailed", "31")]
    assert warnings_of(edited(tmp_path, *edits)) == []


def test_status_files_sort_by_number_and_travel_to_other_processes(tmp_path):
    tables = sample_text()
    save(tables | {"patstat10": tables["patstat1"][:5], "patstat2": tables["patstat1"][:9]}, tmp_path)
    files = pickle.loads(pickle.dumps(read_registry(tmp_path).status_files))
    assert [file.name for file in files] == ["patstat1.csv", "patstat2.csv", "patstat10.csv"]
    assert [len(file.read().updates) for file in files[1:]] == [9, 5]


def test_the_digest_follows_the_data_and_not_the_folder(tmp_path):
    digest = read_registry(SAMPLE).digest
    assert read_registry(shutil.copytree(SAMPLE, tmp_path / "copy")).digest == digest
    before = read_registry(edited(tmp_path)).digest
    assert read_registry(edited(tmp_path, ("patstat1", 2, "crea", "1.19"))).digest != before
    assert read_registry(SAMPLE, date_order="mdy").digest != digest


@pytest.mark.parametrize("options", [{}, {"dtype": str}, {"dtype": "category"}, {"dtype_backend": "pyarrow"}])
def test_frames_give_what_files_give(options):
    registry = registry_from_frames(*(pd.read_csv(SAMPLE / f"{stem}.csv", **options) for stem in STEMS))
    assert_same(pickle.loads(pickle.dumps(registry)), read_registry(SAMPLE))


def test_declared_columns_are_read_and_written(tmp_path):
    edits = [("donors", 2, "GGT", "41"), ("recipients", 2, "frail", "ja"), ("patstat1", 2, "ascites", "None")]
    registry = read_registry(edited(tmp_path, *edits), EXTRA)
    assert (registry.donors["ggt"][0], registry.recipients["frail"][0]) == (41, 1)
    assert registry.status_files[0].read().updates["ascites"].dropna().tolist() == ["none"]
    write_registry(registry, tmp_path)
    assert_same(read_registry(tmp_path, EXTRA), registry)


def test_a_declared_column_must_exist_and_have_no_other_use():
    assert [problem.column for problem in errors_of(SAMPLE, extra=EXTRA)] == ["frail", "ggt", "ascites"]
    with pytest.raises(ElasError, match="another use"):
        read_registry(SAMPLE, [Fact("donor.x", t.NUMBER, "", Stage.OFFER, table="donors", column="d_sex")])


def test_what_is_written_reads_back_the_same_and_runs_no_formula(tmp_path):
    edits = [
        ("tv_disease", 2, "disease_group", '=SUM(1,"é")'),
        ("patstat1", 2, "type_status", "SLAB"),
        ("patstat1", 2, "tstart", repr(1 / 3000)),
        ("profiles", 2, "profile_max_weight", ""),
    ]
    registry = read_registry(edited(tmp_path, *edits))
    write_registry(registry, tmp_path)
    assert "'=SUM" in (tmp_path / "tv_disease.csv").read_text(encoding="utf-8")
    (tmp_path / "donors.csv").unlink()
    write_table("donors", registry.donors, registry.recipients, tmp_path / "donors.csv.gz")
    assert_same(read_registry(tmp_path), registry)
    assert warnings_of(tmp_path) == []


def test_any_small_table_is_read_as_text_and_numbers(tmp_path):
    path = tmp_path / "model.csv"
    path.write_bytes(
        "Fitted in 2020\r\n\r\nVariable; Level ;COEF\r\nage;NA;-0,5\r\nsex; Größe ;NA\r\n".encode("utf-16")
    )
    table = read_table(path, ["variable", "coef"], {"coef": ColumnKind.NUMBER})
    expected = {"variable": ["age", "sex"], "level": ["", "Größe"], "coef": [-0.5, np.nan], "line": [4, 5]}
    np.testing.assert_equal(table.to_dict("list"), expected)
    with pytest.raises(DataError, match="column shape: the column is missing"):
        read_table(path, ["variable", "shape"])
    with pytest.raises(ElasError, match="Cannot read"):
        read_table(tmp_path / "absent.csv")
