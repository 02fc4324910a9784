"""The manual's generated pages are current.

`UPDATE_EXPECTED=1 pytest tests/analysis` writes facts.md and diagnostics.md in docs/reference again.
"""

import re
from itertools import groupby
from math import isinf, isnan

from elasdsl.language import limits
from elasdsl.language import types as t
from elasdsl.language.codes import CODES, Severity
from elasdsl.language.facts import FACTS
from elasdsl.language.resolve.functions import FUNCTIONS
from elasdsl.language.roles import ROLES, written_default
from tests.analysis.check.test_corpus import assert_current
from tests.language.policies import CORPUS

DOCS = CORPUS.parents[1] / "docs"
GENERATED = "<!-- Written by tests/analysis/test_docs.py. -->"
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
    return unit or re.sub("^an? (plain )?", "", str(type_))


def meaning(fact):
    if fact.type == t.FLAG or isnan(fact.default):
        return fact.meaning
    default = "no limit" if isinf(fact.default) else f"{fact.default:g}"
    return f"{fact.meaning}; {default} if empty"


def fact_tables(facts):
    """Yield a table for each sort of fact, so that no table has a column that says nothing."""
    recorded = [fact for fact in facts if fact.column]
    values = [fact for fact in recorded if fact.type != t.FLAG]
    flags = [fact for fact in recorded if fact.type == t.FLAG]
    calculated = [fact for fact in facts if not fact.column]

    def described(fact):
        return f"`{fact.name}`", kind(fact.type, fact.unit), meaning(fact)

    if values:
        rows = [(*described(fact), f"`{fact.column}`") for fact in values]
        yield table(("Recorded fact", "Kind", "Meaning", "Column"), rows)
    if flags:
        (default,) = {fact.default for fact in flags}
        yield f"These facts are yes or no. An empty cell means **{'yes' if default else 'no'}**."
        rows = [(f"`{fact.name}`", fact.meaning, f"`{fact.column}`") for fact in flags]
        yield table(("Recorded fact", "Meaning", "Column"), rows)
    if calculated:
        yield table(("Calculated fact", "Kind", "Meaning"), map(described, calculated))


def heading(fact):
    return HEADINGS.get(
        "offer" if fact.name in ("graft", "today") else fact.name.partition(".")[0], HEADINGS[""]
    )


def facts_page():
    parts = [
        f"# Facts, functions and roles\n\n{GENERATED}",
        "These are the built-in names of [the language](language.md).",
        "## Facts",
        "A recorded fact comes from a column of the [registry](data.md). If its cell is empty and it has no "
        "default, the fact is [missing](language.md#missing-values).",
    ]
    for title, facts in groupby((fact for fact in FACTS.values() if not fact.for_models), heading):
        parts += [f"### {title}", *fact_tables(list(facts))]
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
        Severity.WARNING: "A warning is about something that is allowed, but probably not intended. "
        "If you do intend it, [accept the warning](checking.md#accepting-a-warning).",
        Severity.NOTE: "A note never changes the exit status.",
    }
    parts = [
        f"# Diagnostics\n\n{GENERATED}",
        "Each message of [`check`](checking.md) has a code in brackets, as in `error[unit]`.",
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
