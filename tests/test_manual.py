"""The manual holds together: its policies compile, its commands give what it shows, and its links lead on."""

import re
import shlex
from pathlib import Path

import pytest

from elasdsl.analysis.check import check_policy

ROOT = Path(__file__).parents[1]
PAGES = {p.relative_to(ROOT).as_posix(): p for p in (ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md")))}
WALKED = ("README.md", "docs/tutorial.md")
# These show the output of faulty examples too, which tests/analysis/test_docs.py compares.
CHECKED_ELSEWHERE = ("docs/reference/language.md", "docs/reference/checking.md")


def text_of(name):
    return PAGES[name].read_text(encoding="utf-8")


def blocks(name):
    """Each block's language, the file that it is to be saved as, and its text."""
    return re.findall(r"(?ms)^```(\w*)(?: title=\"(\S*)\")?\n(.*?)^```", text_of(name))


def words(line):
    return re.findall(r"[A-Za-z]+", line)


@pytest.mark.parametrize("name", WALKED)
def test_the_commands_give_what_is_shown(name, run, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    shown = ""
    for language, file, text in blocks(name):
        if file:
            Path(file).write_text(text, encoding="utf-8")
        elif language == "sh":
            for _, command, *arguments in map(shlex.split, text.splitlines()):
                simulating = command == "compare"
                status, shown, _ = run(command, *arguments, *["--runs", 2] * simulating)
                assert status == (command == "diff" or "error[" in shown)
        elif language == "text":
            # Two runs give other figures than fifty.
            same = words if simulating else str.rstrip
            assert {tuple(same(line)) for line in text.splitlines()} <= {
                tuple(same(line)) for line in shown.splitlines()
            }
    assert list(Path().glob("**/report.html"))


@pytest.mark.parametrize(
    "text",
    [
        pytest.param(text, id=name)
        for name in sorted(PAGES.keys() - {*WALKED, *CHECKED_ELSEWHERE})
        for language, _, text in blocks(name)
        if language == "elas"
    ],
)
def test_every_policy_is_clean(text):
    Path("example.elas").write_text(text, encoding="utf-8")
    assert not [found for found in check_policy("example.elas").diagnostics if found.severity != "note"]


def test_links_lead_somewhere():
    link = r"\]\((?!https?:)([^)#]*)#?([^)]*)\)"
    links = [(name, *found) for name in PAGES for found in re.findall(link, text_of(name))]
    for name, target, anchor in links:
        path = PAGES[name].parent / target if target else PAGES[name]
        assert path.exists(), (name, target)
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", path.read_text(encoding="utf-8"))
            assert anchor in [re.sub(r"[^\w -]", "", it).lower().replace(" ", "-") for it in headings]


def test_the_index_lists_every_page():
    listed = {f"docs/{page}" for page in re.findall(r"\]\(([\w/-]+\.md)", text_of("docs/README.md"))}
    assert listed == PAGES.keys() - {"README.md", "docs/README.md"}
