"""Set elasdsl up in .venv if need be, and run it. This needs nothing but Python.

python3 run.py simulate     any elasdsl command
python3 run.py test         the tests; further arguments go to pytest
"""

import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


def install(extras: str) -> None:
    """A copy of pyproject.toml marks what is installed, so that a change to it installs afresh."""
    project, mark = (ROOT / "pyproject.toml").read_bytes(), ENVIRONMENT / f"installed{extras}.toml"
    if mark.is_file() and mark.read_bytes() == project:
        return
    print(f"Installing elasdsl in {ENVIRONMENT}. That happens once.", file=sys.stderr)
    pip = [str(PYTHON), "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    for step in ([sys.executable, "-m", "venv", str(ENVIRONMENT)], [*pip, "--editable", f".{extras}"]):
        if subprocess.call(step, cwd=ROOT, stdout=sys.stderr):
            sys.exit("The installation failed; the reason is above. It needs a network and Python's venv.")
    mark.write_bytes(project)


def main(arguments: "list[str]") -> int:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("elasdsl needs Python 3.11 or later.")
    if arguments[:1] == ["test"]:
        install("[dev]")
        return subprocess.call([PYTHON, "-m", "pytest", "--numprocesses=auto", *arguments[1:]], cwd=ROOT)
    install("")
    with subprocess.Popen([PYTHON, "-m", "elasdsl", *arguments]) as command:
        while True:
            try:
                return command.wait()
            except KeyboardInterrupt:  # the command got it too, and needs time to keep its runs
                continue


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
