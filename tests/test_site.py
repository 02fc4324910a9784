"""The manual builds into a website that works from disk, without a network."""

import re
import shutil
import subprocess
import sys
from functools import cache
from pathlib import Path
from urllib.parse import unquote, urlsplit

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.manual import PAGES, ROOT

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
HIGHLIGHTED = '<span class="k">extends</span>'
REFORM = 'policy "A <b>" extends eurotransplant_2016\n'


def build(pages, site):
    command = [sys.executable, "-m", "sphinx", "-W", "--quiet", "--conf-dir", ROOT / "docs", pages, site]
    return subprocess.run(command, capture_output=True, encoding="utf-8", check=False)


def build_small_manual(first_page):
    Path("docs").mkdir()
    Path("docs/index.md").write_text(f"# First\n\n{first_page}", encoding="utf-8")
    Path("docs/second.md").write_text("# Second\n\n## A section\n", encoding="utf-8")
    Path("reform.elas").write_text(REFORM, encoding="utf-8")
    return build("docs", "site")


@cache
def html_of(page):
    return page.read_text(encoding="utf-8")


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    built = build(ROOT / "docs", folder)
    assert built.returncode == 0, built.stderr
    return folder


def test_examples_and_linked_files_are_highlighted(tmp_path):
    menu = "```{toctree}\nsecond\n```\n"
    built = build_small_manual(f'[A file](../reform.elas)\n\n```elas title="mine.elas"\n{REFORM}```\n{menu}')
    assert built.returncode == 0, built.stderr
    first = html_of(tmp_path / "site/index.html")
    assert '<span class="caption-text">mine.elas</span>' in first
    assert HIGHLIGHTED in first
    linked = html_of(tmp_path / "site" / re.search(r'href="([^"]+\.html)">(<span[^>]*>)?A file', first)[1])
    assert HIGHLIGHTED in linked
    assert "A &lt;b&gt;" in linked


@pytest.mark.slow
def test_a_broken_link_or_a_page_outside_the_menu_fails_the_build():
    built = build_small_manual(
        "[a](no-page.md) [b](second.md#no-section) [c](../no-file.elas) [d](#no-anchor)"
    )
    assert built.returncode == 1
    for cause in ("no-page", "no-section", "no-file", "no-anchor", "toc.not_included"):
        assert cause in built.stderr


@pytest.mark.slow
def test_every_link_leads_to_a_file_and_an_anchor_of_the_site(site):
    pages = list(site.rglob("*.html"))
    assert len(pages) > len(PAGES)
    for page in pages:
        for tag, address in re.findall(r'<(\w+)\s[^>]*?\b(?:href|src)="([^"]*)"', html_of(page)):
            link = urlsplit(address)
            if link.netloc:
                assert tag == "a", f"{page} fetches {address}"
                continue
            target = (page.parent / unquote(link.path)).resolve() if link.path else page
            assert target.is_file(), f"{page} links to {address}"
            assert target.is_relative_to(site), f"{page} links to {address}"
            if link.fragment:
                assert f'id="{link.fragment}"' in html_of(target), f"{page} links to {address}"


@pytest.mark.slow
@pytest.mark.skipif(not CHROMIUM, reason="Chromium is not on the PATH")
def test_a_reader_finds_a_reform_and_fetches_nothing_from_outside(site):
    fetched, errors = [], []
    with sync_playwright() as playwright:
        tab = playwright.chromium.launch(executable_path=CHROMIUM).new_page()
        tab.on("request", lambda request: fetched.append(request.url))
        tab.on("pageerror", lambda error: errors.append(error))
        tab.goto((site / "index.html").as_uri())
        tab.get_by_placeholder("Search").fill("circles")
        tab.keyboard.press("Enter")
        tab.locator("#search-results").get_by_role("link", name="Gallery of reforms").click()
        tab.get_by_role("link", name="share_35").click()
        expect(tab.get_by_role("heading", level=1)).to_have_text("rules/examples/share_35.elas")
        expect(tab.locator(".highlight .k").first).to_have_text("policy")
    assert not errors
    assert all(address.startswith(site.as_uri()) for address in fetched), fetched
