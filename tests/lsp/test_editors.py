"""The VS Code extension's files, and the manual's lines for Neovim."""

import json
import os
import re
import shutil
import subprocess
import sysconfig
from importlib.metadata import version
from pathlib import Path

import pytest

from elasdsl.language.resolve.scope import CONSTANTS
from elasdsl.language.syntax.parser import keywords

ROOT = Path(__file__).parents[2]
EXTENSION = ROOT / "editors" / "vscode"


def read(name):
    return json.loads((EXTENSION / name).read_text(encoding="utf-8"))


def test_the_highlighting_has_the_keywords_of_the_grammar():
    patterns = " ".join(pattern["match"] for pattern in read("elas.tmLanguage.json")["patterns"])
    words = [word for group in re.findall(r"\(([a-z|]+)\)", patterns) for word in group.split("|")]
    assert sorted(words) == sorted([*keywords(), *CONSTANTS, "none", "inherited"])


def test_the_extension_packs_the_files_that_it_names():
    package = read("package.json")
    (language,), (grammar,) = package["contributes"]["languages"], package["contributes"]["grammars"]
    for name in (package["main"], language["configuration"], grammar["path"]):
        assert (EXTENSION / name).is_file()
        assert Path(name).name in package["files"]
    assert grammar["scopeName"] == read(grammar["path"])["scopeName"]
    assert package["version"] == version("elasdsl")


# This starts the extension with stand-ins for VS Code's modules, and prints the server's working folder.
START_EXTENSION = """
const [file, trust] = process.argv.slice(1);
const workspace = {
  isTrusted: trust === "trusted",
  getConfiguration: () => new Map(),
  createFileSystemWatcher() {},
};
class LanguageClient {
  constructor(id, name, server) { console.log(server.options.cwd ?? "workspace"); }
  start() {}
}
const extension = {};
const code = require("fs").readFileSync(file, "utf8");
new Function("require", "exports", code)(() => ({ workspace, LanguageClient }), extension);
extension.activate({ subscriptions: [], extensionPath: "extension" });
"""


@pytest.mark.skipif(not shutil.which("node"), reason="Node.js is not installed")
@pytest.mark.parametrize(("trust", "folder"), [("trusted", "workspace"), ("restricted", "extension")])
def test_restricted_mode_has_the_extension_but_starts_no_program_of_the_workspace(trust, folder):
    package = read("package.json")
    assert package["capabilities"]["untrustedWorkspaces"]["supported"]
    assert package["contributes"]["configuration"]["properties"]["elas.program"]["scope"] == "machine"
    command = ["node", "-e", START_EXTENSION, EXTENSION / package["main"], trust]
    assert subprocess.check_output(command, text=True).strip() == folder


@pytest.mark.skipif(not shutil.which("nvim"), reason="Neovim is not installed")
def test_the_lines_for_neovim(tmp_path):
    manual = (ROOT / "docs/how-to/set-up-an-editor.md").read_text(encoding="utf-8")
    (tmp_path / "init.lua").write_text(re.search(r"```lua\n(.*?)```", manual, re.DOTALL)[1])
    (tmp_path / "a.elas").write_text('policy "A" extends eurotransplant_2016\nlet a = donor.weight < 40\n')
    report = (
        "lua vim.wait(60000, function() return #vim.diagnostic.get(0) > 0 end, 50); "
        "for _, mark in ipairs(vim.diagnostic.get(0)) do io.stdout:write(mark.message) end"
    )
    command = [
        "nvim",
        "--headless",
        "-n",
        "-i",
        "NONE",
        "-u",
        "init.lua",
        "a.elas",
        "-c",
        report,
        "-c",
        "qa!",
    ]
    environment = os.environ | {
        "PATH": os.pathsep.join([sysconfig.get_path("scripts"), os.environ["PATH"]]),
        **{f"XDG_{kind}_HOME": str(tmp_path) for kind in ("CONFIG", "DATA", "STATE")},
    }
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True, timeout=90)
    assert "a weight is needed" in done.stdout, done.stderr
