import csv
from pathlib import Path

from elasdsl.analysis.check.checker import check_policy

ONLY_SYNTHETIC = "No input tables are named, so the study runs on the synthetic cohort."


def saved(rows, name="table.csv", encoding="utf-8", delimiter=","):
    with Path(name).open("w", encoding=encoding, newline="") as file:
        names = list(dict.fromkeys(name for row in rows.values() for name in row))
        writer = csv.DictWriter(file, names, delimiter=delimiter)
        writer.writeheader()
        writer.writerows(rows.values())
    return Path(name)


def body(path):
    """Return a written file without the comments at its top."""
    lines = path.read_text(encoding="utf-8").splitlines(keepends=True)
    return "".join(line for line in lines if not line.startswith("#"))


def statements(path):
    return body(path).partition("\n")[2].strip()


def said(imported):
    return "\n".join(notice.text for notice in imported.notices)


def assert_holds(imported, *cases, donor="age 50 years"):
    """Assert each case, which pairs a candidate's facts with the values that the policy must give."""
    lines = [f"c{n} {{ {who} }} c{n} has {{ {what} }}" for n, (who, what) in enumerate(cases)]
    expect = f'expect "cases" {{ donor {{ country Germany, {donor} }} {" ".join(lines)} }}'
    imported.policy.write_text(body(imported.policy) + expect, encoding="utf-8")
    assert [str(d) for d in check_policy(imported.policy).diagnostics if d.severity == "error"] == []
