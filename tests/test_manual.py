"""The manual is true: its policies are clean, and its commands print what it shows.

Each page is followed from top to bottom, in an empty folder that has a tiny registry in `registry`.

- A block with a `title` is saved as that file.
- An `elas` block is checked. Unless a `text` block shows the faults next, it must have none.
- In an `sh` block, each `elasdsl` command is run.
- A `text` block is a part of what the last command or check printed. A line with `…` marks a gap.

To save time, a simulation here has two runs on a small cohort, and only the names of its rows are compared.
A slow command with nothing to compare stops once it has read its flags and its study file.

`UPDATE_EXPECTED=1 pytest tests/test_manual.py` runs every command to its end, at full size if its output is
shown, and writes that output into the page. An empty `text` block gets all of it. Add `-k tutorial` for one
page. `fit`, and a command that needs its models, always stop early: tests/fitting runs those.
"""

import os
import re
import shlex
import shutil
from functools import cache, partial
from pathlib import Path

import pytest

from elasdsl import synth
from elasdsl.language.loading import load
from elasdsl.report.terminal import console
from tests.manual import (
    BLOCK,
    CASE_STUDIES,
    GAP,
    PAGES,
    ROOT,
    portable,
    renewed,
    row_names,
    text_of,
    with_case_study,
)

UPDATING = bool(os.environ.get("UPDATE_EXPECTED"))
QUICK = ("check", "fmt", "import", "new", "show", "synth")  # unless they read data
SIMULATING = ("compare", "search", "simulate", "validate")
SMALLER = dict.fromkeys(SIMULATING, ("--runs", 2)) | {
    "impute": ("--copies", 1),
    "search": ("--runs", 2, "--budget", 20),
    "synth": ("--scale", 0.01, "--years", 1),
}
WIDE = {"match", "--stress"}  # their lines would wrap at 80 columns
cohort = cache(synth.synthesize)


class StoppedError(Exception):
    """The command has read its flags and its study file, and asks for its first policy."""


def stop(*_, **__):
    raise StoppedError


def codes(text):
    return set(re.findall(r"(?m)^(?:error|warning)\[[\w-]+\]", text))


def is_worth_running(name, arguments, shown):
    if name in SIMULATING:
        return bool(row_names(shown or ""))
    if name == "match" and "--data" not in arguments:  # it would need the whole synthetic cohort
        return False
    return shown is not None or (name in QUICK and "--data" not in arguments)


@pytest.fixture
def command(run, monkeypatch):
    """Runs a command. `shown` is what the page has of its output. Gives the output, unless it was stopped."""

    def follow(name, *arguments, shown):
        in_full = UPDATING and (shown is not None or not CASE_STUDIES.keys().isdisjoint(arguments))
        small = name in SMALLER and not in_full
        with monkeypatch.context() as patch:
            for stream in (console.results, console.messages):
                patch.setattr(stream, "_width", 110 if WIDE & {name, *arguments} else 80)
            if name != "synth":
                patch.setattr(synth, "synthesize", partial(cohort, scale=0.02 if small else 1))
            if name == "fit":  # it has then read its terms; tests/fitting runs the rest
                patch.setattr("elasdsl.models.fit.fit.load_registry", stop)
            elif name == "preview":  # it would serve its page for ever; tests/preview runs the rest
                patch.setattr("elasdsl.preview.server.serve", stop)
            elif "--models" in arguments or not (UPDATING or is_worth_running(name, arguments, shown)):
                patch.setattr(load, "find_policy", stop)
            try:
                status, results, messages = run(name, *arguments, *(SMALLER[name] if small else ()))
            except StoppedError:
                return None
        printed = (results + messages).replace("\N{NO-BREAK SPACE}", " ")
        assert status == (name == "diff" or (shown is not None and "\nerror" in f"\n{printed}")), printed
        assert in_full or codes(printed) == codes(shown or ""), printed
        return printed

    return follow


@pytest.mark.parametrize("page", [page for page in PAGES if BLOCK.search(text_of(page))])
def test_a_page_shows_what_happens(page, command):
    for folder in ("registry", "data/sample"):
        shutil.copytree(ROOT / "data" / "sample", folder)
    text, name, printed, outputs = text_of(page), "", "", {}
    blocks = list(BLOCK.finditer(text))
    for block, following in zip(blocks, [*blocks[1:], None], strict=True):
        shown = following["text"] if following and following["language"] == "text" else None
        if block["file"] or block["language"] == "elas":
            file = block["file"] or "example.elas"
            Path(file).write_text(block["text"], encoding="utf-8")
        if block["language"] == "elas" and not re.search(
            rf"(elasdsl check|--terms) {re.escape(file)}\s", text
        ):
            name, printed = "check", command("check", file, shown=shown)
        elif block["language"] == "sh":
            lines = re.findall(r"(?m)^elasdsl (.*)", block["text"].replace("\\\n", ""))
            for line in lines:
                name, *arguments = shlex.split(line, comments=True)
                printed = command(name, *arguments, shown=shown if line == lines[-1] else None)
        elif block["language"] == "text" and UPDATING:
            outputs[block.start()] = f"```text\n{renewed(block['text'], printed)}```"
        elif block["language"] == "text" and printed is not None:
            assert_shown(block["text"], printed, simulated=name in SIMULATING)
    if UPDATING:
        text = BLOCK.sub(lambda block: outputs.get(block.start(), block[0]), text)
        for study in CASE_STUDIES:
            text = with_case_study(text, study) if Path("results", study).exists() else text
        (ROOT / page).write_text(text, encoding="utf-8", newline="\n")


def assert_shown(shown, printed, simulated):
    assert shown, printed
    if simulated:
        assert row_names(shown) <= row_names(printed), printed
    else:
        for stretch in shown.split(GAP):
            assert portable(stretch) in portable(printed)


def test_renewing_keeps_the_stretches_that_a_page_chose():
    printed = "Title\nDeaths  12\nA new row  3\nTransplants  40\nDiscards  1\nSaved in a folder.\n"
    expected = "Deaths  12\nA new row  3\nTransplants  40\n…\nSaved in a folder.\n"
    assert renewed("Deaths  9\nTransplants  41\n…\nSaved to a folder.\n", printed) == expected


def test_the_readme_s_links_lead_somewhere():
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]+)#?([^)]*)\)", text_of("README.md")):
        headings = re.findall(r"(?m)^#+ (.*)", text_of(target)) if anchor else []
        assert (ROOT / target).exists()
        assert anchor in ["", *(re.sub(r"[^\w -]", "", it).lower().replace(" ", "-") for it in headings)]


def test_the_index_lists_every_page():
    listed = {f"docs/{page}" for page in re.findall(r"\]\(([\w/-]+\.md)", text_of("docs/README.md"))}
    assert listed == set(PAGES) - {"README.md", "docs/README.md"}
