"""A model folder: what it replaces, what is wrong with one, and that a released one keeps its meaning."""

import json
import pickle
import shutil
from pathlib import Path

import pytest

from elasdsl.errors import ElasError
from elasdsl.language import terms
from elasdsl.language import types as t
from elasdsl.language.facts import FACTS
from elasdsl.models.load import load_models
from elasdsl.simulation.settings import Settings
from elasdsl.study.loaded_data import file_stamps

RELEASED = Path(__file__).parents[1] / "released" / "format_1" / "models"
HAZARD = "{shape: 2, O: [17, 21], A: [15, 20], B: [14, 11], AB: [9, 7]}"
BANDS = "[{below: .inf, share: 0.69, left: [0.5]}]"
RELISTING = f"relisting: {{elective: {BANDS}, urgent: {BANDS}}}"


def folder_with(name="coefficients.elas", text=""):
    folder = Path("models")
    folder.mkdir(exist_ok=True)
    for file, contents in {"models.json": '{"format": 1}', name: text}.items():
        (folder / file).write_text(contents, encoding="utf-8")
    return folder


def test_a_folder_replaces_only_its_own_models_even_in_another_process(baseline):
    folder = folder_with(text="let donor_age = 1\nlet split_predictor = donor_age")
    own, built_in = (
        pickle.loads(pickle.dumps(load_models(folder))).terms(baseline),
        load_models().terms(baseline),
    )
    assert [name for name in own if own[name] is not built_in[name]] == ["splits"]


def test_an_edit_changes_the_hash_and_the_stamps():
    def marks(text):
        folder = folder_with(text=text)
        return load_models(folder).digest, file_stamps(Settings(models=folder))

    before, after = marks("let split_predictor = 1"), marks("let split_predictor = 1.5")
    assert before[0] != after[0]
    assert before[1] != after[1]


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("models.json", '{"format": 2}', "has format 2"),
        ("models.json", "[]", "does not say which format"),
        ("models.json", json.dumps({"format": 1, "files": ["figures.yaml"]}), "figures.yaml does not exist"),
        ("coefficients.elas", "let split_predicter = 1", "elas:1: .*Did you mean `split_predictor`"),
        (
            "coefficients.elas",
            "let split_predictor = donor.age",
            "elas:1: `split_predictor` must be a plain number",
        ),
        ("figures.yaml", "rescue: [", "line .*not YAML"),
        ("figures.yaml", "rescue: 2016-13-45", "wrong or missing figure"),
        ("figures.yaml", "travel: {}", "cannot set `travel`"),
        ("figures.yaml", "rescue_elsewhere: {shape: 2, O: [17, 21]}", "wrong or missing figure"),
    ],
)
def test_a_faulty_folder_is_explained(baseline, name, text, words):
    with pytest.raises(ElasError, match=words):
        load_models(folder_with(name, text)).terms(baseline)


def test_a_fitted_folder_warns_if_it_was_cut_short_or_is_synthetic():
    def warnings(real_data=False):
        return [problem.message for problem in load_models(Path("models")).own.warnings(real_data)]

    file = Path(shutil.copytree(RELEASED, "models")) / "coefficients.elas"
    lines = file.read_bytes().splitlines()
    file.write_bytes(b"\r\n".join([*lines, b""]))
    assert warnings() == []
    assert warnings(real_data=True) == ["the models were fitted on a synthetic registry"]
    file.write_bytes(b"\n".join(lines[:10]))
    (warning,) = warnings()
    assert "coefficients.elas of the models was edited or cut short" in warning


def test_the_released_folder_gives_the_values_that_it_gave(baseline):
    words = {t.COUNTRY: "Belgium", t.CENTER: "BGETP", t.OFFER_KIND: "recipient", t.STATUS: "T"}
    amounts = {"years": 50, "kg": 70, "cm": 170, "hours": 2, "days": 100}

    def value(fact):
        if isinstance(fact.type, t.Enumeration):
            return words.get(fact.type) or next(iter(fact.type.members), "none")
        if fact.name == "offer.year":
            return 2018
        return 0 if fact.type == t.FLAG else amounts.get(fact.unit, 1) * t.UNITS[fact.unit].size

    known = {terms.read(fact): terms.constant(value(fact), fact.type) for fact in FACTS.values()}
    models = load_models(RELEASED)
    found = {name: terms.substitution(known)(term) for name, term in models.terms(baseline).items()}
    expected = {
        "center_accepts": 0.744609,
        "candidate_accepts": 0.6917054,
        "center_chooses": 0.0183919,
        "rescue_risk": 1.0762767,
        "splits": 0.0005903,
        "survival_1y": 0.9171423,
    }
    assert {name: found[name].value for name in expected} == pytest.approx(expected, abs=1e-6)
    hazards = models.behaviour.rescue_hazards[models.rescue_stratum("Belgium", "A")]
    assert hazards[10] == pytest.approx(0.4062037)
    assert list(models.behaviour.relisting_curve[50]) == pytest.approx([0.625641, 0.668362])


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("coefficients.elas", "let urgent_spread = 0"),
        ("coefficients.elas", "let elective_spread = if recipient_country == Austria then -2 else 2"),
        ("coefficients.elas", "let adult_urgent_sd_center = -0.1"),
        ("coefficients.elas", "let split_predictor = graft_survival(1 year) / 100%"),
        ("coefficients.elas", "let urgent_log_scale = graft_survival(1 year) / 100%"),
        ("coefficients.elas", "let adult_elective = asked_time / 1 day"),
        ("coefficients.elas", "let rescue_predictor = r_weight / 100"),
        ("figures.yaml", f"rescue_elsewhere: {HAZARD.replace('shape: 2', 'shape: 2,5')}"),
        ("figures.yaml", RELISTING.replace("share: 0.69", "share: 0,69")),
        ("figures.yaml", "relisting: 2016-13-45"),
        ("figures.yaml", "2016-02-30: 1"),
    ],
)
def test_an_impossible_model_is_an_error(baseline, name, text):
    with pytest.raises(ElasError):
        load_models(folder_with(name, text)).terms(baseline)


@pytest.mark.parametrize(
    ("country", "warnings"), [("Germany", 0), ("Poland", 0), ("germany", 1), ("Germny", 1)]
)
def test_a_misspelt_country_gets_a_warning(country, warnings):
    models = load_models(folder_with("figures.yaml", f"{RELISTING}\nrescue: {{{country}: {HAZARD}}}"))
    assert len(list(models.own.warnings(real_data=True))) == warnings


@pytest.mark.parametrize(("dcd", "is_missing"), [(terms.NO, False), (terms.YES, True)])
def test_a_spread_has_no_value_where_its_formula_is_negative(baseline, dcd, is_missing):
    fitted = load_models(folder_with(text="let elective_spread = 1 - 3 * donor.dcd")).terms(baseline)
    elective = {
        terms.read("candidate.status"): terms.constant("T", t.STATUS),
        terms.read("candidate.aco"): terms.NO,
    }
    shape = terms.substitution(elective | {terms.read("donor.dcd"): dcd})(fitted["failure_shape"])
    assert terms.is_missing(shape) == is_missing
