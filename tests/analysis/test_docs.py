"""The manual's generated pages are current.

`UPDATE_EXPECTED=1 pytest tests/analysis` writes facts.md and diagnostics.md in docs/reference again.
"""

import re
from itertools import groupby

from elasdsl.language import limits
from elasdsl.language import types as t
from elasdsl.language.codes import CODES, Severity
from elasdsl.language.facts import FACTS
from elasdsl.language.resolve.functions import FUNCTIONS
from elasdsl.language.roles import ROLES, written_default
from tests.analysis.check.test_corpus import assert_current
from tests.language.policies import CORPUS

DOCS = CORPUS.parents[1] / "docs"
GENERATED = "<!-- Written by tests/analysis/test_docs.py from the tables in elasdsl/language. -->"
HEADINGS = {
    "donor": "The donor",
    "offer": "The offer",
    "candidate": "The candidate",
    "profile": "The candidate's donor profile",
    "": "The donor and candidate together",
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
        f"# Facts, functions and roles\n\n{GENERATED}",
        "This page lists the built-in names that a policy can use. "
        "[The language](language.md) explains how to use them.",
        "## Facts",
        "A fact is a value that a rule can read. If the table gives a column, the fact comes from that "
        "column of the [registry](data.md). The simulator calculates the others. An empty cell in the "
        "registry gets the value under *If empty*. If there is no such value, the fact is "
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
            f"{kind(role.type)}, [about the candidate alone](language.md#time)"
            if role.on_timeline
            else kind(role.type),
            role.meaning,
            f"`{written_default(name)}`" if role.default else "required",
        )
        for name, role in ROLES.items()
    ]
    parts += [
        "## Functions",
        table(
            ("Function", "Result"),
            [(f"`{function.usage}`", function.meaning) for function in FUNCTIONS.values()],
        ),
        "## Roles",
        "A role is a term or table that the simulator looks up by its name. "
        "To set a role with a dot in its name, use "
        "[`amend`](language.md#obligations-rescue-and-splitting). "
        "The last two are [assumptions](language.md#assumptions).",
        table(("Name", "Kind", "Meaning", "If not defined"), roles),
    ]
    return "\n\n".join(parts) + "\n"


def diagnostics_page():
    intros = {
        Severity.ERROR: "After an error, `check` exits with 1. The other commands also refuse the policy, "
        "unless the error is inside an `expect` block and is not a syntax error.",
        Severity.WARNING: "Only `check` gives warnings. "
        "If you intend what a warning describes, you can [accept it](checking.md#accepting-a-warning).",
        Severity.NOTE: "A note is only for your information. It never changes the exit status.",
    }
    parts = [
        f"# Diagnostics\n\n{GENERATED}",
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


def test_the_limits_stated_are_those_in_force():
    stated = page("reference/language.md").partition("## Limits")[2]
    values = sorted(
        value for name, value in vars(limits).items() if name.isupper() and name != "MAX_OFFER_KINDS"
    )
    assert sorted(int(figure.replace(",", "")) for figure in re.findall(r"\d[\d,]*", stated)) == values
