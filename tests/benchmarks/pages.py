"""The explorer's redraw in a real browser, and the size of large reports."""

import contextlib
import sys

import numpy as np

from tests.benchmarks.measuring import process
from tests.browser import driver

#: No two are alike, so the server can reuse nothing. μ goes up to 10, and the rest span most of
#: their sliders.
_MOVES = [
    *(("Ub", share) for share in (0.33, 0.5, 0.25, 0.58, 0.39)),
    *(("s", share) for share in (0.4, 0.8, 0.63)),
    *(("q", share) for share in (0.2, 0.8, 0.42)),
    *(("founders", share) for share in (0.4, 0.9, 0.59)),
    *(("dilution", share) for share in (0.2, 0.8, 0.46)),
]
# The page's own clock, from the release until the fitness chart is painted, and then all.
_STOPWATCH = """() => {
    let released, fitness;
    const seconds = () => (performance.now() - released) / 1000;
    addEventListener("pointerup", (event) => (released = event.timeStamp), true);
    new MutationObserver(async () => {
        for (let frame = 0; frame < 3; frame++) await new Promise(requestAnimationFrame);
        fitness = seconds();
    }).observe(document.getElementById("outcome"), { childList: true });
    const stop = () => window.report([fitness, seconds()]);
    new MutationObserver(() => setTimeout(stop))
        .observe(document.body, { attributeFilter: ["data-drawn"] });
}"""


def redraw_seconds(query, rounds):
    """For each move of a slider, its best round: until the fitness is drawn, and until all is."""
    with driver.explorer() as url, driver.chromium() as browser:
        user = driver.PageDriver(page := browser.new_page(viewport=driver.LAPTOP))
        user.open(url + query)
        page.evaluate(_STOPWATCH)

        def move(name, share):
            user.hold_slider(name, share)
            page.evaluate("() => { window.lap = new Promise((done) => (window.report = done)); }")
            page.mouse.up()
            return page.evaluate("window.lap")

        with contextlib.closing(page):
            move("Ub", 0.45)
            laps = [[move(*one) for one in _MOVES] for _ in range(rounds)]
    assert not user.errors, user.errors
    return np.min(laps, axis=0).T


def large_report(folder, *options):
    """The seconds that it takes, and its megabytes."""
    line = [sys.executable, "-m", "lenski_sim"]
    process([*line, "run", *options, "--replicates", 200, "--seed", 1, "--out", folder])
    seconds = process([*line, "report", folder]).whole
    return seconds, (folder / "report.html").stat().st_size / 1e6
