"""The server answers its own page alone, and drops work that nobody waits for."""

import asyncio
import contextlib
import http.client
import json
import socket
import threading

import pytest

from lenski_sim.explorer import effort, server, studio
from lenski_sim.explorer.opening import Opening
from tests.support import command

VIEW = "/view?strategy=thinning&days=50&replicates=2"


@pytest.fixture(scope="module")
def address():
    listener, loop, is_ready = server.listen(0), asyncio.new_event_loop(), threading.Event()
    serving = loop.create_task(server.serve(listener, Opening(), is_ready.set))
    serving.add_done_callback(lambda _: loop.stop())
    (thread := threading.Thread(target=loop.run_forever)).start()
    assert is_ready.wait(60)
    yield listener.getsockname()
    loop.call_soon_threadsafe(serving.cancel)
    thread.join()


@contextlib.contextmanager
def asking(address, path, headers=None, body=None):
    with contextlib.closing(http.client.HTTPConnection(*address, timeout=120)) as connection:
        connection.request("GET" if body is None else "POST", path, body, headers or {})
        with connection.getresponse() as response:
            yield response


def last_word(address, path, body=None):
    with asking(address, path, body=body) as response:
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
        ("/../setup.cfg", {}, 404),
        ("/static/style.css", {}, 404),
    ],
)
def test_only_its_own_page_may_ask_for_work(address, path, headers, status):
    with asking(address, path, headers, b"day,fitness" if path == "/upload" else None) as response:
        assert response.status == status


def test_it_goes_on_after_a_refusal_and_after_a_fault_of_its_own(address, monkeypatch, caplog):
    assert "mu must be" in last_word(address, f"{VIEW}&mu=-1")["error"]
    assert "a.png" in last_word(address, "/upload?name=a.png", b"\x89PNG\0\0")["error"]
    with monkeypatch.context() as patch:
        patch.setattr(studio, "Closeup", lambda life: 1 / 0)
        assert "ZeroDivisionError" in last_word(address, VIEW)["error"]
    assert "Traceback" in caplog.text
    assert last_word(address, VIEW)["result"]["chosen"] == "thinning.0"


def test_hanging_up_stops_the_work(address, monkeypatch):
    def endless(self, wish, query, tell):
        try:
            while not is_over.wait(0.01):
                tell({"doing": "something"})
        except effort.Stopped:
            was_stopped.set()
            raise

    is_over, was_stopped = threading.Event(), threading.Event()
    with monkeypatch.context() as patch:
        patch.setattr(studio.Studio, "answer", endless)
        with asking(address, VIEW) as response:
            assert json.loads(response.readline()) == {"doing": "something"}
        was_stopped.wait(60)
        is_over.set()
    assert was_stopped.is_set()
    assert "result" in last_word(address, VIEW)


def test_a_port_that_is_taken_is_refused_unless_any_will_do(monkeypatch):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        result = command("explore", "--port", port, "--no-browser")
        monkeypatch.setattr(server, "USUAL_PORT", port)
        with server.listen(None) as other:
            assert other.getsockname()[1] != port
    assert (result.exit_code, "choose another --port" in result.stderr) == (2, True)
