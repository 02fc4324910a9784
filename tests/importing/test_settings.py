import re
import shutil
from datetime import datetime
from math import log
from pathlib import Path

import pandas as pd
import pytest

from elasdsl.errors import ElasError
from elasdsl.importing.study import KEYS
from elasdsl.language.loading.load import load_policy
from elasdsl.registry.problems import DataError
from elasdsl.simulation.settings import Settings
from elasdsl.study.request import read_request
from tests.importing.files import ONLY_SYNTHETIC, assert_holds, body, said, saved, statements

ROOT = Path(__file__).parents[2]
MANUAL = (ROOT / "docs/how-to/move-from-the-published-simulator.md").read_text(encoding="utf-8")
UNOS = """
LAB_MELD: unos
SIMULATION_SCORES:
  unos:
    intercept: 6.43
    coef: {bili: 3.78, crea: 9.57, inr: 11.2}
    trafos: {bili: log, crea: log, inr: log}
    caps:
      bili: &open !!python/tuple
      - 1
      - .inf
      crea: !!python/tuple [1, 4]
      inr: *open
    score_limits: !!python/tuple [6, 40]
    score_round: false
"""
PATHS = """
PATH_RECIPIENTS: {0}/recipients.csv
PATH_DONORS: {0}/donors.csv
PATH_STATUS_UPDATES: {0}/patstat1.csv
"""


def study_of(imported):
    return read_request("simulate", {}, imported.study)


def test_the_manuals_example(settings, run):
    given, study = re.findall(r"```yaml[^\n]*\n(.*?)```", MANUAL, re.S)
    imported = settings(given, "women.yml")
    assert f"```elas\n{body(imported.policy)}```" in MANUAL
    assert body(imported.study) == study
    assert load_policy(study_of(imported).policies[1]).title == "women"
    assert run("fmt", "--check", "women")[0] == 0
    assert_holds(
        imported, ("sex female, lab_meld 20", "match_meld 21"), ("sex male, lab_meld 20", "match_meld 20")
    )


def test_the_manual_names_every_key():
    assert [key for key in KEYS if f"`{key}`" not in MANUAL] == []


def test_the_baselines_own_figures_give_an_empty_reform(settings):
    imported = settings(
        UNOS
        + "ALLOCATION_SCORE: {intercept: 0, coef: {labmeld: 1}, score_limits: [6, 40], score_round: true}\n"
        "EXC_MELD10_EQUIVALENT: 0.98037\nEXC_SLOPE: 0.17557\nEXC_MAX: 40\nMIN_MELD_SCORE: 6\n"
        "MAX_MELD_SCORE: 40\nDOWNMARKED_MELD: 6\nMELD_ETCOMP_THRESH: 30\nUSE_REAL_DM: false\n"
        "USE_REAL_FU: false\nUSE_REAL_PED: false\nSIMULATE_RANDOM_EFFECTS: true\n"
    )
    assert imported.is_baseline
    assert said(imported) == ONLY_SYNTHETIC


def test_a_score_with_sodium(settings):
    imported = settings("""
LAB_MELD: na
SIMULATION_SCORES:
  other: {intercept: 1}
  na:
    intercept: 7.853
    coef: {crea: 9.025, bili: 2.968, inr: 9.518, sodium: 0.392, revsodiumlncrea: -0.3509}
    trafos: {crea: log, bili: log, inr: log, sodium: rev, revsodiumlncrea: i}
    caps: {crea: [0.7, 2.5], bili: [0.3, 27], inr: [0.1, 2.6], sodium: [120, 138.6]}
    score_limits: [1, 36]
    score_round: true
EXC_MELD10_EQUIVALENT: 0.9745
EXC_SLOPE: 0.2216
EXC_MAX: 36
DOWNMARKED_MELD: 3
MELD_ETCOMP_THRESH: 25
""")
    assert load_policy(imported.policy).curve == load_policy("remeld_na").curve
    assert re.search(r"replace let high_meld += 25", statements(imported.policy))
    assert said(imported) == ONLY_SYNTHETIC
    dialysed = (
        7.853 + 9.025 * log(2.5) + 2.968 * log(4) + 9.518 * log(1.5) + 18.6 * (0.392 - 0.3509 * log(2.5))
    )
    assert_holds(
        imported,
        ("dialysis yes, creatinine 1, bilirubin 4, inr 1.5, sodium 110", f"lab_meld {round(dialysed)}"),
        ("creatinine 0.1, bilirubin 0.1, inr 0.5, sodium 150", "lab_meld 1"),
        ("creatinine 2, bilirubin 4, inr 2, marked_down yes", "match_meld 3"),
    )


