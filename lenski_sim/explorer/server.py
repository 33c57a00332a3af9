"""The live page's web server. It listens on 127.0.0.1, and serves no file and no other site."""

import asyncio
import contextlib
import errno
import logging
import socket
import threading
from collections.abc import Callable
from typing import Any

from tornado import httpserver, iostream, netutil, web

from lenski_sim.errors import InputError, LenskiError
from lenski_sim.explorer import page, uploads
from lenski_sim.explorer.charts import charts_of_time
from lenski_sim.explorer.effort import Stopped, Tell
from lenski_sim.explorer.opening import Opening
from lenski_sim.explorer.parameters import EXTRA, MAIN
from lenski_sim.explorer.studio import WISHES, Studio
from lenski_sim.explorer.view import STORED
from lenski_sim.messages import argument
from lenski_sim.model.presets import PRESETS
from lenski_sim.strategies import NAMED_STRATEGIES

HOST = "127.0.0.1"
#: The same from day to day, so that a shared address works as it is.
USUAL_PORT = 8988


def listen(port: int | None) -> socket.socket:
    """By default on the usual port, or on any if that is taken."""
    try:
        return netutil.bind_sockets(USUAL_PORT if port is None else port, HOST)[0]
    except OSError as error:
        if port is None and error.errno == errno.EADDRINUSE:
            return listen(0)
        raise InputError(
            f"cannot listen on port {port or USUAL_PORT}: {error.strerror}; choose another "
            f"{argument('port')}"
        ) from error


async def serve(listener: socket.socket, opening: Opening, on_ready: Callable[[], object]) -> None:
    """Until it is cancelled."""
    shared = {"studio": Studio(opening), "turn": threading.Lock()}
    routes: list[Any] = [
        ("/", _Page, {"html": _html(opening)}),
        (f"/({'|'.join(WISHES)})", _Wish, shared),
        ("/upload", _Upload, shared),
    ]
    application = web.Application(routes, log_function=lambda handler: None)
    server = httpserver.HTTPServer(application, max_body_size=uploads.MOST_BYTES)
    server.add_socket(listener)
    try:
        on_ready()
        await asyncio.Event().wait()
    finally:
        server.stop()


def _html(opening: Opening) -> str:
    data = {"charts": charts_of_time(), "most_bytes": uploads.MOST_BYTES}
    return page.render(
        "explore.html",
        opening=opening,
        presets=[*PRESETS, *([STORED] if opening.view.stored_model else [])],
        main=MAIN,
        extra=EXTRA,
        strategies=NAMED_STRATEGIES,
        hints=uploads.HINTS,
        data=page.packed(data),
    )


class _Guarded(web.RequestHandler):
    #: A link from anywhere may open the page, but only the page may ask for work.
    may_be_linked = False

    def prepare(self) -> None:
        request, own = self.request, f"http://{self.request.host}"
        # Another site can point a name of its own at this machine, so the name matters too.
        is_own = request.host_name in (HOST, "localhost")
        is_own &= request.headers.get("Origin", own) == own
        site = request.headers.get("Sec-Fetch-Site", "none")
        if not (is_own and (self.may_be_linked or site in ("same-origin", "none"))):
            raise web.HTTPError(403)

    def set_default_headers(self) -> None:
        self.set_header("Content-Security-Policy", "frame-ancestors 'none'")
        self.set_header("X-Content-Type-Options", "nosniff")
        self.set_header("Cache-Control", "no-store")


class _Page(_Guarded):
    may_be_linked = True

    def initialize(self, html: str) -> None:
        self._html = html

    def get(self) -> None:
        self.write(self._html)


class _Work(_Guarded):
    """Answers in lines of JSON: news, and last a ``result`` or an ``error``. To stop, hang up."""

    def initialize(self, studio: Studio, turn: threading.Lock) -> None:
        self.studio, self._turn, self._is_wanted = studio, turn, True

    def on_connection_close(self) -> None:
        self._is_wanted = False

    async def stream(self, work: Callable[[Tell], dict[str, Any]]) -> None:
        loop, lines = asyncio.get_running_loop(), asyncio.Queue[str]()

        def tell(message: dict[str, Any]) -> None:
            if not self._is_wanted:
                raise Stopped
            loop.call_soon_threadsafe(lines.put_nowait, f"{page.as_json(message)}\n")

        def attend() -> None:
            # The loop is gone, and says so with a RuntimeError, if the server has ended.
            with contextlib.suppress(RuntimeError):
                with contextlib.suppress(Stopped), self._turn:
                    _attempt(work, tell)
                loop.call_soon_threadsafe(lines.put_nowait, "")

        self.set_header("Content-Type", "application/x-ndjson")
        # A daemon, so that Ctrl-C need not wait for the compiler.
        threading.Thread(target=attend, daemon=True).start()
        try:
            with contextlib.suppress(iostream.StreamClosedError):
                while line := await lines.get():
                    self.write(line)
                    await self.flush()
        finally:
            self._is_wanted = False


class _Wish(_Work):
    async def get(self, wish: str) -> None:
        await self.stream(lambda tell: self.studio.answer(wish, self.request.query, tell))


class _Upload(_Work):
    async def post(self) -> None:
        await self.stream(lambda tell: self.studio.upload(self.request.query, self.request.body))


def _attempt(work: Callable[[Tell], dict[str, Any]], tell: Tell) -> None:
    try:
        tell({"result": work(tell)})
    except LenskiError as error:
        tell({"error": str(error), "command": getattr(error, "command", "")})
    except Exception as error:
        logging.getLogger(__name__).exception("The explorer failed")
        tell({"error": f"this failed with {type(error).__name__}; the terminal has the details"})
