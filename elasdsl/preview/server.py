"""The local server. It has two addresses, the page and its socket, and opens no file for a request."""

import asyncio
import json
import secrets
import signal
import socket
import threading
from collections.abc import Callable
from contextlib import ExitStack, suppress

from aiohttp import WSMsgType, web
from aiohttp.typedefs import Handler

from elasdsl.errors import ElasError
from elasdsl.preview.drawing import empty_page, update_for
from elasdsl.preview.session import Session
from elasdsl.preview.sources import Sources
from elasdsl.preview.watching import watch_sources

_LOOPBACK = "127.0.0.1"
_LONGEST_ACTION = 10_000  # bytes
_HEADERS = {
    "Cache-Control": "no-store",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
}


def serve(sources: Sources, announce: Callable[[str], None]) -> None:
    """Serve the preview until Ctrl-C is pressed. `announce` gets the page's address once that answers."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # It then tidies up as it does for Ctrl-C.
    with suppress(KeyboardInterrupt):
        asyncio.run(_serve(sources, announce))


async def _serve(sources: Sources, announce: Callable[[str], None]) -> None:
    loop, stop = asyncio.get_running_loop(), threading.Event()
    tabs: set[asyncio.Event] = set()  # Each open tab has an event that is set when it is behind.

    def wake_tabs() -> None:
        for is_behind in tabs:
            is_behind.set()

    def on_change() -> None:
        loop.call_soon_threadsafe(wake_tabs)

    session = Session(sources, on_change)
    watcher = threading.Thread(target=watch_sources, args=(sources, session.note_save, stop))
    # The system chooses a free port, so a busy one is never in the way.
    listener = socket.create_server((_LOOPBACK, 0))
    site = _Site(session, tabs, f"{_LOOPBACK}:{listener.getsockname()[1]}")
    runner = web.AppRunner(site.application(), access_log=None, shutdown_timeout=0.1)
    await runner.setup()
    try:
        with ExitStack() as stack:
            await web.SockSite(runner, listener).start()
            session.start()
            stack.callback(session.close)
            watcher.start()
            stack.callback(watcher.join)
            stack.callback(stop.set)
            announce(site.address)
            await asyncio.Event().wait()
    finally:
        await runner.cleanup()


class _Site:
    """The answers to the browser's requests."""

    def __init__(self, session: Session, tabs: set[asyncio.Event], host: str) -> None:
        self._session, self._tabs, self._host = session, tabs, host
        self._token = secrets.token_urlsafe(24)
        self.address = f"http://{host}/?token={self._token}"

    def application(self) -> web.Application:
        application = web.Application(middlewares=[self._guard])
        application.add_routes([web.get("/", self._page), web.get("/socket", self._socket)])
        return application

    @web.middleware
    async def _guard(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        """Turn away a request unless it is from our own page.

        The token keeps out other users of this computer. `Host` and `Origin` keep out websites that are open
        in the same browser. A browser sends no `Origin` for the page itself, but always for a socket.
        """
        own_origin = f"http://{self._host}"
        origin = request.headers.get("Origin", own_origin if request.path == "/" else "")
        token = request.query.get("token", "").encode(errors="replace")
        has_token = secrets.compare_digest(token, self._token.encode())
        if not (has_token and request.headers.get("Host") == self._host and origin == own_origin):
            raise web.HTTPForbidden(text="Open the whole address that `elasdsl preview` printed.")
        return await handler(request)

    async def _page(self, _request: web.Request) -> web.Response:
        nonce = secrets.token_urlsafe(16)
        allowed = (
            f"default-src 'none'; script-src 'nonce-{nonce}'; style-src 'unsafe-inline'; img-src data:; "
            f"connect-src ws://{self._host}; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
        )
        headers = {**_HEADERS, "Content-Security-Policy": allowed}
        return web.Response(text=empty_page(nonce), content_type="text/html", headers=headers)

    async def _socket(self, request: web.Request) -> web.WebSocketResponse:
        """Keep one tab up to date, and carry out its actions."""
        tab = web.WebSocketResponse(max_msg_size=_LONGEST_ACTION, compress=False)
        await tab.prepare(request)
        is_behind = asyncio.Event()
        is_behind.set()
        self._tabs.add(is_behind)
        sending = asyncio.create_task(self._send_updates(tab, is_behind))
        try:
            async for message in tab:
                if message.type == WSMsgType.TEXT:
                    await tab.send_json({"rejected": self._act(message.data)})
        except ConnectionError:  # The tab was closed while it was being answered.
            pass
        finally:
            self._tabs.discard(is_behind)
            sending.cancel()
        return tab

    async def _send_updates(self, tab: web.WebSocketResponse, is_behind: asyncio.Event) -> None:
        """Send the newest state whenever it changes. A slow tab skips states, so none pile up."""
        with suppress(ConnectionError):
            while True:
                await is_behind.wait()
                is_behind.clear()
                await tab.send_json(update_for(self._session.state))

    def _act(self, message: str) -> str:
        """Carry out an action, and return why it was rejected, or "" if it was not."""
        try:
            match json.loads(message):
                case {"action": str(action), "name": str(name), "entry": str(entry)}:
                    self._session.act(action, name, entry)
                    return ""
        except ElasError as error:
            return f"{error}. {error.hint} The figures are still for the value before."
        except (ValueError, RecursionError):
            pass
        return "That is not an action."