def test_limits_that_differ_from_the_range_of_scores(settings):
    assert "limited to 6 to 40" in said(settings(UNOS.replace("score_limits", "#"), "open.yml"))
    imported = settings(UNOS.replace("[6, 40]", "[1, 30]") + "MIN_MELD_SCORE: 8\nMAX_MELD_SCORE: 40")
    assert "limited to 8 to 30" in said(imported)
    assert_holds(imported, ("creatinine 4, bilirubin 30, inr 4", "lab_meld 30"))


def test_the_recorded_score(settings):
    imported = settings("\ufeffLAB_MELD:\xa0score_historic\r\n")
    assert statements(imported.policy) == "replace let meld_formula = candidate.recorded_meld"


def test_a_score_that_reads_the_donor(settings):
    imported = settings(
        "ALLOCATION_SCORE: {intercept: -1, coef: {labmeld: 0.5, donor_age: 0.1, r_weight: 0.05}}"
    )
    cases = [f"country {country}, lab_meld 20, weight 60 kg" for country in ("Germany", "Austria")]
    assert_holds(imported, *[(case, "match_meld 17") for case in cases], ("status HU", "match_meld 0"))


def test_the_study(settings):
    imported = settings(
        "SEED: 12\nSIM_START_DATE: 2016-02-03 04:05:06\nSIM_END_DATE: '2018-01-01'\n"
        "CENTER_ACC_POLICY: Always\nPATIENT_ACC_POLICY: Always\n"
        "SIMULATE_RESCUE: False\nSIM_RETX: no\nALLOW_DISCARDS: true\nUSE_REAL_SE: true\n"
        "REAL_SE_BEFORE_SIMSTART: false\nSEED: 12\nSIM_RETX: False\n"
    )
    assert study_of(imported).settings == Settings(
        seed=12,
        start=datetime(2016, 2, 3, 4, 5, 6),
        end=datetime(2018, 1, 1),
        acceptance="always",
        rescue=False,
        relisting="recorded",
        unplaced="discard",
        exceptions="recorded",
        earlier_grants="policy",
    )


def test_each_key_that_is_not_carried_over_is_named(settings):
    lost = {
        "CENTER_ACC_POLICY": "Always",
        "USE_REAL_PED": "true",
        "USE_REAL_FU": "true",
        "SIMULATE_RANDOM_EFFECTS": "false",
        "VARCOMPS_RANDOM_EFFECTS": "{center: 1}",
        "LOAD_RETXS_FROM": "2012-01-01",
        "JOINT_RANDOM_EFFECTS": "false",
        "SEPARATE_HUACO_ACCEPTANCE": "false",
        "SEPARATE_PED_ACCEPTANCE": "false",
        "AGGREGATE_OBLIGATIONS": "false",
        "PATIENT_CENTER_OFFER_ASSIGNMENT": "LR",
        "SAVE_MATCH_LISTS": "true",
        "PATH_PROFILE": "profiles.csv",
        "SIM_RETXS": "true",
    }
    imported = settings(
        "".join(f"{key}: {value}\n" for key, value in lost.items())
        + "PATIENT_ACC_POLICY: LR\n"
        + "ALLOCATION_SCORE: {intercept: 0, coef: {labmeld: 1, frailty: 2}, scale: 3}\n"
        + '"x\\nruns: 9": 1'
    )
    named = re.findall(r"(\S+) \(line \d+\) is not imported: \w", said(imported))
    assert sorted(named) == sorted([*lost, "ALLOCATION_SCORE.coef.frailty", "ALLOCATION_SCORE.scale", "9"])
    assert "Did you mean `SIM_RETX`?" in said(imported)
    assert study_of(imported).settings == Settings(rescue=False)


