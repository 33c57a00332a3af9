"""A real browser and a real server, for the browser tests and the benchmark."""

import contextlib
import json
import os
import shutil
import signal
import subprocess
import sys

from tests.support import heed_ctrl_c

LAPTOP, PHONE = {"width": 1366, "height": 768}, {"width": 390, "height": 844}
NO_BROWSER = "there is no browser: install Chromium, or name one in the variable CHROMIUM"
#: The first view waits for the compiler, perhaps on a busy machine.
_TIMEOUT_MS = 240_000


def find_chromium():
    names = [os.environ.get("CHROMIUM", ""), "chromium", "chromium-browser", "google-chrome"]
    return next(filter(None, map(shutil.which, names)), None)


@contextlib.contextmanager
def chromium():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        flags = ["--disable-gpu", "--disable-quic"]
        browser = playwright.chromium.launch(executable_path=find_chromium(), args=flags)
        with contextlib.closing(browser):
            yield browser


@contextlib.contextmanager
def explorer(*arguments):
    """Gives the address of `lenski-sim explore`, which must then end quietly at a Ctrl-C."""
    line = [sys.executable, "-m", "lenski_sim", "explore", "--port", "0", "--no-browser", "--json"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([*line, *map(str, arguments)], preexec_fn=heed_ctrl_c, **pipes) as server:
        try:
            yield json.loads(server.stdout.readline())["url"]
        finally:
            server.send_signal(signal.SIGINT)
            try:
                stderr = server.communicate(timeout=30)[1]
            finally:
                server.kill()
    assert (server.returncode, "Traceback" in stderr) == (130, False), stderr


class PageDriver:
    """Uses a page as a person would, and records errors, dialogs and outside requests."""

    def __init__(self, page):
        self.page, self.errors, self._home = page, [], None
        page.set_default_timeout(_TIMEOUT_MS)
        page.on("pageerror", lambda error: self.errors.append(error.stack or error.message))
        page.on("console", lambda line: line.type == "error" and self.errors.append(line.text))
        page.on("dialog", lambda dialog: (self.errors.append(dialog.message), dialog.dismiss()))
        page.on("request", self._note_request)

    def _note_request(self, request):
        if not request.url.startswith((self._home, "data:", "blob:")):
            self.errors.append(f"a request for {request.url}")

    def open(self, url, until="body[data-drawn]"):
        self._home = url.partition("?")[0]
        self.page.goto(url)
        self.page.wait_for_selector(until)

    @contextlib.contextmanager
    def redrawing(self):
        drawn = int(self.page.get_attribute("body", "data-drawn") or 0)
        yield
        self.page.wait_for_selector(f"body[data-drawn='{drawn + 1}']")

    def expect(self, selector):
        """Playwright's assertions, which wait until they hold."""
        from playwright.sync_api import expect

        expect.set_options(timeout=_TIMEOUT_MS)
        return expect(self.page.locator(selector))

    def assert_tip(self, chart, point, text):
        self.page.mouse.move(*self.place(chart, point["x"], point["y"]), steps=3)
        self.expect(".bk-tooltip-content >> visible=true").to_contain_text([text])

    def assert_fits(self):
        """Nothing sticks out at the side, once the charts have found their size."""
        self.page.wait_for_function("() => document.documentElement.scrollWidth <= innerWidth")

    def type(self, selector, text):
        self.page.fill(selector, str(text))
        self.page.press(selector, "Enter")

    def in_chart(self, chart, code):
        """Evaluate a JavaScript expression, in which `view` is the chart's Bokeh view."""
        return self.page.evaluate(
            f"""() => {{
                const host = document.querySelector("#{chart} .chart");
                const view = Bokeh.index.roots.find((root) => host.contains(root.el));
                return {code};
            }}"""
        )

    def marks(self, chart, layer):
        columns = self.in_chart(chart, f"view.model.document.get_model_by_name('{layer}').data")
        rows = zip(*columns.values(), strict=True)
        return [dict(zip(columns, row, strict=True)) for row in rows]

    def days(self, chart):
        return self.in_chart(chart, "[view.model.x_range.start, view.model.x_range.end]")

    def place(self, chart, x, y):
        """Where these values are on the screen."""
        self.page.locator(f"#{chart} .chart").evaluate(
            """async (host) => {
                host.scrollIntoView({block: "center"});
                // Bokeh sets its scales when it next paints.
                for (let frame = 0; frame < 3; frame++) await new Promise(requestAnimationFrame);
            }"""
        )
        return self.in_chart(
            chart,
            f"""[
                view.el.getBoundingClientRect().x + view.frame.x_scale.compute({x}),
                view.el.getBoundingClientRect().y + view.frame.y_scale.compute({y}),
            ]""",
        )

    def drag(self, start, end):
        """Press and drag. The caller releases the button."""
        self.page.mouse.move(*start)
        self.page.mouse.down()
        self.page.mouse.move(*end, steps=4)

    def hold_slider(self, name, share):
        slider = self.page.locator(f"#slide-{name}")
        slider.scroll_into_view_if_needed()
        box, now = slider.bounding_box(), slider.evaluate("e => e.value / e.max")
        ends = [(box["x"] + box["width"] * s, box["y"] + box["height"] / 2) for s in (now, share)]
        self.drag(*ends)
