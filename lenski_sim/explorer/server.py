"""The live page's web server. It listens on 127.0.0.1, serves no files, and refuses other sites."""

import asyncio
import contextlib
import errno
import logging
import socket
import sys
import threading
from collections.abc import Callable
from typing import Any

from tornado import httpserver, iostream, netutil, web

from lenski_sim.errors import InputError, LenskiError
from lenski_sim.explorer import page, uploads
from lenski_sim.explorer.app import ENDPOINTS, App
from lenski_sim.explorer.charts import time_charts
from lenski_sim.explorer.controls import EXTRA, SHOWN_FIRST
from lenski_sim.explorer.initial_state import InitialState
from lenski_sim.explorer.limits import TooLarge
from lenski_sim.explorer.progress import Cancelled, Send
from lenski_sim.explorer.view import STORED
from lenski_sim.messages import argument
from lenski_sim.model.presets import PRESETS
from lenski_sim.notation import parse_number
from lenski_sim.strategies import NAMED_STRATEGIES

HOST = "127.0.0.1"
#: A fixed default, so that a saved or shared address works unchanged.
DEFAULT_PORT = 8988


def listen(port: int | None) -> socket.socket:
    """Open the socket: by default on the default port, or on any free one if that is taken."""
    try:
        return netutil.bind_sockets(DEFAULT_PORT if port is None else port, HOST)[0]
    except OSError as error:
        if port is None and error.errno == errno.EADDRINUSE:
            return listen(0)
        raise InputError(
            f"cannot listen on port {port or DEFAULT_PORT}: {error.strerror}; choose another "
            f"{argument('port')}"
        ) from error


async def serve(
    listener: socket.socket, initial: InitialState, on_ready: Callable[[], object]
) -> None:
    """Serve until this task is cancelled."""
    shared = {"app": App(initial), "lock": threading.Lock()}
    routes: list[Any] = [
        ("/", _PageHandler, {"html": _html(initial)}),
        (f"/({'|'.join(ENDPOINTS)})", _EndpointHandler, shared),
        ("/upload", _UploadHandler, shared),
        ("/number", _NumberHandler),
    ]
    application = web.Application(routes, log_function=lambda handler: None)
    server = httpserver.HTTPServer(application, max_body_size=uploads.MAX_BYTES)
    server.add_socket(listener)
    try:
        on_ready()
        await asyncio.Event().wait()
    finally:
        server.stop()


def _html(initial: InitialState) -> str:
    data = {"charts": time_charts(), "most_bytes": uploads.MAX_BYTES}
    return page.render(
        "explore.html",
        initial=initial,
        presets=[*PRESETS, *([STORED] if initial.view.stored_model else [])],
        main=SHOWN_FIRST,
        extra=EXTRA,
        strategies=NAMED_STRATEGIES,
        read_options=uploads.READ_OPTIONS,
        data=page.pack(data),
    )


class _SameOriginHandler(web.RequestHandler):
    #: A link from anywhere may open the page, but only the page may ask for work.
    may_be_linked = False

    def prepare(self) -> None:
        request, own = self.request, f"http://{self.request.host}"
        # Another site can point its own name at this machine (DNS rebinding), so check the name.
        is_own = request.host_name in (HOST, "localhost")
        is_own &= request.headers.get("Origin", own) == own
        site = request.headers.get("Sec-Fetch-Site", "none")
        if not (is_own and (self.may_be_linked or site in ("same-origin", "none"))):
            raise web.HTTPError(403)

    def set_default_headers(self) -> None:
        self.set_header("Content-Security-Policy", "frame-ancestors 'none'")
        self.set_header("X-Content-Type-Options", "nosniff")
        self.set_header("Cache-Control", "no-store")


class _PageHandler(_SameOriginHandler):
    may_be_linked = True

    def initialize(self, html: str) -> None:
        self._html = html

    def get(self) -> None:
        self.write(self._html)


class _NumberHandler(_SameOriginHandler):
    """Reads a number as typed, such as 10^4, for the boxes that zoom the charts."""

    def get(self) -> None:
        value = parse_number(self.get_query_argument("text", ""))
        is_finite = value is not None and abs(value) <= sys.float_info.max
        self.write({"result": value if is_finite else None})


class _StreamingHandler(_SameOriginHandler):
    """Responds in lines of JSON: progress and partial results, then a ``result`` or an ``error``.

    Closing the connection cancels the work.
    """

    def initialize(self, app: App, lock: threading.Lock) -> None:
        self.app, self._lock, self._is_connected = app, lock, True

    def on_connection_close(self) -> None:
        self._is_connected = False

    async def stream(self, work: Callable[[Send], dict[str, Any]]) -> None:
        loop, lines = asyncio.get_running_loop(), asyncio.Queue[str]()

        def send(message: dict[str, Any]) -> None:
            if not self._is_connected:
                raise Cancelled
            loop.call_soon_threadsafe(lines.put_nowait, f"{page.as_json(message)}\n")

        def run_work() -> None:
            # If the server has ended meanwhile, its closed event loop raises a RuntimeError.
            with contextlib.suppress(RuntimeError):
                with contextlib.suppress(Cancelled), self._lock:
                    _send_result_or_error(work, send)
                loop.call_soon_threadsafe(lines.put_nowait, "")

        self.set_header("Content-Type", "application/x-ndjson")
        # The thread is a daemon, so that Ctrl-C need not wait for the compiler.
        threading.Thread(target=run_work, daemon=True).start()
        try:
            with contextlib.suppress(iostream.StreamClosedError):
                while line := await lines.get():
                    self.write(line)
                    await self.flush()
        finally:
            self._is_connected = False


class _EndpointHandler(_StreamingHandler):
    async def get(self, endpoint: str) -> None:
        await self.stream(lambda send: self.app.respond(endpoint, self.request.query, send))


class _UploadHandler(_StreamingHandler):
    async def post(self) -> None:
        await self.stream(lambda send: self.app.upload(self.request.query, self.request.body))


def _send_result_or_error(work: Callable[[Send], dict[str, Any]], send: Send) -> None:
    try:
        send({"result": work(send)})
    except LenskiError as error:
        send(
            {
                "error": str(error),
                "command": error.command if isinstance(error, TooLarge) else "",
                "is_unreadable_table": isinstance(error, uploads.UnreadableTable),
            }
        )
    except Exception as error:
        logging.getLogger(__name__).exception("The explorer failed")
        send({"error": f"this failed with {type(error).__name__}; the terminal has the details"})
