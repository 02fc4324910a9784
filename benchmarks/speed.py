"""Measure the speed and memory of whole `elasdsl` processes on the synthetic cohort, and their ratios.

    python benchmarks/speed.py

It takes about twenty minutes, wants two idle cores, and runs on Linux and macOS.
"""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

from attrs import frozen
from rich.console import Console
from rich.table import Table

from elasdsl.language.loading.load import BASELINE

BATCH, LONG_BATCH = 20, 200
# Each changes the tiers in its own way, so none finds its ranking compiled by the one before.
EDITS = ("lab_meld >= 37", "child and national", "light and not local and high")
EDIT = f'policy "An edit" extends {BASELINE}\ninsert tier new after combined when '
# No two pairs are alike to a rule like this, so no national candidate's placement can be remembered.
PAIRWISE = f"""policy "A layer by size" extends {BASELINE}
insert layer well_matched before national when national and abs(donor.weight / candidate.weight - 1) < 0.1
"""
WEIGHT = f"""policy "A weight" extends {BASELINE}
let weight = 0
replace row match_meld.at_home when inherited then national_meld - weight * travel.time / 100 hours
"""
VALUES = 30
REFORMS = ("continuous_score", "acuity_circles", "median_meld_exceptions")


@frozen(order=True)
class Cost:
    """The wall time and peak memory of a process. The quickest sorts first."""

    seconds: float
    megabytes: float


def elasdsl(*arguments: object, one_core: bool = True) -> Cost:
    """Run a command in a process of its own, and return what it cost."""

    def pin() -> None:
        if one_core and hasattr(os, "sched_setaffinity"):
            os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})

    began = time.perf_counter()
    command = [sys.executable, "-m", "elasdsl", *map(str, arguments)]
    with tempfile.TemporaryFile() as output:
        process = subprocess.Popen(command, stdout=output, stderr=output, preexec_fn=pin)
        _, status, usage = os.wait4(process.pid, 0)
        if status:
            output.seek(0)
            sys.exit(output.read().decode())
    return Cost(time.perf_counter() - began, usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10))


def study(data: Path, *arguments: object, jobs: int = 1) -> Cost:
    """Return the cost of a command that writes a result, and delete that result."""
    out = data.parent / "result"
    cost = elasdsl(*arguments, "--data", data, "--jobs", jobs, "--out", out, one_core=jobs == 1)
    shutil.rmtree(out)
    return cost


def simulate(data: Path, policy: object = BASELINE, runs: int = 1, jobs: int = 1) -> Cost:
    return study(data, "simulate", policy, "--runs", runs, jobs=jobs)


def quickest(*works: Callable[[], Cost]) -> list[Cost]:
    """Return the quickest of three tries of each, since other work on the machine can only add time.

    They take turns, so that a busy spell slows them all alike.
    """
    tries = [[work() for work in works] for _ in range(3)]
    return [min(own) for own in zip(*tries, strict=True)]


def measure(work: Path) -> Table:
    """Return the table of all costs. The cohorts, policies and cache are written in the folder `work`."""
    usual, wide, long = work / "usual", work / "wide", work / "long"
    for folder, flags in ((usual, ()), (wide, ("--scale", 10)), (long, ("--years", 40))):
        elasdsl("synth", "--out", folder, *flags)
    texts = (PAIRWISE, WEIGHT, *(EDIT + condition for condition in EDITS))
    pairwise, weight, *edits = paths = [work / f"{number}.elas" for number in range(len(texts))]
    for path, text in zip(paths, texts, strict=True):
        path.write_text(text, encoding="utf-8")
    os.environ["ELASDSL_CACHE"] = str(work / "cache")
    first = simulate(usual)
    one, check = quickest(partial(simulate, usual), partial(elasdsl, "check", BASELINE))
    edited = min(simulate(usual, edit) for edit in edits)
    reforms = {f"… of {name}": name for name in REFORMS} | {"… with a layer by weight ratio": pairwise}
    batch, *reformed = quickest(
        *(partial(simulate, usual, policy, BATCH) for policy in (BASELINE, *reforms.values()))
    )
    values = ",".join(str(value) for value in range(1, VALUES + 1))
    sweep, runs = quickest(
        partial(study, usual, "compare", weight, "--vary", f"weight={values}", "--runs", 1),
        partial(simulate, usual, weight, VALUES),
    )
    long_batch, two_jobs = quickest(
        *(partial(simulate, usual, runs=LONG_BATCH, jobs=jobs) for jobs in (1, 2))
    )
    search = study(usual, "search", "--study", "fewest_deaths_search")
    alone, in_batch, in_long = (one, "one run"), (batch, f"{BATCH} runs"), (long_batch, f"{LONG_BATCH} runs")
    rows = [
        ("One run", one, alone),
        ("The first run ever, which compiles", first, alone),
        ("One run after an edit of the tiers", edited, alone),
        (f"{BATCH} runs", batch, alone),
        *((name, cost, in_batch) for name, cost in zip(reforms, reformed, strict=True)),
        (f"{VALUES} values of a weight, one run each", sweep, (runs, f"{VALUES} runs")),
        (f"{LONG_BATCH} runs", long_batch, in_batch),
        ("… with two jobs", two_jobs, in_long),
        ("A search of 1,000 policies of four parameters", search, in_long),
        ("One run, 10× the donors and candidates", simulate(wide), alone),
        ("One run, 10× the years", simulate(long), alone),
        ("check", check, alone),
    ]
    table = Table("Whole process", "seconds", "peak MB", "time", "memory", "beside", box=None)
    for name, cost, (base, base_name) in rows:
        ratios = (f"{cost.seconds / base.seconds:.2f}×", f"{cost.megabytes / base.megabytes:.2f}×")
        table.add_row(name, f"{cost.seconds:.2f}", f"{cost.megabytes:.0f}", *ratios, base_name)
    return table


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        Console(width=100).print(measure(Path(scratch)))
