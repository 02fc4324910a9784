"""The whole command, used in Chromium as an analyst would use it."""

import shlex
import shutil
from pathlib import Path

import psutil
import pytest
from playwright.sync_api import expect, sync_playwright

from tests.ctrl_c import press_ctrl_c
from tests.preview.conftest import PATIENCE, REFORM, save

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
pytestmark = [pytest.mark.slow, pytest.mark.skipif(not CHROMIUM, reason="Chromium is not on the PATH")]
expect.set_options(timeout=PATIENCE * 1000)


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM)


@pytest.fixture
def open_tab(browser):
    """Opens an address in a new tab. No tab may have a script error, or ask for anything but the page."""
    context = browser.new_context(viewport={"width": 1280, "height": 720})
    context.set_default_timeout(PATIENCE * 1000)
    errors, fetched, addresses = [], set(), set()
    context.on("weberror", lambda error: errors.append(error.error))
    context.on("request", lambda request: fetched.add(request.url))

    def open_(address):
        addresses.add(address)
        tab = context.new_page()
        tab.goto(address)
        return tab

    yield open_
    context.close()
    assert (errors, fetched) == ([], addresses)


def wait_for(tab, stage, with_text=""):
    """Wait until the page is at a stage, and its answer or its messages have a text."""
    expect(tab.locator(f"body[data-stage={stage}] main")).to_contain_text(with_text)


def type_in(tab, label, text):
    tab.get_by_label(label, exact=True).and_(tab.locator("input")).fill(text)
    tab.keyboard.press("Enter")


def test_values_are_tried_by_keyboard_and_the_command_gives_the_same_brief(preview, open_tab, run):
    save("cap.elas", REFORM)
    tab = open_tab(preview("cap.elas", "--runs", 10, "--seed", 7).address)
    wait_for(tab, "final", "10 paired runs")
    expect(tab.locator("#unit-cap")).to_have_text("points")
    expect(tab.locator("#caution")).to_be_empty()

    for _ in range(4):  # The three links of the header come first.
        tab.keyboard.press("Tab")
    expect(tab.locator("#let-cap")).to_be_focused()
    for value in ("28", "30"):
        for key in ("Tab", "Enter", "Shift+Tab", "Control+a", *value, "Enter"):
            tab.keyboard.press(key)
        wait_for(tab, "final", f"cap = {value} points")
    expect(tab.locator("#line-cap")).to_have_text("let cap = 30 points  # the cap")
    expect(tab.locator("#slider-cap")).to_have_value("30")
    expect(tab.locator("#caution")).to_contain_text("3 options")
    type_in(tab, "Only this group", "country == Germany and not urgent")
    type_in(tab, "Lead with these measures", "transplants[sex=*], mean_match_meld")
    type_in(tab, "Split by (below the brief)", "has_exception")
    wait_for(tab, "final", "The groups that you asked for")
    expect(tab.locator("#answer")).to_contain_text("Mean match-MELD")
    expect(tab.locator("#answer .options .number")).to_have_count(3)
    assert (list(Path().iterdir()), Path("cap.elas").read_text(encoding="utf-8")) == (
        [Path("cap.elas")],
        REFORM,
    )

    _, *command = shlex.split(tab.locator("#command").inner_text())
    assert run(*command, "--out", "recorded", "--tables", "none", "--jobs", 1)[0] == 0
    recorded = open_tab(Path("recorded/brief.html").resolve().as_uri())
    shown = ".brief table, .brief .notice, .brief .options p:not(.changes), .brief li"
    as_html = "elements => elements.map(element => element.outerHTML)"
    assert tab.locator(shown).evaluate_all(as_html) == recorded.locator(shown).evaluate_all(as_html)


def test_the_page_follows_saves_and_errors_until_it_is_stopped(preview, open_tab):
    markup = "<img src=x onerror=alert(1)>"
    save("part.elas", "let cap = 25 points\n")
    save("cap.elas", REFORM.replace("let cap = 25 points", 'include "part.elas"').replace("Capped", markup))
    save("study.yaml", "policies: [cap.elas]\nruns: 6\n")
    process = preview("--study", "study.yaml")
    tab = open_tab(process.address)
    wait_for(tab, "final", "6 paired runs")
    expect(tab.locator("#answer h1")).to_have_text(markup)

    tab.get_by_role("link", name="Rules").click()
    save("part.elas", f"\nlet cap = 27 pints # {markup}\n")
    wait_for(tab, "error", "part.elas:2")
    expect(tab.locator("#answer.outdated")).to_contain_text("6 paired runs")
    expect(tab.locator("#status")).to_contain_text("older version")
    expect(tab.locator("#messages")).to_contain_text(markup)
    expect(tab.locator("#messages")).to_be_in_viewport()
    expect(tab.locator("img")).to_have_count(0)

    save("part.new", "let cap = 27 points\n")
    Path("part.new").replace("part.elas")
    wait_for(tab, "final")
    expect(tab.locator("#let-cap")).to_have_value("27")
    expect(tab.locator(".outdated")).to_have_count(0)

    save("study.yaml", "policies: [cap.elas]\nruns: 4000\n")
    wait_for(tab, "provisional")
    expect(tab.locator("#status")).to_contain_text("of 4000 runs")
    save("study.yaml", "policies: [cap.elas]\nruns: 7\n")
    wait_for(tab, "final", "7 paired runs")

    second = open_tab(process.address)
    second.locator("#let-cap").clear()
    second.locator("#let-cap").press_sequentially("2,5\n")
    expect(second.locator("#rejected")).to_contain_text("'2,5'")
    type_in(second, "cap", "26")
    wait_for(tab, "final", "cap = 26 points")
    type_in(second, "Only this group", "contry == Germany")
    wait_for(tab, "error", "contry")
    second.get_by_role("button", name="Go back to the files").click()
    second.reload()
    wait_for(second, "final")
    expect(second.locator("#let-cap")).to_have_value("27")

    workers = psutil.Process(process.pid).children()
    press_ctrl_c(process)
    _, said = process.communicate(timeout=PATIENCE)
    assert (process.returncode, said.count("\n")) == (0, 1), said
    wait_for(tab, "stopped")
    assert workers
    assert not any(map(is_working, workers))


def is_working(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE and "resource_tracker" not in str(process.cmdline())
    except psutil.NoSuchProcess:
        return False
