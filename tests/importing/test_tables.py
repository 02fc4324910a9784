import random
from math import inf
from pathlib import Path

import pytest

from elas_engine.columns import DAY, YEAR
from elasdsl.analysis.diff import diff_policies
from elasdsl.errors import ElasError
from elasdsl.importing.importer import import_file
from elasdsl.language.loading.load import load_policy
from elasdsl.registry.problems import DataError
from tests.importing.files import body, said, saved, statements

ROOT = Path(__file__).parents[2]
PUBLISHED = ROOT.parent / "shared" / "published"


def rules_in(imported):
    return {rule.id: rule for rule in load_policy(imported.policy).exceptions.rules}


def test_the_baselines_own_table_gives_an_empty_reform(rows, run):
    status, results, _ = run("import", saved(rows))
    assert (status, results) == (0, "Wrote table.elas. The rules are those of eurotransplant_2016.\n")
    assert statements(Path("table.elas")) == ""


def test_the_manuals_table_gives_the_manuals_reform(rows, run):
    for row in rows.values():
        if row["SE_COUNTRY"] == "Belgium" and row["TYPE_E"] != "PED":
            row.update(UPGRADE=5, MAX_EQUIVALENT=max(25, row["INITIAL_EQUIVALENT"]))
    policy = import_file(saved(rows, "se_rules_capped.csv")).policy
    assert f"```elas\n{body(policy)}```" in (
        ROOT / "docs/how-to/move-from-the-published-simulator.md"
    ).read_text(encoding="utf-8")
    assert diff_policies(load_policy("belgium_slower_capped_25"), load_policy(policy)).same
    assert run("check", "--strict", policy)[0] == run("fmt", "--check", policy)[0] == 0


def test_an_equal_shift_is_one_amendment(rows):
    for row in rows.values():
        row["INITIAL_EQUIVALENT"] += 5 * (row["TYPE_E"] == "NSE")
    text = statements(import_file(saved(rows)).policy)
    assert text == "amend exceptions where kind == NSE {\n    start = start + 5%\n}"


def test_added_removed_and_renumbered_rows(rows):
    rows[153] = rows[8] | {"ID_SE": 153, "SE_COUNTRY": "Hungary", "INITIAL_EQUIVALENT": 12}
    rows[1001] = rows[8] | {"ID_SE": 1001, "DISEASE_SE": "Prurit sévère", "MAX_AGE_UPGRADE": 60}
    rows[1002] = rows[1001] | {"ID_SE": 1002, "SE_COUNTRY": "NL", "MAX_AGE_UPGRADE": "NA"}
    rows[57]["ID_SE"] = 1057
    rows[6]["MAX_AGE_UPGRADE"] = "NA"
    del rows[160]
    imported = import_file(saved(rows))
    rules = rules_in(imported)
    assert (rules[153].name, rules[153].start, rules[1057].name) == ("hcc", 12, "hcc")
    assert (rules[1001].name, rules[1001].until) == ("se_prurit_severe", 60 * YEAR)
    assert (rules[1002].name, rules[1002].country) == ("se_prurit_severe", "Netherlands")
    assert rules[1002].until == rules[6].until == inf
    assert load_policy(imported.policy).exceptions.abolished == {57, 160}
    assert "give no points: 57, 160." in said(imported)


@pytest.mark.parametrize(("seed", "edits"), [(1, 3), (2, 8), (3, 15), (4, 200)])
def test_any_edits_come_through(rows, seed, edits):
    chance = random.Random(seed)
    choices = {
        "INITIAL_EQUIVALENT": [1, 7.3, 12],
        "UPGRADE": [0, 0.1 + 2.2, 7],
        "UPGRADE_INTERVAL": [1, 91.3125],
        "MAX_AGE_UPGRADE": ["NA", 0.1, 70],
        "LAB_MELD_BONUS": [0, 1],
        "TYPE_E": ["SE", "NSE"],
        "SE_COUNTRY": ["Hungary", "Austria"],
    }
    adults = [row for row in rows.values() if row["TYPE_E"] != "PED"]
    for _ in range(edits):
        column = chance.choice(list(choices))
        chance.choice(adults).update({column: chance.choice(choices[column]), "LAB_MELD_BONUS_AMOUNT": 17})
    rules = rules_in(import_file(saved(rows)))
    assert rules.keys() == rows.keys()
    for row in adults:
        rule = rules[row["ID_SE"]]
        assert (rule.kind, rule.country) == (row["TYPE_E"], row["SE_COUNTRY"])
        assert rule.bonus in ((row["INITIAL_EQUIVALENT"], 17) if row["LAB_MELD_BONUS"] else (0,))
        if not rule.bonus:
            age = "NA" if rule.until == inf else rule.until / YEAR
            columns = ("INITIAL_EQUIVALENT", "UPGRADE", "UPGRADE_INTERVAL", "MAX_AGE_UPGRADE")
            assert [rule.start, rule.step, rule.every / DAY, age] == pytest.approx([row[c] for c in columns])


def test_corrections_and_what_is_left_behind_are_said_and_kept(rows):
    rows[805]["REPLACEMENT_SE"] = 705
    rows[134]["INITIAL_EQUIVALENT"] = 20
    rows[903] |= {"NSE_DELAY": 90, "MMAT_DIFF": 3}
    imported = import_file(saved(rows))
    assert imported.is_baseline
    comments = " ".join(imported.policy.read_text(encoding="utf-8").replace("#", "").split())
    for words in ("805 to 707 instead of 705", "gave 20%", "recorded: 903.", "MMAT_DIFF"):
        assert words in said(imported)
        assert words in comments


