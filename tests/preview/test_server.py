"""The guards of the server, and how the watcher sees a save."""

import asyncio
import threading
from pathlib import Path
from queue import Queue

import aiohttp
import psutil
import pytest
from yarl import URL

from elasdsl.preview.sources import Sources, stamps_of
from elasdsl.preview.watching import watch_sources
from tests.ctrl_c import press_ctrl_c
from tests.preview.conftest import PATIENCE, REFORM, save


@pytest.mark.slow
def test_the_server_answers_only_its_own_page(preview):
    save("cap.elas", REFORM)
    process = preview("cap.elas", "--runs", 1)
    page = URL(process.address)
    socket, own = page.with_path("/socket", keep_query=True), {"Origin": str(page.origin())}
    started = psutil.Process(process.pid)  # On Windows, a virtual environment's Python starts the real one.
    connections = [one for part in (started, *started.children()) for one in part.net_connections()]
    assert [tuple(one.laddr) for one in connections if one.status == "LISTEN"] == [("127.0.0.1", page.port)]

    async def visit():
        async with aiohttp.ClientSession() as client:

            async def status(url, headers=None, method="GET"):
                async with client.request(method, url, headers=headers) as response:
                    return response.status

            assert await status(page) == 200
            for url in (page, socket):
                assert await status(url.with_query(None), own) == 403
                assert await status(url.with_query(token="é"), own) == 403
                assert await status(url, own | {"Host": f"localhost:{page.port}"}) == 403
                assert await status(url, {"Origin": "http://127.0.0.1"}) == 403
                assert await status(url, {"Origin": "null"}) == 403
            assert await status(socket) == 403
            assert await status(page, own, "POST") == 405
            for path in ("/cap.elas", "/page.js", Path("cap.elas").resolve().as_posix()):
                assert await status(page.with_path(path, keep_query=True), own) == 404

            async with client.ws_connect(socket, headers=own) as tab:

                async def next_with(is_wanted):
                    while not is_wanted(update := await tab.receive_json(timeout=PATIENCE)):
                        pass
                    return update

                await next_with(lambda update: update.get("stage") == "final")
                for text in (
                    "{",
                    "[" * 5000,
                    '{"action": "set", "name": "cap", "entry": 28}',
                    '{"action": "set", "name": "cap", "entry": "28 + 1"}',
                    '{"action": "set", "name": "lab_meld", "entry": "28"}',
                    '{"action": "select", "name": "data", "entry": "."}',
                ):
                    await tab.send_str(text)
                    assert (await tab.receive_json(timeout=PATIENCE))["rejected"]

    asyncio.run(visit())
    press_ctrl_c(process)
    assert process.wait(PATIENCE) == 0
    assert list(Path().iterdir()) == [Path("cap.elas")]


def test_a_misspelt_policy_ends_the_command(run):
    status, printed, said = run("preview", "absent.elas", "--no-browser")
    assert (status, printed, "there is no policy" in said) == (2, "", True)


def test_a_file_that_is_briefly_absent_is_not_reported_until_it_is_back(monkeypatch):
    monkeypatch.setattr("elasdsl.preview.watching._ABSENT_SECONDS", PATIENCE)
    save("cap.elas", REFORM)
    sources, stop, seen, file = Sources(["cap.elas"], {}), threading.Event(), Queue(), Path("cap.elas")
    sources.read()
    file.unlink()
    watcher = threading.Thread(
        target=watch_sources, args=(sources, lambda: seen.put(stamps_of([file])), stop)
    )
    watcher.start()
    try:
        stop.wait(0.2)
        save("cap.elas", REFORM + "\n")
        assert seen.get(timeout=PATIENCE) == stamps_of([file])
    finally:
        stop.set()
        watcher.join()
