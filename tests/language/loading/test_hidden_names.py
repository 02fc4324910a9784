"""A policy's own name wins over a built-in one, with a warning if others meant the built-in one."""

import pytest

from tests.language.policies import CORPUS, SMALL, check_reform

BASE = f'"{(CORPUS / "parts" / "small.elas").as_posix()}"'
# Each case has a definition with a built-in name, and a statement that uses that name.
CASES = {
    "fact": ("let today = 2016-01-01", "let late = today > 2018-07-01"),
    "column": ("column candidate.time_since_labs: days", "let stale = candidate.time_since_labs > 7 days"),
    "setting": ("let delay = 30 days", "amend exceptions { delay = delay + 90 days }"),
    "function": ("let logistic(x) = x / 2", "let half = logistic(0)"),
}


@pytest.fixture
def reform(tmp_path):
    """Return a function that writes a reform, and returns its path in quotes."""

    def write(name, text, base=BASE):
        path = tmp_path / f"{name}.elas"
        path.write_text(f'policy "{name}" extends {base}\n{text}', encoding="utf-8")
        return f'"{path.as_posix()}"'

    return write


def places_meant(text, base=SMALL):
    checked = check_reform(text, base)
    assert checked.policy
    warnings = [found for found in checked.diagnostics if found.code == "hides-built-in"]
    return [warning.related[-1][1].source.path.name for warning in warnings]


@pytest.mark.parametrize("case", CASES)
def test_one_included_reform_hides_a_name_from_another(reform, case):
    definition, use = CASES[case]
    assert places_meant(f"include {reform('own', definition)} include {reform('user', use)}") == ["user.elas"]


@pytest.mark.parametrize("case", ["fact", "column", "setting"])  # For a function, this is an error.
def test_a_reform_hides_a_name_from_its_base(reform, case):
    definition, use = CASES[case]
    assert places_meant(definition, base=reform("user", use)) == ["user.elas"]


@pytest.mark.parametrize("case", CASES)
def test_there_is_no_warning_where_the_definition_is_meant(reform, case):
    definition, use = CASES[case]
    own = reform("own", definition)
    assert places_meant(f"{definition}\n{use}") == []
    assert places_meant(use, base=own) == []
    assert places_meant(f"include {own}\n{use}") == []
    assert places_meant(f"include {reform('user', use, base=own)}", base=own) == []
    assert places_meant(f"replace {definition}", base=reform("both", f"{definition}\n{use}")) == []


@pytest.mark.parametrize("text", ["amend exceptions { delay = 9 days }", "let twice(delay) = 2 * delay"])
def test_a_setting_or_a_functions_value_of_that_name_is_no_use(reform, text):
    assert places_meant("let delay = 1 day", base=reform("user", text)) == []
