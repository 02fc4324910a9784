"""The manual's examples run, and its generated pages are current.

`UPDATE_EXPECTED=1 pytest tests/analysis` writes facts.md and diagnostics.md in docs/reference again.
"""

import re
from itertools import groupby

import pytest

from elasdsl.cli.terminal.faults import diagnostic_lines
from elasdsl.language import limits
from elasdsl.language import types as t
from elasdsl.language.codes import CODES, Severity
from elasdsl.language.facts import FACTS
from elasdsl.language.functions import FUNCTIONS
from elasdsl.language.roles import ROLES, written_default
from tests.analysis.test_corpus import assert_current
from tests.language.policies import CORPUS, check_text, codes

DOCS = CORPUS.parents[1] / "docs"
GENERATED = "<!-- Written by tests/analysis/test_docs.py from the tables in elasdsl/language. -->"
HEADINGS = {
    "donor": "The donor",
    "offer": "The offer",
    "candidate": "The candidate",
    "profile": "The candidate's donor profile",
    "": "The pair",
}


def page(name):
    return (DOCS / name).read_text(encoding="utf-8")


def table(header, rows):
    return "\n".join(f"| {' | '.join(row)} |" for row in (header, ["---"] * len(header), *rows))


def kind(type_, unit=""):
    if isinstance(type_, t.Enumeration) and type_.members:
        return ", ".join(f"`{word}`" for word in type_.members)
    return f"{type_} ({unit})" if unit else str(type_)


def fact_row(fact):
    default = "" if fact.default != fact.default else f"{fact.default:g}".replace("inf", "no limit")
    if fact.type == t.FLAG:
        default = {"0": "no", "1": "yes"}.get(default, default)
    return (
        f"`{fact.name}`",
        kind(fact.type, fact.unit),
        fact.meaning,
        fact.column and f"`{fact.column}`",
        default,
    )


def heading(fact):
    return HEADINGS.get(
        "offer" if fact.name in ("graft", "today") else fact.name.partition(".")[0], HEADINGS[""]
    )


def facts_page():
    parts = [
        f"{GENERATED}\n\n# Facts, functions and roles",
        "What a rule can read, what it can call, and what the simulator asks of it. "
        "[The language](language.md) says how to use them.",
        "## Facts",
        "A fact with a column is read from the [registry](data.md); the others are worked out. "
        "An empty cell gives the value in the last column. If there is none, the fact is "
        "[missing](language.md#missing-values).",
    ]
    for title, facts in groupby((fact for fact in FACTS.values() if not fact.for_models), heading):
        parts += [
            f"### {title}",
            table(("Fact", "Kind", "Meaning", "Column", "If empty"), map(fact_row, facts)),
        ]
    roles = [
        (
            f"`{name}`",
            kind(role.type) + ", of the candidate alone" * role.on_timeline,
            role.meaning,
            f"`{written_default(name)}`" if role.default else "required",
        )
        for name, role in ROLES.items()
    ]
    parts += [
        "## Functions",
        table(
            ("Function", "Gives"),
            [(f"`{function.usage}`", function.meaning) for function in FUNCTIONS.values()],
        ),
        "## Roles",
        "A role is a term or table that the simulator looks up by its name. "
        "Those with a dot are set with [`amend`](language.md#obligations-rescue-and-splitting).",
        table(("Name", "Kind", "Meaning", "If not defined"), roles),
    ]
    return "\n\n".join(parts) + "\n"


def diagnostics_page():
    intros = {
        Severity.ERROR: "An error makes `check` exit with 1. Other commands refuse the policy too, "
        "unless the error lies in an expectation that parses.",
        Severity.WARNING: "Only `check` gives warnings. "
        "Each can be [accepted](checking.md#accepting-a-warning).",
        Severity.NOTE: "A note never changes the exit status.",
    }
    parts = [
        f"{GENERATED}\n\n# Diagnostics",
        "Each message about a policy has a code in brackets, as in `error[unit]`. "
        "[Checking a policy](checking.md) shows how to read one.",
    ]
    for severity, intro in intros.items():
        rows = [(f"`{name}`", c.meaning, c.remedy) for name, c in CODES.items() if c.severity == severity]
        parts += [f"## {severity.capitalize()}s", intro, table(("Code", "Meaning", "What to do"), rows)]
    return "\n\n".join(parts) + "\n"


def test_the_page_of_facts_is_current():
    assert_current(DOCS / "reference/facts.md", facts_page())


def test_the_page_of_diagnostics_is_current():
    assert_current(DOCS / "reference/diagnostics.md", diagnostics_page())


EXAMPLES = [
    pytest.param(match[1], match[2] or "", id=f"{name}: {match[1].splitlines()[0]}")
    for name in ("reference/language.md", "reference/checking.md")
    for match in re.finditer(r"```elas\n([^`]*)```(?:\n\n```text\n(.*?)```)?", page(name), re.DOTALL)
]


@pytest.mark.parametrize(("policy", "output"), EXAMPLES)
def test_an_example_is_clean_or_gives_the_output_shown(policy, output):
    findings = check_text(policy)
    assert codes(findings) == re.findall(r"(?m)^(?:error|warning)\[([\w-]+)\]", output)
    lines = [line.plain for diagnostic in findings.diagnostics for line in diagnostic_lines(diagnostic)]
    assert {line for line in output.splitlines() if line and ".elas:" not in line} <= set(lines)


def test_the_limits_stated_are_those_in_force():
    stated = page("reference/language.md").partition("## Limits")[2]
    values = sorted(
        value for name, value in vars(limits).items() if name.isupper() and name != "MAX_OFFER_KINDS"
    )
    assert sorted(int(figure.replace(",", "")) for figure in re.findall(r"\d[\d,]*", stated)) == values