def test_what_changes_no_result_gets_no_remark(settings):
    imported = settings(
        UNOS.replace("inr: 11.2", "inr: 11.2, albu: 0, lactate: 0").replace(
            "inr: log", "inr: log, lactate: i"
        )
        + "  unused: {intercept: 1}\n"
        + "ALLOCATION_SCORE: {intercept: 0, coef: {labmeld: 1, frailty: 0, r_height-lt170_min150: 0.0}}\n"
        + "RESULTS_FOLDER: out\nPATH_MATCH_LISTS: lists.csv\nPATH_EXITS: exits.csv\nSAVE_MATCH_LISTS: false\n"
        + "KTH_STATUS_FILE: 1\nCENTER_REJECTIONS: true\nSNAPSHOT_FREQUENCY: 30\nSE_MMAT_LAG: 3\n"
        + "SEPARATE_PED_ACCEPTANCE: true\nAGGREGATE_OBLIGATIONS: true\n"
        + "PATIENT_CENTER_OFFER_ASSIGNMENT: prop_sq\n"
        + "JOINT_RANDOM_EFFECTS: {listing: 0.6475}\nVARCOMPS_RANDOM_EFFECTS: {adult: {donor: 0.535}}\n"
    )
    assert imported.is_baseline
    assert said(imported) == ONLY_SYNTHETIC


def test_each_model_can_have_an_sd_for_the_registration_if_their_mean_is_the_published_one(settings):
    def notices(second):
        return said(
            settings(
                "VERBOSITY_OBLIGATIONS: 0\nJOINT_RANDOM_EFFECTS: [id_registration]\n"
                "VARCOMPS_RANDOM_EFFECTS:\n  adult: {id_donor: 0.5352, id_registration: 0.6}\n"
                f"  child: {{id_donor: 0, id_registration: {second}}}\n",
                overwrite=True,
            )
        )

    assert notices(0.695) == ONLY_SYNTHETIC
    assert "VARCOMPS_RANDOM_EFFECTS" in notices(0.9)


def test_the_recorded_mark_down(settings):
    policy = settings("USE_REAL_DM: true\nDOWNMARKED_MELD: 8").policy
    assert "candidate.marked_down_meld otherwise 8" in body(policy)


def test_a_marked_down_score_is_held_within_the_range(settings):
    assert settings("DOWNMARKED_MELD: 2\nMIN_MELD_SCORE: 6").is_baseline


def test_the_score_for_100_percent_is_no_cap(settings, rows):
    rows[87]["INITIAL_EQUIVALENT"] = 90
    assert_holds(
        settings(f"EXC_MAX: 30\nPATH_SE_SETTINGS: {saved(rows)}"),
        ("exception hcc, held_for 0 days", "match_meld 37"),
        ("exception artery_thrombosis", "match_meld 30"),
        ("exception hepatic_dysfunction, lab_meld 31", "match_meld 34"),
    )


@pytest.mark.slow
def test_without_simulated_rescue_the_record_says_who_is_a_rescue_donor(settings, run):
    shutil.copytree(ROOT / "data" / "sample", "data")
    assert settings(PATHS.format("data"), "plain.yml").is_baseline
    donors = pd.read_csv("data/donors.csv")
    donors.assign(d_rescue=(donors.index < 3) * 1).to_csv("data/donors.csv", index=False)
    assert settings(PATHS.format("data") + "SIMULATE_RESCUE: true", "simulated.yml").is_baseline
    imported = settings(PATHS.format("data"))
    assert not study_of(imported).settings.rescue
    assert "the 3 donors with d_rescue = 1" in said(imported)
    flags = ("--study", imported.study, "--offers", "--out", "out")
    assert run("simulate", imported.policy, *flags)[0] == 0
    offers = pd.read_csv("out/offers.csv")
    in_rescue = set(offers.query("rescue == 1 and answer != 'forced'")["donor_id"])
    assert in_rescue
    assert in_rescue <= set(donors["id_donor"][:3])


def test_recorded_rescue_donors_become_a_column_of_the_policy(settings):
    Path("donors.csv").write_text("id_donor,d_date,d_rescue\n1,2016-01-01,1\n2,2016-01-02,0\n")
    policy = load_policy(settings("PATH_DONORS: donors.csv").policy)
    assert [fact.name for fact in policy.columns] == ["donor.d_rescue"]


def test_paths_start_from_a_folder_above(settings, rows):
    data = shutil.copytree(ROOT / "data" / "sample", Path("program/it's {a} #1"))
    shutil.copy(data / "patstat1.csv", data / "patstat2.csv")
    Path("program/settings").mkdir()
    rows[57]["UPGRADE"] = 7
    saved(rows, "program/table.csv")
    text = re.sub(r": (.*)", r': "\1"', PATHS.format(data.name)) + "PATH_SE_SETTINGS: .\\table.csv"
    imported = settings(text, "program/settings/run.yml")
    assert study_of(imported).settings.data.resolve() == data.resolve()
    assert "step = 7%" in statements(imported.policy)
    assert "one status file of 2" in said(imported)
    assert re.search("PATH_PROFILES.* not given, but the study reads .*profiles.csv", said(imported))