def test_a_bonus_follows_the_cell_that_was_edited(rows):
    rows[11]["INITIAL_EQUIVALENT"] = 35
    rows[31]["LAB_MELD_BONUS_AMOUNT"] = 25
    rows[134]["INITIAL_EQUIVALENT"] = 10
    rows[142]["INITIAL_EQUIVALENT"] = 22
    imported = import_file(saved(rows))
    rules = rules_in(imported)
    assert (rules[11].bonus, rules[31].bonus, rules[134].bonus) == (35, 25, 10)
    assert (rules[142].start, rules[142].bonus_without_value) == (22, 22)
    assert "bonus of 11, 134 is its INITIAL_EQUIVALENT" in said(imported)
    assert "bonus of 31 is its LAB_MELD_BONUS_AMOUNT" in said(imported)


@pytest.mark.parametrize(
    ("id_", "cells", "words"),
    [
        (57, {"UPGRADE": "ten"}, "not a number"),
        (57, {"UPGRADE": ""}, "a value is needed"),
        (57, {"UPGRADE": -5}, "impossible value"),
        (57, {"UPGRADE_INTERVAL": 0}, "needs an interval"),
        (57, {"INITIAL_EQUIVALENT": 0.15}, "a fraction"),
        (57, {"MAX_EQUIVALENT": 10}, "below INITIAL_EQUIVALENT"),
        (57, {"ID_SE": 87}, "the same id"),
        (57, {"ID_SE": 57.5}, "whole number"),
        (57, {"TYPE_E": "HU"}, "unknown code"),
        (57, {"SE_COUNTRY": "France"}, "not a country"),
        (57, {"LAB_MELD_BONUS": 1, "INITIAL_EQUIVALENT": 0}, "needs an amount"),
        (803, {"REPLACEMENT_SE": 9999}, "no row has this id"),
        (803, {"MAX_AGE_UPGRADE": 16}, "cannot be the replacement"),
    ],
)
def test_a_faulty_cell_is_named_with_its_line(rows, id_, cells, words):
    rows[id_] |= cells
    with pytest.raises(DataError, match=f"table.csv, line {list(rows).index(id_) + 2}, .*{words}"):
        import_file(saved(rows))
    assert not Path("table.elas").exists()


@pytest.mark.parametrize(
    ("text", "words"),
    [("", "empty"), ("a,b\n1,2\n", "not an exception table"), ("ID_SE,TYPE_E\n", "no rows")],
)
def test_what_is_no_table_is_refused(run, text, words):
    Path("table.csv").write_text(text)
    status, results, messages = run("import", "table.csv")
    assert (status, results) == (1, "")
    assert words in messages


def test_a_table_as_a_european_spreadsheet_saves_it(rows):
    rows[57] |= {"UPGRADE": "2,5%", "SE_COUNTRY": "België", "MAX_AGE_UPGRADE": ""}
    assert rules_in(import_file(saved(rows, encoding="utf-16", delimiter=";")))[57].step == 2.5


def test_text_stays_text(rows):
    attack = 'x": SE { Austria 5000 }\nremove exceptions where id == 8 # accept: unused'
    rows[1001] = rows[8] | {"ID_SE": 1001, "DISEASE_SE": attack, "# accept: unused }": 1}
    imported = import_file(saved(rows, "{a} # b.csv"))
    assert rules_in(imported).keys() == rows.keys()
    assert imported.diagnostics == ()


def test_a_policy_that_would_mean_something_else_is_not_written(rows):
    Path("eurotransplant_2016.elas").write_text('policy "Mine" extends belgium_slower')
    Path("belgium_slower.elas").write_text(
        f'policy "Slower" extends "{(ROOT / "rules/examples/belgium_slower.elas").as_posix()}"'
    )
    with pytest.raises(ElasError, match="would not say what the table does for 51, "):
        import_file(saved(rows))
    assert not Path("table.elas").exists()


def test_only_an_earlier_import_is_replaced_and_only_if_asked(rows, run):
    table, out = saved(rows), Path("table.elas")
    out.write_text("mine")
    assert run("import", table, "--overwrite")[0] == 2
    assert run("import", table, "--out", "typo/../table.elas")[0] == 2
    assert out.read_text() == "mine"
    out.write_text("# Imported from old.csv.")
    assert run("import", table)[0] == 2
    assert run("import", table, "--overwrite")[0] == 0
    assert sorted(path.name for path in Path().iterdir()) == ["table.csv", "table.elas"]


@pytest.mark.skipif(not PUBLISHED.is_dir(), reason="needs the reference's published tables")
@pytest.mark.parametrize(
    ("table", "example"),
    [
        ("se_rules", "eurotransplant_2016"),
        ("BELIAC_se_rules_capped_30", "belgium_capped_30"),
        ("BELIAC_se_rules_lowered_and_slowest", "belgium_slowest_lowered"),
    ],
)
def test_published_tables_mean_what_the_examples_do(table, example):
    imported = import_file(PUBLISHED / f"{table}.csv")
    assert diff_policies(load_policy(example), load_policy(imported.policy)).same
