"""The manual is true: its policies are clean, and its commands print what it shows.

Each page is followed from top to bottom, in an empty folder that has a tiny registry in `registry`.

- A block with a `title` is saved as that file.
- An `elas` block is checked. Unless a `text` block shows the diagnostics next, it must have none.
- Each command is run, and so is a `python` block that imports elasdsl. `NOT_RUN` lists the exceptions.
- A `text` block is a part of what the last command or check printed. A line with `…` marks a gap.

The quick test runs only the commands that need no cohort. The slow test runs every command to its end, and
`preview` until its figures are final. A command runs as it is written if the page shows its output, or if it
is one of `CASE_STUDIES`, whose tables are compared too. Every other one gets a small cohort and the flags in
`SMALLER`. So the figures that the prose gives for the three bundled searches are not compared.
tests/importing compares the files that `import` is shown to write.

`UPDATE_EXPECTED=1 pytest -m slow tests/test_manual.py` writes the output into the pages instead. An empty
`text` block gets all of it. Add `-k tutorial` for one page.
"""

import asyncio
import os
import re
import shlex
import shutil
import subprocess
import sys
from functools import cache, partial
from pathlib import Path

import aiohttp
import pytest
from yarl import URL

from elasdsl import synth
from elasdsl.report.terminal import console
from tests.manual import BLOCK, CASE_STUDIES, GAP, PAGES, ROOT, portable, renewed, text_of, with_case_study
from tests.preview.conftest import PATIENCE

UPDATING = bool(os.environ.get("UPDATE_EXPECTED"))
PAGES_WITH_EXAMPLES = [page for page in PAGES if BLOCK.search(text_of(page))]
# These commands install something, run these tests or take measurements for many minutes.
NOT_RUN = ("pip install", "cd editors", "npm ", "code --install", "python3 run.py test", "python benchmarks/")
PROGRAM = re.compile(r"(elasdsl|python3 run\.py) ")
NEED_NO_COHORT = ("check", "diff", "fmt", "import", "new", "show")
SMALL_SCALE = 0.15  # A smaller export has too few events for `fit`.
FEW_RUNS = ("--runs", "5")
SMALLER = {
    "compare": FEW_RUNS,
    "impute": ("--copies", "2"),
    "preview": FEW_RUNS,
    "search": (*FEW_RUNS, "--budget", "40"),
    "simulate": FEW_RUNS,
    "synth": ("--scale", SMALL_SCALE),
    "validate": FEW_RUNS,
}
USE_SEVERAL_CORES = ("compare", "preview", "search", "simulate", "validate")
WIDE = {"match", "--stress"}  # Their lines would wrap at 80 columns.
cohort = cache(synth.synthesize)


def codes(text):
    return set(re.findall(r"(?m)^(?:error|warning)\[[\w-]+\]", text))


def commands_in(block):
    """Return the words of each command in a block, without the name of the program."""
    lines = block["text"].replace("\\\n", "").splitlines()
    commands = [line for line in lines if not line.startswith(NOT_RUN)]
    assert all(map(PROGRAM.match, commands)), f"This test cannot run {commands}."
    return [shlex.split(PROGRAM.sub("", line, count=1), comments=True) for line in commands]


async def last_stage(address):
    """Return the stage at which the page of a preview comes to rest."""
    socket = URL(address).with_path("/socket", keep_query=True)
    async with (
        aiohttp.ClientSession() as client,
        client.ws_connect(socket, origin=str(socket.origin())) as tab,
    ):
        while True:
            update = await tab.receive_json(timeout=PATIENCE)
            if update["stage"] in ("final", "error"):
                return update["stage"]


def preview_until_final(arguments):
    command = [sys.executable, "-m", "elasdsl", "preview", "--no-browser", *arguments]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            assert asyncio.run(last_stage(process.stdout.readline().strip())) == "final"
        finally:
            process.terminate()


