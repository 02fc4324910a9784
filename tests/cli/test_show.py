"""`show` prints a policy as one file that means the same."""

import pytest

from elasdsl.analysis.diff import diff_policies
from elasdsl.language.format import format_source
from elasdsl.language.loading.load import bundled_policies, load_policy, read_source


@pytest.fixture
def shown(run, tmp_path):
    """Return a function that gives what `show` prints, and checks its layout and meaning."""

    def show(policy):
        status, text, _ = run("show", policy)
        path = tmp_path / "shown.elas"
        path.write_text(text, encoding="utf-8")
        original, copy = load_policy(policy), load_policy(path)
        assert status == 0
        assert format_source(read_source(path)) == text
        assert diff_policies(original, copy).same
        assert set(copy.exceptions.rules) == set(original.exceptions.rules)
        assert copy.exceptions.abolished == original.exceptions.abolished
        assert len(copy.definitions.files) == 1
        return text

    return show


@pytest.mark.parametrize("name", bundled_policies())
def test_every_bundled_policy_reads_back_the_same(shown, name):
    assert "amend" not in shown(name)


def test_amendments_stand_with_their_country(shown):
    text = shown("belgium_capped_25")
    assert "    Belgium 57 { limit 25% }\n" in text
    assert "let cap" not in text  # Changing it would do nothing.
    assert "age_limit(child, child_age)" in text


@pytest.mark.parametrize(
    "text",
    [
        "remove exceptions where country == Belgium and kind == SE",
        "remove exception hcc replace let light = candidate.exception == hcc",
        'replace exception hcc "New": NSE { start 9%, Germany 87, Austria 999 { limit 2 * start } }',
        "amend exceptions where id == 8 { every = every / 7 * 1.1, limit = start, start = start / 3 }",
        "amend exceptions where id == 6 { until = until / 7 }",
        "amend exceptions where id == 7 { until = until }",
        "amend exceptions where id == 7 { until = 2 * until, step = 1% }",
        "replace let high_meld = 2 * inherited - 1 replace let high_meld = -inherited ^ 2",
        "amend assumptions { failure_rate = inherited * 0.8 }",
        "amend obligations { expire = min(inherited, 1 year) }",
    ],
)
def test_edits_are_written_out_exactly(shown, reform_file, text):
    assert "replace" not in shown(reform_file(text))


def test_without_a_name_it_lists_the_bundled_policies(run):
    status, out, _ = run("show")
    rows = dict(line.strip().split(maxsplit=1) for line in out.splitlines()[2:])
    assert status == 0
    assert list(rows) == list(bundled_policies())
    assert rows["share_35"] == "Share 35"