def test_other_tables_never_stand_in_for_those_named(settings):
    shutil.copytree(ROOT / "data" / "sample", "data")
    shutil.copy("data/donors.csv", "data/more_donors.csv")
    imported = settings(PATHS.format("data").replace("donors.csv", "more_donors.csv"))
    assert study_of(imported).settings.data == Path("run/registry")
    assert f"Copy data/more_donors.csv to {Path('run/registry/donors.csv')}." in said(imported)


def test_a_missing_exception_table_stops_the_import(settings):
    with pytest.raises(ElasError, match="line 1: there is no exception table"):
        settings("PATH_SE_SETTINGS: nowhere.csv")


BOMB = "a0: &a0 [x, x]\n" + "".join(f"a{n}: &a{n} [{f'*a{n - 1}, ' * 50}]\n" for n in range(1, 9))
REFUSED = [
    ("SEED: !!python/object/apply:os.mkdir [made]", "line 1: the tag !!python/object/apply:os.mkdir"),
    ("SEED: !!int 1", "the tag !!int"),
    ("SEED: !!python/tuple 1", "the tag"),
    ("# {{comment}}\nSEED: {{ seed }}", "line 2: this is a template.*seed"),
    ("PATH_DONORS: donors_{{n}}.csv", "template"),
    (BOMB, "more than 5,000 values"),
    ("SEED: &a [*a]", "alias is not defined"),
    ("SEED: " + "[" * 50_000, "nested more than"),
    ("#" * 100_001, "larger than"),
    ("SEED: 1\nseed: 2", "line 2: seed is already set on line 1"),
    ("SEED: 1\n---\nSEED: 2", "second document"),
    ("a: &a {SEED: 1}\n<<: *a", "not a plain name"),
    ('SEED: "1\nb: 2', "not YAML"),
    ('SEED: "\\U99999999"', "not YAML"),
    ("", "no settings"),
    ("runs: 5", "not a settings file"),
    ("SEED:", "needs one value"),
    ("SEED: 1.5", "SEED cannot be read"),
    ("SIM_START_DATE: 01/02/2016", "cannot be read"),
    ("SIM_START_DATE: 2017-01-01\nSIM_END_DATE: 2016-01-01", "line 2: .*not after"),
    ("SIM_RETX: perhaps", "neither true nor false"),
    ("CENTER_ACC_POLICY: Never", "not a known acceptance"),
    ("EXC_SLOPE: 0,17", "not a number"),
    ("EXC_MELD10_EQUIVALENT: 98", "not a probability"),
    ("MIN_MELD_SCORE: 50", "no range"),
    ("ALLOCATION_SCORE: {intercept: 0, coef: {patient_female: 1,3}}", "coef.3 needs one value"),
    ("ALLOCATION_SCORE: {coef: {labmeld: 1}}", "lacks `intercept`"),
    (UNOS.replace("LAB_MELD: unos", "LAB_MELD: uno"), "not among"),
    (UNOS.replace("[1, 4]", "[4, 1]"), "line 12: .*caps.crea is not a lower and an upper"),
    (UNOS.replace("crea: log", "crea: sqrt"), "not a transformation"),
    (UNOS.replace("crea: log, ", ""), "has no transformation"),
]


@pytest.mark.parametrize(("text", "words"), REFUSED, ids=range(len(REFUSED)))
def test_a_faulty_file_is_refused_and_leaves_nothing(settings, text, words):
    with pytest.raises(DataError, match=words):
        settings(text)
    assert [path.name for path in Path().iterdir()] == ["run.yml"]


def test_a_folder_is_replaced_only_if_asked_and_only_if_ours(run):
    Path("run.yml").write_text("SEED: 1")
    assert run("import", "run.yml")[0] == 0
    assert run("import", "run.yml")[0] == 2
    Path("run/notes.txt").write_text("mine")
    assert run("import", "run.yml", "--overwrite")[0] == 2
    Path("run/notes.txt").unlink()
    Path("run/._policy.elas").write_bytes(b"\0")
    assert run("import", "run.yml", "--overwrite")[0] == 0
    with Path("run/study.yaml").open("a") as study:
        study.write("runs: 5\n")
    assert "study.yaml was changed" in run("import", "run.yml", "--overwrite")[2]
    assert run("import", "absent.yml")[0] == 2
