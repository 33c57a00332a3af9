"""The server answers only its own page, and cancels work that nobody waits for."""

import asyncio
import contextlib
import http.client
import json
import socket
import threading

import pytest

from lenski_sim.explorer import app, progress, server
from lenski_sim.explorer.initial_state import InitialState
from tests.support import command

VIEW = "/view?strategy=thinning&days=50&replicates=2"


@pytest.fixture(scope="module")
def address():
    listener, loop, is_ready = server.listen(0), asyncio.new_event_loop(), threading.Event()
    serving = loop.create_task(server.serve(listener, InitialState(), is_ready.set))
    serving.add_done_callback(lambda _: loop.stop())
    (thread := threading.Thread(target=loop.run_forever)).start()
    assert is_ready.wait(60)
    yield listener.getsockname()
    loop.call_soon_threadsafe(serving.cancel)
    thread.join()


@contextlib.contextmanager
def request(address, path, headers=None, body=None):
    with contextlib.closing(http.client.HTTPConnection(*address, timeout=120)) as connection:
        connection.request("GET" if body is None else "POST", path, body, headers or {})
        with connection.getresponse() as response:
            yield response


def last_message(address, path, body=None):
    with request(address, path, body=body) as response:
        return json.loads(response.readlines()[-1])


def test_it_listens_on_the_loopback_address_alone(address):
    assert address[0] == "127.0.0.1"


@pytest.mark.parametrize(
    ("path", "headers", "status"),
    [
        ("/", {}, 200),
        ("/", {"Sec-Fetch-Site": "cross-site"}, 200),
        ("/", {"Host": "elsewhere.example"}, 403),
        (VIEW, {"Host": "localhost:1", "Origin": "http://localhost:1"}, 200),
        (VIEW, {"Host": "elsewhere.example", "Origin": "http://elsewhere.example"}, 403),
        (VIEW, {"Origin": "http://127.0.0.1:1"}, 403),
        (VIEW, {"Origin": "null"}, 403),
        (VIEW, {"Sec-Fetch-Site": "same-site"}, 403),
        ("/upload", {"Origin": "http://elsewhere.example"}, 403),
        ("/number?text=1", {"Origin": "http://elsewhere.example"}, 403),
        ("/../setup.cfg", {}, 404),
        ("/static/style.css", {}, 404),
    ],
)
def test_only_its_own_page_may_ask_for_work(address, path, headers, status):
    with request(address, path, headers, b"day,fitness" if path == "/upload" else None) as response:
        assert response.status == status


def test_it_keeps_serving_after_bad_input_and_after_an_internal_error(address, monkeypatch, caplog):
    assert "mu must be" in last_message(address, f"{VIEW}&mu=-1")["error"]
    assert not last_message(address, f"{VIEW}&days=`")["is_unreadable_table"]
    refusal = last_message(address, "/upload?name=a.png", b"\x89PNG\0\0")
    assert "a.png" in refusal["error"]
    assert refusal["is_unreadable_table"]
    with monkeypatch.context() as patch:
        patch.setattr(app, "ReplicateDetail", lambda history: 1 / 0)
        assert "ZeroDivisionError" in last_message(address, VIEW)["error"]
    assert "Traceback" in caplog.text
    assert last_message(address, VIEW)["result"]["chosen"] == "thinning.0"


@pytest.mark.parametrize(
    ("text", "value"),
    [("10,000", 10_000), ("10%5E4", 10_000), ("nan", None), ("9" * 400, None), ("", None)],
    ids=lambda value: str(value)[:8],
)
def test_it_reads_a_typed_day(address, text, value):
    assert last_message(address, f"/number?text={text}") == {"result": value}


def test_closing_the_connection_cancels_the_work(address, monkeypatch):
    def endless(self, endpoint, query, send):
        try:
            while not is_over.wait(0.01):
                send({"doing": "something"})
        except progress.Cancelled:
            was_stopped.set()
            raise

    is_over, was_stopped = threading.Event(), threading.Event()
    with monkeypatch.context() as patch:
        patch.setattr(app.App, "respond", endless)
        with request(address, VIEW) as response:
            assert json.loads(response.readline()) == {"doing": "something"}
        was_stopped.wait(60)
        is_over.set()
    assert was_stopped.is_set()
    assert "result" in last_message(address, VIEW)


def test_a_port_that_is_taken_is_an_error_only_if_it_was_asked_for(monkeypatch):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        result = command("explore", "--port", port, "--no-browser")
        monkeypatch.setattr(server, "DEFAULT_PORT", port)
        with server.listen(None) as other:
            assert other.getsockname()[1] != port
    assert (result.exit_code, "choose another --port" in result.stderr) == (2, True)
