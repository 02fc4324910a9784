"""A computer that runs out of something gets one plain message."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

import run as launcher
from elasdsl.paths import cache_folder


@pytest.mark.parametrize(
    "error", [MemoryError(), ImportError("a.so: failed to map segment from shared object")]
)
def test_out_of_memory(run, monkeypatch, error):
    def fail(*_):
        raise error

    monkeypatch.setattr("elasdsl.synth.synthesize", fail)
    status, _, messages = run("synth", "--out", "cohort")
    assert (status, list(Path().iterdir())) == (2, [])
    assert "not enough memory" in messages


@pytest.mark.skipif(os.name == "nt" or not Path("/dev/full").exists(), reason="needs a device that is full")
@pytest.mark.parametrize("command", ["--version", "show"])
def test_a_full_disk_under_standard_output(command):
    with Path("/dev/full").open("wb") as full:
        done = subprocess.run([sys.executable, "-m", "elasdsl", command], stdout=full, stderr=subprocess.PIPE)
    assert done.returncode == 2
    assert done.stderr.startswith(b"error: Cannot write the output")
    assert len(done.stderr.splitlines()) == 2


def test_a_cache_that_only_seems_writable_is_not_used(monkeypatch, tmp_path):
    def refuse(*_):
        raise PermissionError

    monkeypatch.setenv("ELASDSL_CACHE", str(tmp_path))
    assert cache_folder() == tmp_path
    monkeypatch.setattr(Path, "write_bytes", refuse)
    assert cache_folder() is None


@pytest.mark.parametrize(
    ("kind", "machine", "said"),
    [
        ("macosx-10.9-universal2", "x86_64", "Intel Macs"),
        ("macosx-10.9-universal2", "arm64", "network"),
        ("win-arm64", "ARM64", "Windows on ARM"),
        ("win-amd64", "ARM64", "network"),
    ],
)
def test_a_failed_installation_names_its_cause(monkeypatch, tmp_path, kind, machine, said):
    monkeypatch.setattr(launcher, "ENVIRONMENT", tmp_path)
    monkeypatch.setattr("sysconfig.get_platform", lambda: kind)
    monkeypatch.setattr("platform.machine", lambda: machine)
    monkeypatch.setattr("subprocess.call", lambda *_, **__: 1)
    with pytest.raises(SystemExit, match=said):
        launcher.install("")


def test_fmt_passes_over_the_files_that_macos_adds(run, reform_file):
    Path(f"._{reform_file('').name}").write_bytes(b"\0\5\x16\7Mac OS X")
    assert run("fmt", ".")[0] == 0
