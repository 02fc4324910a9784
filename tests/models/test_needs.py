"""The list of what the models ask of a policy is complete."""

import pytest

from elasdsl import paths
from elasdsl.language import types as t
from elasdsl.language.facts import FACTS
from elasdsl.language.loading.load import BASELINE, load_policy, read_source
from elasdsl.language.resolve.geography import NONE
from elasdsl.language.resolve.ranking import INDIVIDUAL_OFFER
from elasdsl.language.roles import ROLES
from elasdsl.language.syntax import nodes as s
from elasdsl.language.syntax.parser import parse
from elasdsl.models.load import figures, load_models
from elasdsl.models.needs import needs
from elasdsl.models.published import idle_levels
from tests.language.policies import load_reform
from tests.models.made_up import write_models

STATEMENTS = [
    statement
    for path in (paths.DATA / "models").glob("*.elas")
    for statement in parse(read_source(path)).statements
]
PARTS = [part for statement in STATEMENTS for part in s.walk(statement)]


def test_the_list_has_every_word_and_role_that_the_models_read_and_no_other():
    defined = {part.name.text for part in PARTS if isinstance(part, s.Let | s.Block | s.Rule)}
    defined |= {name.text for part in PARTS if isinstance(part, s.Function) for name in part.parameters}
    functions = {part.function.text for part in PARTS if isinstance(part, s.Call)}
    fixed = {word for fact in FACTS.values() for word in getattr(fact.type, "members", ())}
    asked = {part.text for part in PARTS if isinstance(part, s.Name)}
    asked -= {*defined, *functions, *fixed, *FACTS, NONE, INDIVIDUAL_OFFER, "asked_time"}
    assert asked == {*needs().roles, *(word for words in needs().words.values() for word in words.known)}
    assert set(needs().roles) <= set(ROLES)
    assert set(figures()["rescue"]) == set(needs().words[t.COUNTRY].known)


def test_the_list_has_every_variable_whose_levels_are_words_of_a_policy():
    lets = [let for let in STATEMENTS if isinstance(let, s.Let) and getattr(let.value, "text", "") in FACTS]
    types = {let.name.text: FACTS[let.value.text].type for let in lets}
    assert {
        name: type_ for name, type_ in types.items() if getattr(type_, "members", None) == ()
    } == needs().variables


def test_the_baseline_is_the_policy_that_the_models_were_fitted_under():
    policy = load_policy(BASELINE)
    assert {code: center.country for code, center in policy.geography.centers.items()} == needs().homes
    for type_, words in needs().words.items():
        assert set(words.known) <= set(policy.scope.words[type_])
    for name, known in needs().exceptions.items():
        assert {rule.country: rule.id for rule in policy.exceptions.rules if rule.name == name} == known.ids


@pytest.mark.parametrize(
    ("term", "reform", "idle"),
    [
        ("offered_to=centre_offer", "", True),
        ("offered_to=center_offer", "remove all offers", False),
        ("offered_to=recipient", "", False),
        ("match_abroad=A:recipient_country-germany", "", True),
        ("recipient_center=GBCTQ", "", True),
        ("donor_country=Poland", "", True),
        ("donor_country=Poland", "country Poland like Austria { prefix P }", True),
        ("donor_country=Poland", "country Poland { prefix P }", False),
    ],
)
def test_a_level_of_a_published_table_that_can_never_hold(tmp_path, term, reform, idle):
    tables = load_models(write_models(tmp_path, split={"intercept": 1, term: 1})).predictors
    found = [
        (problem.file, problem.cells[0].line, problem.fatal)
        for problem in idle_levels(tables, load_reform(reform, BASELINE))
    ]
    assert found == [("acceptance/coefs_split.csv", 3, False)] * idle
