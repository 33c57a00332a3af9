"""What a Jupyter notebook shows, in a real kernel."""

import pytest

from tests.support import ROOT

manager = pytest.importorskip("jupyter_client.manager")


@pytest.fixture(scope="module")
def cell():
    """Runs code, and gives what is shown as pairs of a kind and its content."""
    kernel = manager.KernelManager(ip="127.0.0.1")
    kernel.start_kernel()
    (client := kernel.client()).start_channels()

    def run(code):
        messages = []
        reply = client.execute_interactive(code, output_hook=messages.append, timeout=600)
        assert reply["content"]["status"] == "ok", reply["content"]
        contents = [message["content"] for message in messages]
        shown = [pair for one in contents for pair in one.get("data", {}).items()]
        return shown + [(one["name"], one["text"]) for one in contents if "text" in one]

    try:
        client.wait_for_ready(timeout=120)
        run("%matplotlib inline\nimport time\nimport lenski_sim as ls")
        yield run
    finally:
        client.stop_channels()
        kernel.shutdown_kernel(now=True)


def test_a_figure_is_shown_once(cell):
    cell(f"posterior = ls.load({str(ROOT / 'tests' / 'stored' / 'posterior-1.json')!r})")
    for code in [
        "ls.plots.parameters(posterior)",
        "figure = ls.plots.predictions(posterior)",
        "figure",
        "ls.plots.trajectories(ls.simulate(ls.preset(), days=5))",
    ]:
        assert [kind for kind, _ in cell(code)].count("image/png") == 1, code


def test_a_story_is_shown_as_text(cell):
    cell("events = ls.simulate(ls.preset(), days=300, seed=1).events")
    ((kind, text),) = cell("ls.story(events, events['id'][0])")
    assert (kind, text[:8], "\n  day " in text) == ("text/plain", "Mutation", True)


def test_long_work_shows_a_progress_bar(cell):
    cell("slow = dict(days=1, replicates=8, workers=1, reduce=lambda _: time.sleep(0.3))")
    code = "_ = ls.simulate(ls.preset(), **slow{})"
    assert any("%|" in text for _, text in cell(code.format("")))
    assert not cell(code.format(", progress=False"))
