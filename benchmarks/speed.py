"""Speed and memory of whole `elasdsl` processes on the synthetic cohort, as ratios within one run.

    python benchmarks/speed.py

It takes about fifteen minutes, wants two idle cores, and runs on Linux and macOS.
"""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from attrs import frozen
from rich.console import Console
from rich.table import Table

from elasdsl.language.load import BASELINE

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


@frozen(order=True)
class Cost:
    seconds: float
    megabytes: float


def elasdsl(*arguments: object, one_core: bool = True) -> Cost:
    def pin() -> None:
        if one_core and hasattr(os, "sched_setaffinity"):
            os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})

    began = time.perf_counter()
    command = [sys.executable, "-m", "elasdsl", *map(str, arguments)]
    with tempfile.TemporaryFile() as said:
        process = subprocess.Popen(command, stdout=said, stderr=said, preexec_fn=pin)
        _, status, usage = os.wait4(process.pid, 0)
        if status:
            said.seek(0)
            sys.exit(said.read().decode())
    return Cost(time.perf_counter() - began, usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10))


def simulate(data: Path, policy: object = BASELINE, runs: int = 1, jobs: int = 1, tries: int = 1) -> Cost:
    """The quickest of some tries, since other work on the machine can only add."""
    costs, out = [], data.parent / "result"
    for _ in range(tries):
        flags = ("--data", data, "--runs", runs, "--jobs", jobs, "--out", out)
        costs.append(elasdsl("simulate", policy, *flags, one_core=jobs == 1))
        shutil.rmtree(out)
    return min(costs)


def sweep(data: Path, policy: Path) -> Cost:
    values = ",".join(str(value) for value in range(1, VALUES + 1))
    flags = ("--data", data, "--runs", 1, "--jobs", 1, "--out", data.parent / "sweep", "--overwrite")
    return min(elasdsl("compare", policy, "--vary", f"weight={values}", *flags) for _ in range(2))


def search(data: Path) -> Cost:
    flags = ("--data", data, "--jobs", 1, "--out", data.parent / "search")
    return elasdsl("search", "--study", "fewest_deaths_search", *flags)


def measure(work: Path) -> Table:
    usual, wide, long = work / "usual", work / "wide", work / "long"
    for folder, flags in ((usual, ()), (wide, ("--scale", 10)), (long, ("--years", 40))):
        elasdsl("synth", "--out", folder, *flags)
    texts = (PAIRWISE, WEIGHT, *(EDIT + it for it in EDITS))
    pairwise, weight, *edits = paths = [work / f"{number}.elas" for number in range(len(texts))]
    for path, text in zip(paths, texts, strict=True):
        path.write_text(text, encoding="utf-8")
    os.environ["ELASDSL_CACHE"] = str(work / "cache")
    first, one = simulate(usual), simulate(usual, tries=3)
    batch = simulate(usual, runs=BATCH, tries=2)
    # In turn, so that a busy spell on the machine falls on both.
    in_turn = [[simulate(usual, runs=LONG_BATCH, jobs=jobs) for jobs in (1, 2)] for _ in range(3)]
    long_batch, two_jobs = map(min, zip(*in_turn, strict=True))
    runs = simulate(usual, weight, VALUES, tries=2)
    alone, in_batch, in_long = (one, "one run"), (batch, f"{BATCH} runs"), (long_batch, f"{LONG_BATCH} runs")
    rows = [
        ("One run", one, alone),
        ("The first run ever, which compiles", first, alone),
        ("One run after an edit of the tiers", min(simulate(usual, edit) for edit in edits), alone),
        (f"{BATCH} runs", batch, alone),
        ("… of continuous_score", simulate(usual, "continuous_score", BATCH, tries=2), in_batch),
        ("… with a layer by weight ratio", simulate(usual, pairwise, BATCH, tries=2), in_batch),
        ("… of acuity_circles", simulate(usual, "acuity_circles", BATCH, tries=2), in_batch),
        ("… of median_meld_exceptions", simulate(usual, "median_meld_exceptions", BATCH, tries=2), in_batch),
        (f"{VALUES} values of a weight, one run each", sweep(usual, weight), (runs, f"{VALUES} runs")),
        ("A search of 1,000 policies of four parameters", search(usual), in_long),
        (f"{LONG_BATCH} runs", long_batch, in_batch),
        ("… with two jobs", two_jobs, in_long),
        ("One run, 10× the donors and candidates", simulate(wide), alone),
        ("One run, 10× the years", simulate(long), alone),
        ("check", min(elasdsl("check", BASELINE) for _ in range(3)), alone),
    ]
    table = Table("Whole process", "seconds", "peak MB", "time", "memory", "beside", box=None)
    for name, cost, (base, base_name) in rows:
        ratios = (f"{cost.seconds / base.seconds:.2f}×", f"{cost.megabytes / base.megabytes:.2f}×")
        table.add_row(name, f"{cost.seconds:.2f}", f"{cost.megabytes:.0f}", *ratios, base_name)
    return table


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        Console(width=100).print(measure(Path(scratch)))
