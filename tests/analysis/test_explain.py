"""An explanation gives each term once, and says which key sets two candidates apart."""

from elasdsl.analysis.evaluation.pair import Pair
from elasdsl.analysis.evaluation.pair_builder import PairBuilder
from elasdsl.analysis.explain import explain_pair, separation
from elasdsl.language import terms
from tests.language.policies import load_reform


def ordinary_pair(policy, **named_terms):
    given = {policy.terms[name]: value for name, value in named_terms.items()}
    return Pair(policy, PairBuilder(policy).ordinary | given)


def terms_explained(steps):
    names = []
    for step in steps:
        if step.name:
            names.append(step.name)
        names += terms_explained(step.steps)
    return names


def test_layers_of_one_name_are_told_apart_by_their_block():
    policy = load_reform("insert layers children before near for elective when child { local otherwise }")
    child = ordinary_pair(policy, local=terms.YES, child=terms.YES)
    adult = ordinary_pair(policy, local=terms.YES, child=terms.NO)
    assert separation(child, adult, "B").endswith("local against local, which are in different blocks")


def test_a_profile_that_reads_its_own_exemption_is_explained():
    policy = load_reform("let profile_exempt = candidate.aco let profile_accepts = profile_exempt")
    *_, profile = explain_pair(ordinary_pair(policy, local=terms.YES))
    assert terms_explained(profile.steps) == ["profile_accepts", "profile_exempt"]