@pytest.fixture
def command(run, monkeypatch):
    """Run a command, and return what it printed. `shown` is what the page has of that."""

    def run_example(words, shown, at_full_size):
        name, *arguments = words
        if not at_full_size:
            arguments += SMALLER.get(name, ())
        if name in USE_SEVERAL_CORES:  # Further processes would only add to the CPU time.
            arguments += ("--jobs", "1")
        if name == "preview":
            preview_until_final(arguments)
            return ""
        with monkeypatch.context() as patch:
            for stream in (console.results, console.messages):
                patch.setattr(stream, "_width", 110 if WIDE & set(words) else 80)
            if name != "synth":
                patch.setattr(synth, "synthesize", partial(cohort, scale=1 if at_full_size else SMALL_SCALE))
            status, results, messages = run(name, *arguments)
        printed = (results + messages).replace("\N{NO-BREAK SPACE}", " ")
        has_error = shown is not None and re.search(r"(?m)^error", printed)
        assert status == (1 if name == "diff" or has_error else 0), printed
        assert UPDATING or codes(printed) == codes(shown or ""), printed
        return printed

    return run_example


def follow(page, command):
    """Carry out the examples of a page, and return what was printed before each of its `text` blocks."""
    for folder in ("registry", "data/sample"):
        shutil.copytree(ROOT / "data" / "sample", folder)
    text, printed, outputs = text_of(page), "", {}
    blocks = list(BLOCK.finditer(text))
    for block, following in zip(blocks, [*blocks[1:], None], strict=True):
        language, file = block["language"], block["file"] or "example.elas"
        shown = following["text"] if following and following["language"] == "text" else None
        if block["file"] or language == "elas":
            Path(file).write_text(block["text"], encoding="utf-8")
        if language == "elas" and not re.search(rf"(elasdsl check|--terms) {re.escape(file)}\s", text):
            printed = command(["check", file], shown, at_full_size=True)
        elif language in ("sh", ""):
            commands = commands_in(block)
            for words in commands:
                at_full_size = shown is not None or not CASE_STUDIES.keys().isdisjoint(words)
                printed = command(words, shown if words is commands[-1] else None, at_full_size)
        elif language == "text" and printed is not None:
            outputs[block] = printed
    return outputs


def assert_shown(outputs):
    for block, printed in outputs.items():
        assert block["text"], printed
        for stretch in block["text"].split(GAP):
            assert portable(stretch) in portable(printed), printed


def with_case_studies(text):
    for study in CASE_STUDIES:
        if Path("results", study).exists():
            text = with_case_study(text, study)
    return text


@pytest.mark.parametrize("page", PAGES_WITH_EXAMPLES)
def test_the_examples_that_need_no_cohort(page, command):
    def run_if_quick(words, shown, at_full_size):
        is_quick = words[0] in NEED_NO_COHORT and {"--data", "--donor", "--donors"}.isdisjoint(words)
        return command(words, shown, at_full_size) if is_quick else None

    assert_shown(follow(page, run_if_quick))


@pytest.mark.slow
@pytest.mark.parametrize("page", PAGES_WITH_EXAMPLES)
def test_every_example_runs_to_its_end(page, command):
    text, outputs = text_of(page), follow(page, command)
    for block in BLOCK.finditer(text):
        if block["language"] == "python" and "import elasdsl" in block["text"]:
            exec(block["text"], {})
    if UPDATING:
        for block, printed in reversed(outputs.items()):
            text = text[: block.start("text")] + renewed(block["text"], printed) + text[block.end("text") :]
        (ROOT / page).write_text(with_case_studies(text), encoding="utf-8", newline="\n")
    else:
        assert_shown(outputs)
        assert with_case_studies(text) == text


def test_renewing_keeps_the_stretches_that_a_page_chose():
    printed = "Title\nDeaths  12\nA new row  3\nTransplants  40\nDiscards  1\nSaved in a folder.\n"
    expected = "Deaths  12\nA new row  3\nTransplants  40\n…\nSaved in a folder.\n"
    assert renewed("Deaths  9\nTransplants  41\n…\nSaved to a folder.\n", printed) == expected


def test_the_readme_s_links_lead_somewhere():
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]+)#?([^)]*)\)", text_of("README.md")):
        headings = re.findall(r"(?m)^#+ (.*)", text_of(target)) if anchor else []
        assert (ROOT / target).exists()
        anchors = [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]
        assert anchor in ["", *anchors]


def test_the_index_lists_every_page():
    listed = {f"docs/{page}" for page in re.findall(r"\]\(([\w/-]+\.md)", text_of("docs/README.md"))}
    assert listed == set(PAGES) - {"README.md", "docs/README.md"}
