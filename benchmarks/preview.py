"""Time `elasdsl preview` in turn with a cold `compare` of the same runs, or follow its memory over edits.

python benchmarks/preview.py [TURNS]
python benchmarks/preview.py memory

It listens on the page's socket, so the browser's own drawing is not in the times.
"""

import asyncio
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, chdir
from pathlib import Path
from statistics import median

import aiohttp
import psutil
from yarl import URL

ELASDSL = (sys.executable, "-m", "elasdsl")
STEPS = ("messages and diff", "first figures", "final figures")
EDITS = 200
REFORM = """policy "Belgium: exceptions capped" extends eurotransplant_2016
let cap = {cap:g}%
amend exceptions where country == Belgium and kind != PED {{ limit = max(cap, start) }}
"""

Tab = aiohttp.ClientWebSocketResponse


def save(text: str) -> None:
    Path("reform.elas").write_text(text, encoding="utf-8")


@asynccontextmanager
async def preview(*flags: str) -> AsyncIterator[tuple[Tab, psutil.Process]]:
    """Start a preview, and yield a socket to it and its process once it has its first final figures."""
    save(REFORM.format(cap=25))
    command = [*ELASDSL, "preview", "reform.elas", "--no-browser", *flags]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            page = URL(process.stdout.readline().strip())
            socket = page.with_path("/socket", keep_query=True)
            async with aiohttp.ClientSession() as client:
                tab = await client.ws_connect(socket, origin=str(page.origin()))
                await seconds_to_steps(tab)
                yield tab, psutil.Process(process.pid)
        finally:
            process.terminate()


async def seconds_to_steps(tab: Tab) -> dict[str, float]:
    """Follow a version to its final figures, and return the seconds from now to each of the STEPS."""
    began, seconds = time.perf_counter(), {}
    while STEPS[-1] not in seconds:
        update = await tab.receive_json()
        stage = update.get("stage")
        if stage == "error":
            sys.exit(update["parts"]["messages"])
        reached = (update.get("diffIsCurrent"), stage in ("provisional", "final"), stage == "final")
        for step, is_reached in zip(STEPS, reached, strict=True):
            if is_reached:
                seconds.setdefault(step, time.perf_counter() - began)
    return seconds


def seconds_to_compare() -> float:
    began = time.perf_counter()
    command = [*ELASDSL, "compare", "eurotransplant_2016", "reform.elas", "--tables", "none"]
    subprocess.run([*command, "--out", "result", "--overwrite"], check=True, capture_output=True)
    return time.perf_counter() - began


async def time_in_turn(turns: int) -> None:
    """Print the time of each step as a share of that of `compare`. No value is tried twice."""
    shares = defaultdict(list)
    async with preview() as (tab, _):
        for turn in range(turns):
            save(REFORM.format(cap=30 + turn))
            after_save = await seconds_to_steps(tab)
            cold = seconds_to_compare()
            await tab.send_json({"action": "set", "name": "cap", "entry": str(50 + turn)})
            after_move = await seconds_to_steps(tab)
            print(f"compare took {cold:.1f} s")
            for cause, seconds in (("a save", after_save), ("a moved control", after_move)):
                for step in STEPS:
                    shares[f"{cause}, to {step}"].append(seconds[step] / cold)
    for title, values in shares.items():
        print(f"{title:40}{median(values):.3f}  ({min(values):.3f} to {max(values):.3f})")


async def follow_memory() -> None:
    """Print the memory of the server and its worker over many saves. Every fourth needs new machine code."""
    subprocess.run([*ELASDSL, "synth", "--out", "cohort", "--scale", "0.05", "--years", "1"], check=True)
    async with preview("--data", "cohort", "--runs", "2", "--jobs", "1") as (tab, process):
        for edit in range(1, EDITS + 1):
            new_rule = f"replace let small_donor = donor.weight < {30 + edit // 4 / 10:g} kg\n"
            save(REFORM.format(cap=26 + edit / 10) + new_rule)
            await seconds_to_steps(tab)
            if edit % 25 == 0:
                workers = sum(child.memory_info().rss for child in process.children())
                server = process.memory_info().rss
                print(
                    f"{edit:4} edits: server {server / 1e6:.0f} MB, workers {workers / 1e6:.0f} MB",
                    flush=True,
                )


if __name__ == "__main__":
    argument = sys.argv[1] if sys.argv[1:] else "5"
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        asyncio.run(follow_memory() if argument == "memory" else time_in_turn(int(argument)))
