"""Set elasdsl up in .venv if need be, and run it. This needs nothing but Python.

python3 run.py simulate     any elasdsl command
python3 run.py test         the tests; further arguments go to pytest, and `-m slow` gives the slow ones
"""

import os
import platform
import subprocess
import sys
import sysconfig
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
# Building these from source takes hours, and tools that few have.
READY_MADE = "llvmlite,numba,numpy,pandas,pyarrow,pyreadstat,python-calamine,scipy"
# Each process takes neighbouring tests, so that what they share is made only once.
IN_PARALLEL = ("--numprocesses=auto", "--dist=worksteal")


def why_not_installed() -> str:
    """Return the likely cause of a failed installation, with its remedy."""
    kind = sysconfig.get_platform()
    if kind.startswith("macosx") and platform.machine() == "x86_64":
        return (
            "Numba, which elasdsl needs, has no package for Intel Macs. Use another computer. "
            "If this Mac has an Apple processor, install the Python that is made for it."
        )
    if kind == "win-arm64":
        return (
            "PyArrow, which elasdsl needs, has no package for Windows on ARM. Install the x64 version of "
            f"Python, which Windows can run too. Then delete {ENVIRONMENT}, and try again with that Python."
        )
    if sys.maxsize < 2**32:
        return f"elasdsl needs a 64-bit Python. Install one, delete {ENVIRONMENT}, and try again."
    return (
        "It needs a network, and Python's venv. If pip found no matching version of a package, "
        f"this Python may be too new for it: delete {ENVIRONMENT}, and try an older one."
    )


def install(extras: str) -> None:
    """Install elasdsl with these extras, unless that was done since pyproject.toml last changed."""
    project, mark = (ROOT / "pyproject.toml").read_bytes(), ENVIRONMENT / f"installed{extras}.toml"
    if mark.is_file() and mark.read_bytes() == project:
        return
    print(f"Installing elasdsl in {ENVIRONMENT}. That happens once.", file=sys.stderr)
    pip = [str(PYTHON), "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    pip += [f"--only-binary={READY_MADE}", "--editable", f".{extras}"]
    for step in ([sys.executable, "-m", "venv", str(ENVIRONMENT)], pip):
        if subprocess.call(step, cwd=ROOT, stdout=sys.stderr):
            sys.exit(f"The installation failed. {why_not_installed()}")
    # Compile the bytecode now, as pip does for other packages. A later start may not be allowed to write it.
    subprocess.call([PYTHON, "-m", "compileall", "-qq", "elasdsl", "engine"], cwd=ROOT)
    mark.write_bytes(project)


def main(arguments: "list[str]") -> int:
    """Run the tests or a command in the environment, and return its exit status."""
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("elasdsl needs Python 3.11 or later.")
    if arguments[:1] == ["test"]:
        install("[dev]")
        return subprocess.call([PYTHON, "-m", "pytest", *IN_PARALLEL, *arguments[1:]], cwd=ROOT)
    install("")
    with subprocess.Popen([PYTHON, "-m", "elasdsl", *arguments]) as command:
        while True:
            try:
                return command.wait()
            except KeyboardInterrupt:  # the command got it too, and needs time to keep its runs
                continue


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
