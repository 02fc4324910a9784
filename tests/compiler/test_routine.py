"""A routine computes each term once, and skips the long branches that are not taken."""

import re

import pytest

from elasdsl.compiler.assembler import Assembler
from elasdsl.compiler.layout import MemoryLayout
from elasdsl.compiler.routine import RoutineBuilder
from elasdsl.language.facts import Stage


def nested_calls(depth):
    condition = "child"
    for _ in range(depth):
        condition = f"g({condition})"
    return f"let g(x) = if hu then x else not x\nexclusions e {{ e1 when {condition} }}"


def nested_lets(depth):
    lets = [f"let c{n + 1} = if hu then c{n} else not c{n}" for n in range(depth)]
    return "\n".join(["let c0 = child", *lets, f"exclusions e {{ e1 when c{depth} }}"])


@pytest.mark.parametrize("nested", [nested_calls, nested_lets])
def test_each_level_of_nested_conditions_adds_the_same_amount_of_code(reform, nested):
    def calls(depth):
        policy = reform(nested(depth))
        assembler = Assembler(MemoryLayout(policy))
        assembler.add_routine(0, Stage.PAIR, {0: policy.listed})
        return assembler.routines[0].count("call ")

    shallow, middle, deep = calls(4), calls(8), calls(12)
    assert 0 < middle - shallow == deep - middle


def long_chain(builder, function, value):
    for _ in range(10):
        value = builder.call(f"@{function}(double {{}})", value)
    return value


def test_a_branch_holds_only_the_work_that_nothing_else_needs():
    builder = RoutineBuilder()
    condition = builder.call("@condition()")
    shared = long_chain(builder, "shared", "1.0")
    yes, no = long_chain(builder, "yes", shared), builder.call("@short(double {})", shared)
    choice = builder.call("@SELECT(double {}, double {}, double {})", condition, yes, no, is_choice=True)
    builder.store(0, choice)

    before, skipped, after = re.split(r"\.begin:|\.after:", builder.source("routine"))
    assert re.findall(r"call double @(\w+)", before) == ["condition", *["shared"] * 10]
    assert re.findall(r"call double @(\w+)", skipped) == ["yes"] * 10
    assert re.findall(r"call double @(\w+)", after) == ["short", "SELECT"]
